"""Tells a CSV row that leaves out its last, empty fields from one that was torn."""

from collections import Counter
from collections.abc import Sequence

from auditor.logs.formats.records import Wanted

Cells = Sequence[str | None]

_NEVER_EMPTY = {"session", "participant", "action", "time", "seq", "from", "to"}
_NAMES = {"participant", "action", "peer", "label", "from", "to"}


class ShortRows:
    def __init__(self, names: Sequence[str], first_rows: Sequence[Cells], wanted: Wanted) -> None:
        self._names, self._wanted = names, wanted
        self._columns = [wanted.columns.get(name) for name in names]
        self._values = [
            Counter(row[place] for row in first_rows if place < len(row)) for place in range(len(names))
        ]
        self._writes_empty_ends = any(
            len(row) == len(names) and any(row) and not row[-1] for row in first_rows
        )

    def is_whole(self, cells: Cells, is_last: bool) -> bool:
        """`is_last` says that no line feed follows."""
        place = len(cells) - 1
        if not place or _NEVER_EMPTY.intersection(self._columns[place + 1 :]):
            return False
        is_suspect = is_last or self._writes_empty_ends
        if is_suspect and self._wanted.tested.intersection(self._names[place + 1 :]):
            return False
        if self._columns[place] in _NAMES and (last := cells[place]):
            return not self._is_cut(last, place)
        # Nothing shows whether a number or an id is whole.
        return not is_suspect or self._wanted.columns.keys().isdisjoint(self._names[place:])

    def _is_cut(self, name: str, place: int) -> bool:
        """It occurs nowhere else, and is the beginning of a name that does."""
        known = {"label": self._wanted.labels, "action": ("send", "recv", "end", "giveup")}.get(
            self._columns[place] or "", ()
        )
        if name in known or self._values[place][name] > 1:
            return False
        return any(it and it != name and it.startswith(name) for it in (*known, *self._values[place]))
