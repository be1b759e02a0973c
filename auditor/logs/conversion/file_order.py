"""Whether a file is an export that lists its newest events first."""

import numpy as np
import pyarrow as pa

from auditor import arrays

_EVENTS_AT_EACH_END = 2000
_MAJORITY = 4


class OrderSample:
    """Judges by both ends of the file, and compares the times of one participant only: clocks differ."""

    def __init__(self) -> None:
        self._settled: bool | None = None
        self._first: list[pa.Table] = []
        self._last: list[pa.Table] = []

    def add(self, events: pa.Table) -> None:
        if "time" not in events.column_names:
            return
        events = events.select(["participant", "session", "time"])
        room = _EVENTS_AT_EACH_END - sum(map(len, self._first))
        if room:
            self._first.append(events[:room])
        self._last.append(events[room:][-_EVENTS_AT_EACH_END:])
        while sum(map(len, self._last[1:])) >= _EVENTS_AT_EACH_END:
            del self._last[0]

    def aligned(self, events: pa.Table) -> pa.Table:
        """With the events of each record in the file's own direction, which these first ones settle."""
        if len(events):
            self._settled = self.is_newest_first()
        if not self._settled or "record" not in events.column_names:
            return events
        order = np.lexsort((-np.arange(len(events)), arrays.to_numpy(arrays.whole(events["record"]))))
        return events.take(arrays.from_numpy(order))

    def is_newest_first(self) -> bool:
        if self._settled is not None or not self._first:
            return bool(self._settled)
        events = pa.concat_tables([*self._first, pa.concat_tables(self._last)[-_EVENTS_AT_EACH_END:]])
        rises, falls = _steps(events, ["participant"])
        if falls <= _MAJORITY * rises:
            return False
        # Sessions may be listed latest first, each in its own order.
        rises, falls = _steps(events, ["participant", "session"])
        return falls >= rises


def _steps(events: pa.Table, keys: list[str]) -> tuple[int, int]:
    """How often time rises and falls from one event to the next with the same keys."""
    times = arrays.whole(events["time"])
    groups = np.zeros(len(events), np.int64)
    for key in keys:
        names = arrays.encoded(arrays.whole(events[key]))
        groups = groups * len(names.dictionary) + arrays.to_numpy(names.indices)
    timed = np.flatnonzero(arrays.present(times))
    order = timed[np.argsort(groups[timed], kind="stable")]
    steps = np.diff(arrays.to_numpy(times)[order])[np.diff(groups[order]) == 0]
    return int((steps > 0).sum()), int((steps < 0).sum())
