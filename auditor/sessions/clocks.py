"""What a file's times show about the clocks that wrote them. Only deadlines need it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pyarrow as pa

from auditor.arrays import Ints, as_numpy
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
    last_times: Mapping[tuple[str, str], int] = field(default_factory=dict)
    """By role and instance, which is empty if there is none."""

    @property
    def resolution(self) -> int:
        if self.count >= _TIMES_THAT_SHOW_A_UNIT:
            return self.unit
        return next(unit for unit in _USUAL_UNITS if unit <= self.unit)

    def __add__(self, other: "ClockFacts") -> "ClockFacts":
        last_times = dict(sorted([*self.last_times.items(), *other.last_times.items()]))
        return ClockFacts(self.count + other.count, min(self.unit, other.unit), last_times)


def clock_facts(rows: pa.Table, times: Ints, codes: Ints, keys: Sequence[EventKey]) -> ClockFacts:
    """`codes` are each row's place in `keys`."""
    known = times[times != MISSING]
    unit = next(it for it in _UNITS if it == 1 or not ((known[:64] % it).any() or (known % it).any()))
    roles, names, writer = sorted({key.role for key in keys}), [""], np.zeros(1, np.int64)
    if "instance" in rows.column_names:
        column = rows["instance"].combine_chunks()
        names, writer = ["", *column.dictionary.to_pylist()], as_numpy(column.indices, -1) + 1
    latest = np.full(len(roles) * len(names), MISSING)
    if len(latest) > 1:
        role = np.searchsorted(roles, [key.role for key in keys])[codes]
        np.maximum.at(latest, role * len(names) + writer, times)
    else:
        latest[0] = times.max()
    found = zip(product(roles, names), latest.tolist(), strict=True)
    return ClockFacts(len(known), unit, {writer: time for writer, time in found if time != MISSING})
