"""Whole sessions, in portions that fit in memory."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from auditor.arrays import as_numpy, from_numpy
from auditor.sessions.budget import Budget, cost
from auditor.sessions.rows import Rows, file_of
from auditor.sessions.spill import BUCKETS, LEVELS, Slice, as_one, load, spill


class Partition(NamedTuple):
    pieces: Iterable[Slice | pa.Table]
    """Tables in memory can be loaded only once, so that the rows are not held twice."""
    events: int
    cost: int

    def load(self) -> Rows:
        """In the order of the files, and then of their lines."""
        return Rows.from_tables(_in_file_order(self.pieces))


def partitions_of(slices: Sequence[Slice], budget: Budget, folder: Path, at_least: int) -> list[Partition]:
    """Where the buckets allow it, there are `at_least` so many."""
    target = min(budget.partition, _cost(slices) // at_least)
    groups: list[list[Slice]] = []
    for bucket in _fitting_buckets(slices, budget, folder, level=0):
        if not groups or _cost(groups[-1]) + _cost(bucket) > target:
            groups.append([])
        groups[-1] += bucket
    return [Partition(group, sum(piece.events for piece in group), _cost(group)) for group in groups]


def _fitting_buckets(
    slices: Sequence[Slice], budget: Budget, folder: Path, level: int
) -> Iterator[list[Slice]]:
    buckets: list[list[Slice]] = [[] for _ in range(BUCKETS)]
    for piece in slices:
        buckets[piece.bucket].append(piece)
    for bucket in filter(None, buckets):
        if _cost(bucket) <= budget.partition or level + 1 == LEVELS or _is_one_session(bucket):
            if _cost(bucket) > budget.room:
                raise budget.session_too_large(load(bucket[0])["session"][0].as_py(), _cost(bucket))
            yield bucket
        else:
            finer = spill(map(load, bucket), folder, level + 1)
            yield from _fitting_buckets(finer, budget, folder, level + 1)


def _is_one_session(slices: Sequence[Slice]) -> bool:
    ids = (load(piece)["session"].chunk(0).dictionary for piece in slices)
    first = next(ids)
    return len(first) == 1 and all(first.equals(other) for other in ids)


def _cost(slices: Sequence[Slice]) -> int:
    return sum(cost(piece.events, piece.size) for piece in slices)


def _in_file_order(pieces: Iterable[Slice | pa.Table]) -> Iterator[pa.Table]:
    for group in _overlapping([load(it) if isinstance(it, Slice) else it for it in pieces]):
        yield from _by_file(group)


def _overlapping(tables: list[pa.Table]) -> list[list[pa.Table]]:
    """The tables whose ranges of files overlap, together and in their given order."""
    ranges = [_file_range(table) for table in tables]
    groups: list[list[int]] = []
    reach = -1
    for number in sorted(range(len(tables)), key=ranges.__getitem__):
        first, last = ranges[number]
        if first > reach:
            groups.append([])
        groups[-1].append(number)
        reach = max(reach, last)
    return [[tables[number] for number in sorted(group)] for group in groups]


def _by_file(group: list[pa.Table]) -> list[pa.Table]:
    if len({file for table in group for file in _file_range(table)}) == 1:
        return group
    table = as_one(group)
    return [table.take(from_numpy(np.argsort(file_of(as_numpy(table["place"])), kind="stable")))]


def _file_range(table: pa.Table) -> tuple[int, int]:
    places = as_numpy(table["place"])
    return file_of(int(places.min())), file_of(int(places.max()))
