"""The keys of carried sessions as an Arrow stream, in columns that later releases must still read.

A row says that a value of a key belongs to a `session`, or to a `group` that has no session yet. The events
of such a group are carried under the group's name.
"""

from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import as_numpy, from_numpy
from auditor.logs.events import KEY, USE, Use
from auditor.sessions.joins.joined import EARLIER_NAME
from auditor.sessions.rows import place_of

SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in ("session", "group", "key", "value")),
        *((name, pa.int64()) for name in ("source", "line", "time")),
    ]
)


def read_links(stream: IO[bytes], sources: int) -> Iterator[pa.Table]:
    """As rows that only link. Raises ValueError if they are not what a run writes."""
    for batch in pa.ipc.open_stream(stream):
        batch.validate(full=True)
        numbers = as_numpy(batch["source"], -1)
        is_whole = (arrays.present(batch["session"]) != arrays.present(batch["group"])).all()
        if batch.schema != SCHEMA or not is_whole or not 0 <= numbers.min() <= numbers.max() < sources:
            raise ValueError("unexpected links")
        columns = {
            "place": from_numpy(place_of(numbers, as_numpy(batch["line"]))),
            USE: from_numpy(np.full(len(batch), Use.DROPPED, np.int8)),
            "time": batch["time"],
            "session": batch["session"],
            EARLIER_NAME: batch["group"],
        }
        for key in pc.unique(batch["key"]).drop_null():
            is_own = arrays.to_mask(pc.equal(batch["key"], key))
            columns[KEY + key.as_py()] = arrays.only_where(is_own, batch["value"])
        yield arrays.table_of(columns)


def to_join_again(events: pa.Table, groups: pa.Array) -> pa.Table:
    """With the name of each of these groups as one more key, since it may yet get a session."""
    columns = {name: arrays.whole(events[name]) for name in events.column_names}
    names = columns["session"]
    is_group = arrays.spread(arrays.to_mask(pc.is_in(names.dictionary, groups)), names, False)
    columns["session"], columns[EARLIER_NAME] = (arrays.only_where(it, names) for it in (~is_group, is_group))
    return arrays.table_of(columns)
