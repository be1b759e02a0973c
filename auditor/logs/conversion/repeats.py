"""Which events a line gives, and in what order, where some of them have `times`."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
import pyarrow as pa

from auditor.arrays import Ints, Mask
from auditor.logs.mapping.amounts import MOST_TIMES, counts
from auditor.logs.mapping.config import Repeat


def repeated(
    events: Sequence[tuple[Repeat, ...]], fields: Mapping[str, pa.Array], count: int
) -> tuple[Ints, Ints, Mask]:
    """`events` has, for each of a rule's events, the `times` around it. `fields` are those of `count` lines.

    Returns the line and the event of all that happens, in order. Also which lines give nothing because one
    of their counts is not valid.
    """
    times: dict[Repeat, Ints] = {}
    is_bad = np.zeros(count, bool)
    for repeats in events:
        product = np.ones(count, np.int64)
        for repeat in repeats:
            if repeat not in times:
                times[repeat], is_valid = counts(repeat.times.fill(fields, count))
                is_bad |= ~is_valid
            product = np.minimum(product * times[repeat], MOST_TIMES + 1)
            is_bad |= product > MOST_TIMES

    def unrolled(numbers: Sequence[int], depth: int, lines: Ints) -> tuple[Ints, Ints]:
        """These events once for each of `lines`, as places in `lines` and as events."""
        places, happened = [], []
        for around, group in groupby(numbers, lambda it: events[it][depth : depth + 1]):
            if around:
                rounds = np.repeat(np.arange(len(lines)), times[around[0]][lines])
                inner, event = unrolled(list(group), depth + 1, lines[rounds])
                places.append(rounds[inner])
                happened.append(event)
            else:
                for number in group:
                    places.append(np.arange(len(lines)))
                    happened.append(np.full(len(lines), number))
        order = np.argsort(np.concatenate(places), kind="stable")
        return np.concatenate(places)[order], np.concatenate(happened)[order]

    good = np.flatnonzero(~is_bad)
    places, happened = unrolled(range(len(events)), 0, good)
    return good[places], happened, is_bad
