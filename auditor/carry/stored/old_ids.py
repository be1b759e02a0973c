"""Version 1 stored a session id as it was written. Logs are now read with 7 for 7.0, so it must follow."""

from collections.abc import Callable, Iterable, Iterator

import pyarrow as pa

from auditor import arrays
from auditor.logs.conversion.values.ids import restored


def with_restored_ids(events: Callable[[], Iterable[pa.Table]]) -> Iterator[pa.Table]:
    """`events` gives the carried events, each time that it is called."""
    new_ids = _new_ids(events)

    def change(ids: pa.Array) -> pa.Array:
        return arrays.texts([new_ids.get(it, it) for it in ids.to_pylist()])

    for rows in events():
        ids = arrays.per_name(arrays.whole(rows["session"]), change)
        yield rows.set_column(rows.column_names.index("session"), "session", ids)


def _new_ids(events: Callable[[], Iterable[pa.Table]]) -> dict[str, str]:
    """7 and 7.0 are parts of one session, as two roles wrote it, unless they have an event in common."""
    new_ids: dict[str, str] = {}
    for rows in events():
        ids = arrays.whole(rows["session"]).dictionary
        pairs = zip(ids.to_pylist(), restored(ids)[0].to_pylist(), strict=True)
        new_ids |= {old: new for old, new in pairs if old != new}
    keys: dict[str, set[str]] = {it: set() for pair in new_ids.items() for it in pair}
    for rows in events() if new_ids else ():
        for session, key in zip(rows["session"].to_pylist(), rows["key"].to_pylist(), strict=True):
            if session in keys:
                keys[session].add(key)
    joined = {}
    for old, new in new_ids.items():
        if keys[new].isdisjoint(keys[old]):
            keys[new] |= keys[old]
            joined[old] = new
    return joined
