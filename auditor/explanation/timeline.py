"""When each problem occurred, in a fixed number of intervals however many findings there are."""

from typing import NamedTuple

import numpy as np

from auditor.batch.arrays import as_numpy
from auditor.batch.results import Audit
from auditor.batch.rows import MISSING

INTERVALS = 60


class Timeline(NamedTuple):
    start: int
    end: int
    interval: int
    """All three in nanoseconds."""
    counts: list[list[int]]
    """For each problem, its sessions in each interval. Those whose line has no time are in none."""


def timeline(audit: Audit, problems: int) -> Timeline | None:
    """Of the first `problems`. None if none of them has a time."""
    seen = [it for p in audit.problems[:problems] for it in (p.first_seen, p.last_seen) if it is not None]
    if not seen:
        return None
    start, interval = min(seen), (max(seen) - min(seen)) // INTERVALS + 1
    times, numbers = as_numpy(audit.findings["time"], MISSING), as_numpy(audit.findings["problem"])
    shown = (times != MISSING) & (numbers < problems)
    # Unsigned, since two times can lie further apart than a signed number reaches.
    intervals = (times[shown] - start).view(np.uint64) // np.uint64(interval)
    cells = np.bincount(
        numbers[shown] * INTERVALS + intervals.astype(np.int64), minlength=problems * INTERVALS
    )
    return Timeline(start, max(seen), interval, cells.reshape(problems, INTERVALS).tolist())
