"""The keys of carried sessions as an Arrow stream, in columns that later releases must still read.

A row says that a value of a key belongs to a `session`, or to a `group` that has no session yet. The events
of such a group are carried under the group's name. A row that is `unopened` stands at a line of a use that no
line opened, and each carried event of such a use has one.
"""

from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Ints, as_numpy, from_numpy
from auditor.logs.events import KEY, SCOPE, USE, Use
from auditor.sessions.joins.joined import EARLIER_NAME
from auditor.sessions.joins.uses import UNOPENED
from auditor.sessions.rows import place_of

SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in ("session", "group", "key", "value")),
        *((name, pa.int64()) for name in ("source", "line", "time")),
        ("instance", pa.string()),
        ("unopened", pa.bool_()),
    ]
)


def read_links(stream: IO[bytes], sources: int) -> Iterator[pa.Table]:
    """As rows that only link. Raises ValueError if they are not what a run writes."""
    for batch in pa.ipc.open_stream(stream):
        batch.validate(full=True)
        if batch.schema.names == SCHEMA.names[:-2]:  # The last two columns are optional.
            absent = [pa.nulls(len(batch), pa.string()), from_numpy(np.zeros(len(batch), bool))]
            batch = pa.RecordBatch.from_arrays([*batch.columns, *absent], SCHEMA.names)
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
            UNOPENED: batch["unopened"],
        }
        if batch["instance"].null_count < len(batch):
            columns[SCOPE] = arrays.encoded(batch["instance"])
        for key in pc.unique(batch["key"]).drop_null():
            is_own = arrays.to_mask(pc.equal(batch["key"], key))
            columns[KEY + key.as_py()] = arrays.only_where(is_own, batch["value"])
        yield arrays.table_of(columns)


def to_join_again(events: pa.Table, groups: pa.Array, unopened: Ints) -> pa.Table:
    """With the name of each of these groups as one more key, since it may yet get a session.

    `unopened` has the places of the links that are.
    """
    columns = {name: arrays.whole(events[name]) for name in events.column_names}
    names = columns["session"]
    is_group = arrays.spread(arrays.to_mask(pc.is_in(names.dictionary, groups)), names, False)
    columns["session"], columns[EARLIER_NAME] = (arrays.only_where(it, names) for it in (~is_group, is_group))
    columns[UNOPENED] = from_numpy(is_group & np.isin(as_numpy(columns["place"]), unopened))
    return arrays.table_of(columns)
