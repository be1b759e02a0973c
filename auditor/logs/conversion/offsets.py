"""Moves events in time by their `offset`."""

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.arrays import Mask
from auditor.logs.mapping.amounts import durations

NO_DURATION = "?"
"""Stands for an offset whose field is missing, since null is an event that has no offset."""
_LATEST = np.iinfo(np.int64).max


def moved(times: pa.Array, offsets: pa.Array) -> tuple[dict[str, pa.Array], Mask]:
    """The columns `time` and `offset`, and where the offset is no duration or leaves the range of times."""
    by, is_valid = durations(offsets)
    has_time, written = arrays.present(times), arrays.to_numpy(times)
    is_valid &= (written <= _LATEST - np.maximum(by, 0)) & (written >= -_LATEST - np.minimum(by, 0))
    by = by * is_valid
    columns = {
        "time": arrays.from_numpy(written + by, has_time).view(times.type),
        "offset": arrays.from_numpy(by, has_time & is_valid),
    }
    return columns, arrays.present(offsets) & ~is_valid


def in_order_of_time(events: pa.Table) -> pa.Table:
    """Each record's events by their times, and as they are listed where those are equal."""
    if not {"offset", "record"} <= {*events.column_names}:
        return events
    offsets, records = (arrays.as_numpy(events[name]) for name in ("offset", "record"))
    if not ((np.diff(offsets) < 0) & (np.diff(records) == 0)).any():
        return events
    return events.take(arrays.from_numpy(np.lexsort((offsets, records))))


def written_times(events: pa.Table) -> pa.ChunkedArray:
    """The times that the lines themselves show."""
    if "offset" not in events.column_names:
        return events["time"]
    times = arrays.whole(events["time"])
    written = arrays.to_numpy(times) - arrays.as_numpy(events["offset"])
    return pa.chunked_array([arrays.from_numpy(written, arrays.present(times)).view(times.type)])
