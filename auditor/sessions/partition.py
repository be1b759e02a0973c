"""Where encoded rows wait to be audited: in memory while they fit, and on disk from then on."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from auditor.sessions.budget import Budget, cost
from auditor.sessions.spill import BUCKETS, LEVELS, Slice, load, spill

_SPILL_BYTES = 2**20
"""Smaller tables are gathered first, or their slices would hold more framing than rows."""


class Store:
    """Threads may add at once. The tables of any one source keep their order."""

    def __init__(self, folder: Path, room: int) -> None:
        self.folder, self._room = folder, room
        self.events = 0
        self.held: list[pa.Table] = []
        self._held_bytes = 0
        self._spills: list[list[Slice]] = []
        self._lock = threading.Lock()

    def add(self, table: pa.Table) -> None:
        with self._lock:
            self.events += len(table)
            self.held.append(table)
            self._held_bytes += table.nbytes
            due = self._held_bytes >= _SPILL_BYTES if self.overflowed else self.held_cost > self._room
            if not due:
                return
            tables, slices = self._take_held()
        self._spill(tables, slices)

    def add_slices(self, slices: list[Slice]) -> None:
        self.events += sum(piece.events for piece in slices)
        self._spills.append(slices)

    @property
    def held_cost(self) -> int:
        return cost(self.events, self._held_bytes)

    @property
    def overflowed(self) -> bool:
        return bool(self._spills)

    def slices(self) -> list[Slice]:
        """All the rows, once those still held have been spilled."""
        self._spill(*self._take_held())
        return [piece for slices in self._spills for piece in slices]

    def _take_held(self) -> tuple[list[pa.Table], list[Slice]]:
        """The held tables, and their place among the spills."""
        tables, self.held, self._held_bytes = self.held, [], 0
        self._spills.append([])
        return tables, self._spills[-1]

    def _spill(self, tables: list[pa.Table], slices: list[Slice]) -> None:
        for gathered in _gathered(_drained(tables)):
            slices += spill(gathered, self.folder)


def partition(slices: Sequence[Slice], budget: Budget, folder: Path, at_least: int = 1) -> list[list[Slice]]:
    """Whole sessions, in parts that fit. Where the buckets allow it, there are `at_least` so many."""
    target = min(budget.part, cost_of(slices) // at_least)
    parts: list[list[Slice]] = []
    filled = 0
    for bucket in _fitting_buckets(slices, budget, folder, level=0):
        if not parts or filled + cost_of(bucket) > target:
            parts.append([])
            filled = 0
        parts[-1] += bucket
        filled += cost_of(bucket)
    return parts


def _fitting_buckets(
    slices: Sequence[Slice], budget: Budget, folder: Path, level: int
) -> Iterator[list[Slice]]:
    buckets: list[list[Slice]] = [[] for _ in range(BUCKETS)]
    for piece in slices:
        buckets[piece.bucket].append(piece)
    for bucket in filter(None, buckets):
        if cost_of(bucket) <= budget.part or level + 1 == LEVELS or _is_one_session(bucket):
            if cost_of(bucket) > budget.room:
                raise budget.session_too_large(load(bucket[0])["session"][0].as_py(), cost_of(bucket))
            yield bucket
        else:
            finer = [it for tables in _gathered(map(load, bucket)) for it in spill(tables, folder, level + 1)]
            yield from _fitting_buckets(finer, budget, folder, level + 1)


def _is_one_session(slices: Sequence[Slice]) -> bool:
    ids = (load(piece)["session"].chunk(0).dictionary for piece in slices)
    first = next(ids)
    return len(first) == 1 and all(first.equals(other) for other in ids)


def cost_of(slices: Sequence[Slice]) -> int:
    return sum(cost(piece.events, piece.size) for piece in slices)


def _gathered(tables: Iterable[pa.Table]) -> Iterator[list[pa.Table]]:
    gathered, size = [], 0
    for table in tables:
        gathered.append(table)
        size += table.nbytes
        if size >= _SPILL_BYTES:
            yield gathered
            gathered, size = [], 0
    if gathered:
        yield gathered


def _drained(tables: list[pa.Table]) -> Iterator[pa.Table]:
    """Lets go of each table as it is passed on."""
    tables.reverse()
    while tables:
        yield tables.pop()
