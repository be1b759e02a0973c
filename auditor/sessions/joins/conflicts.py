"""Finds the key to name when keys would join two sessions.

Each session spreads from its own lines, by one link a round. Sessions of one kind have the same chain of
keys, so two of them reach a reused value in the same round.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from auditor.arrays import Ints
from auditor.sessions.joins.mapped_arrays import MappedArrays


class Links(NamedTuple):
    """The rows of one block. A missing session or value is negative."""

    sessions: Ints
    values: list[Ints]
    """For each key, its values that are in a component with two sessions."""


def shared_values(
    blocks: Callable[[], Iterator[Links]], count: int, rounds: int, mapped: MappedArrays
) -> Iterator[Ints]:
    """Those that two sessions reach in the same round, the nearest first. All values are below `count`."""
    sessions, reached = mapped.full(count, -1, np.int64), mapped.full(count, rounds, np.int32)
    for now in range(rounds):
        for links in blocks():
            offers = [links.sessions]
            if now:
                is_free = links.sessions < 0
                offers = [
                    np.where(is_free & (it >= 0) & (reached[it] < now), sessions[it], -1)
                    for it in links.values
                ]
            for values in links.values:
                for offer in offers:
                    rows = (offer >= 0) & (values >= 0) & (reached[values] >= now)
                    found, given = values[rows], offer[rows]
                    is_first = sessions[found] < 0
                    sessions[found[is_first]], reached[found] = given[is_first], now
                    yield found[sessions[found] != given]
