"""Threads may log a send after its answer has come. A source's `slack` says how much later."""

import numpy as np

from auditor.arrays import Ints, Mask
from auditor.sessions.rows import MISSING, Rows


def sends_first(rows: Rows, own: Ints, opens: Mask, slack: Ints) -> tuple[Ints, ...]:
    """Sort keys that put each send and step as early as its slack allows. Empty if none has any.

    `own` are the rows of one writer in one session after another, each beginning at `opens`.
    """
    if rows.time is None or not slack.any():
        return ()
    time, place = rows.time[own], np.arange(len(own))
    is_read, is_work = (
        np.array([key.action in actions for key in rows.keys])[rows.key[own]] & (time != MISSING)
        for actions in (("recv",), ("send", "step"))
    )
    moves = is_work & (slack > 0)
    # As ranks, the times of all writers fit in one ascending column.
    limits = np.maximum(time, MISSING + slack) - slack
    ranks = np.unique(np.stack([time, limits]), return_inverse=True)[1].reshape(2, -1)
    times, limits = np.cumsum(opens) * 2 * len(own) + ranks
    first_in_reach = np.minimum(np.maximum.accumulate(times).searchsorted(limits, "right"), place)
    # No line passes one that is not a receive.
    earliest = np.maximum.accumulate(np.where(moves, first_in_reach, np.where(is_read, 0, place)))
    return np.where(is_read, place, earliest), is_read.astype(np.int8)
