"""Which of a role's lines can come next, where its logs fix their order only in part."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from auditor.replay.semantics.session import Line


class Position(NamedTuple):
    """The lines taken so far: all before `start`, and those in `taken`."""

    start: int = 0
    """Of a block."""
    taken: int = 0
    """Bit n stands for line `start + n`, as in every set of a block's lines."""


class Block:
    """A stretch of lines that all orders put after the lines before it, and before those after it."""

    def __init__(self, lines: Sequence[Line], orders: Sequence[Sequence[int]]) -> None:
        self.size, self._orders = len(lines), orders
        self.alike: dict[Line, list[int]] = {}
        """Lines that differ only in their times and instances."""
        for number, line in enumerate(lines):
            self.alike.setdefault(line._replace(time=None, instance=None), []).append(number)

    @cached_property
    def before(self) -> list[int]:
        """For each line, those that precede it in every order."""
        return _always_before(self.size, self._orders)

    @cached_property
    def after(self) -> list[int]:
        return _always_before(self.size, [order[::-1] for order in self._orders])


class OpenOrder:
    def __init__(self, lines: Sequence[Line], others: Sequence[Sequence[int]]) -> None:
        self._lines = lines
        self._orders = [range(len(lines)), *others]
        self._starts = [0]
        highest = -1
        for at, numbers in enumerate(zip(*self._orders, strict=True)):
            if (highest := max(highest, *numbers)) == at:
                self._starts.append(at + 1)
        self.longest_block = max(map(int.__sub__, self._starts[1:], self._starts), default=0)
        self._blocks: dict[int, Block] = {}

    def block(self, start: int) -> Block:
        """An empty one after the last line."""
        if start not in self._blocks:
            end = self.end_of_block(start)
            orders = [[it - start for it in order[start:end]] for order in self._orders]
            self._blocks[start] = Block(self._lines[start:end], orders)
        return self._blocks[start]

    def end_of_block(self, number: int) -> int:
        return self._starts[min(bisect_left(self._starts, number + 1), len(self._starts) - 1)]

    def after_taking(self, position: Position, number: int) -> Position:
        taken, size = position.taken | 1 << (number - position.start), self.block(position.start).size
        return Position(position.start + size) if taken + 1 == 1 << size else Position(position.start, taken)

    def next_lines(self, position: Position) -> list[int]:
        """Those that no line still to be taken has to precede."""
        block = self.block(position.start)
        return [
            position.start + it
            for it in range(block.size)
            if not position.taken >> it & 1 and not block.before[it] & ~position.taken
        ]

    def left(self, position: Position) -> Iterator[int]:
        numbers = range(position.start, len(self._lines))
        return (it for it in numbers if not position.taken >> (it - position.start) & 1)


def _always_before(size: int, orders: Sequence[Sequence[int]]) -> list[int]:
    before = [-1] * size
    for order in orders:
        seen = 0
        for number in order:
            before[number] &= seen
            seen |= 1 << number
    return before
