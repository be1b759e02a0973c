"""What a file's times show about the clocks that wrote them. Only deadlines need it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from auditor.arrays import Ints
from auditor.sessions.rows import MISSING, EventKey

SECOND = 10**9
_USUAL_UNITS = (SECOND, 10**6, 10**3, 1)
_UNITS = (60 * SECOND, SECOND, 10**8, 10**7, 10**6, 10**3, 1)
_TIMES_THAT_SHOW_A_UNIT = 8
"""Fewer may all be whole minutes or tenths of a second by chance."""


@dataclass(frozen=True)
class ClockFacts:
    """Of some of a file's events, in nanoseconds. They add up."""

    count: int = 0
    unit: int = _UNITS[0]
    """The largest of which each time is a multiple."""
    last_times: Mapping[str, int] = field(default_factory=dict)
    """By role."""

    @property
    def resolution(self) -> int:
        if self.count >= _TIMES_THAT_SHOW_A_UNIT:
            return self.unit
        return next(unit for unit in _USUAL_UNITS if unit <= self.unit)

    def __add__(self, other: "ClockFacts") -> "ClockFacts":
        last_times = dict(sorted([*self.last_times.items(), *other.last_times.items()]))
        return ClockFacts(self.count + other.count, min(self.unit, other.unit), last_times)


def clock_facts(times: Ints, codes: Ints, keys: Sequence[EventKey]) -> ClockFacts:
    known = times[times != MISSING]
    unit = next(it for it in _UNITS if it == 1 or not ((known[:64] % it).any() or (known % it).any()))
    roles = sorted({key.role for key in keys})
    latest = np.full(len(roles), MISSING if len(roles) > 1 else times.max())
    if len(roles) > 1:
        np.maximum.at(latest, np.searchsorted(roles, [key.role for key in keys])[codes], times)
    last_times = {role: time for role, time in zip(roles, latest.tolist(), strict=True) if time != MISSING}
    return ClockFacts(len(known), unit, last_times)
