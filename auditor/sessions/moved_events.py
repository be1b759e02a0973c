"""What the order of a file says about events that an `offset` has moved.

A line with offsets covers a stretch of time, and the stretches of two lines may overlap. So that an event is
listed after a later one is no sign, by itself, that the times are wrong.
"""

import numpy as np

from auditor.arrays import Ints, Mask
from auditor.sessions.rows import MISSING, Rows

_UNITS = (10**9, 10**6, 10**3)


def surely_earlier(rows: Rows, own: Ints, later: Ints) -> Mask:
    """Whether each of the rows `own` came before its row in `later`, although the file lists that first.

    It may not have if the times are too coarse to tell, or if its whole line steps back in time.
    """
    assert rows.offset is not None
    assert rows.time is not None
    time, other = rows.time[own], rows.time[later]
    offset, other_offset = (np.where(rows.offset[it] == MISSING, 0, rows.offset[it]) for it in (own, later))
    written, other_written = time - offset, other - other_offset
    resolution = np.select([(written % it == 0) & (other_written % it == 0) for it in _UNITS], _UNITS, 1)
    places, line = np.unique(rows.place[own], return_inverse=True)
    ends = np.full(len(places), MISSING)
    np.maximum.at(ends, line, time)
    steps_back = (written < other_written) & (ends[line] < other)
    is_sure: Mask = (time != MISSING) & (other != MISSING) & (other - time >= resolution) & ~steps_back
    return is_sure
