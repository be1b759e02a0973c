"""The time that a role spent working, as against waiting."""

import numpy as np

from auditor.arrays import Ints
from auditor.checking.verdicts import NONE
from auditor.sessions.rows import MISSING, Rows


def own_times(rows: Rows, chosen: Ints, log_of_row: Ints) -> tuple[Ints, Ints]:
    """Each log, ascending, and the time that led up to its sends and steps. A log lies in one session.

    The time before any other line was spent waiting. Only the times of one instance are subtracted.
    """
    instance = np.zeros(len(chosen), np.int32) if rows.instance is None else rows.instance[chosen]
    by_log = np.lexsort((instance, log_of_row))
    chosen, log_of_row, instance = chosen[by_log], log_of_row[by_log], instance[by_log]
    opens = np.diff(log_of_row, prepend=NONE) != 0
    spent = np.zeros(len(chosen), np.int64)
    if rows.time is not None:
        times = rows.time[chosen]
        before = np.roll(times, 1)
        is_work = np.array([key.action in ("send", "step") for key in rows.keys])[rows.key[chosen]]
        counts = (
            is_work & ~opens & (instance == np.roll(instance, 1)) & (before != MISSING) & (times > before)
        )
        spent[counts] = times[counts] - before[counts]
    return log_of_row[opens], np.add.reduceat(spent, np.flatnonzero(opens))
