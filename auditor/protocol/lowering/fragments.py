"""A protocol with its names resolved and its calls expanded, still as blocks that follow one another.

Each fragment knows how control leaves it, which decides what becomes of the statements after it.
Sets of roles and of loops are bit masks, so that they stay cheap to merge in a large protocol.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_

from auditor.errors import Position
from auditor.protocol.types import Call, Message, Variable


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Series:
    parts: tuple[Fragment, ...]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Alternatives:
    chooser: str
    branches: tuple[Fragment, ...]
    position: Position
    starts: tuple[Position, ...]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Concurrent:
    branches: tuple[Fragment, ...]
    position: Position


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Repeat:
    variable: Variable
    body: Fragment
    position: Position


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Shared:
    """The body of a `do`, which may stand in several places that the same statements follow."""

    body: Fragment


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Fragment:
    shape: Message | Call | Series | Alternatives | Concurrent | Repeat | Shared
    roles: int = 0
    calls: int = 0
    """The loops around it that it continues, by their depth."""
    exits: bool = True
    """Whether control can go on to what follows it."""
    stuck_roles: int = 0
    """The roles that stay in an endless loop inside it."""

    @property
    def is_empty(self) -> bool:
        return self.exits and not self.roles


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


def series(parts: list[Fragment]) -> Fragment:
    if len(parts) == 1:
        return parts[0]
    roles, exits = union(part.roles for part in parts), all(part.exits for part in parts)
    stuck_roles = union(part.stuck_roles for part in parts) if exits else roles
    return Fragment(Series(tuple(parts)), roles, union(part.calls for part in parts), exits, stuck_roles)


def alternatives(
    chooser: str, chooser_bit: int, branches: list[Fragment], position: Position, starts: tuple[Position, ...]
) -> Fragment:
    if len(branches) == 1 and branches[0].is_empty:
        return branches[0]
    roles = chooser_bit | union(branch.roles for branch in branches)
    return Fragment(
        Alternatives(chooser, tuple(branches), position, starts),
        roles,
        union(branch.calls for branch in branches),
        any(branch.exits for branch in branches),
        reduce(and_, (branch.stuck_roles for branch in branches if branch.exits), roles),
    )


def threads(branches: list[Fragment], position: Position) -> Fragment:
    branches = [branch for branch in branches if not branch.is_empty]
    if len(branches) < 2:
        return series(branches)
    roles = union(branch.roles for branch in branches)
    stuck = union(branch.stuck_roles for branch in branches)
    return Fragment(Concurrent(tuple(branches), position), roles, stuck_roles=stuck)


class Sequencer:
    """Joins a block's statements. Those after an endless one run beside it, if they can run at all."""

    def __init__(self) -> None:
        self._kept: list[tuple[Fragment, Position]] = []
        self._stuck_roles = 0
        self._jumped = False
        self.exits = True
        self.unreached: list[Position] = []

    def add(self, part: Fragment, position: Position) -> None:
        blocked = self._jumped or self._stuck_roles
        if blocked and part.is_empty:
            return
        if self._jumped or (blocked and (part.calls or part.roles & self._stuck_roles)):
            self._stuck_roles |= part.roles
            self.unreached.append(position)
            return
        self._kept.append((part, position))
        self._stuck_roles |= part.stuck_roles
        self._jumped = bool(part.calls) and not part.exits
        self.exits &= part.exits

    def result(self) -> Fragment:
        backwards: list[Fragment] = []
        for part, position in reversed(self._kept):
            if backwards and not part.exits:
                backwards = [threads([part, series(backwards[::-1])], position)]
            else:
                backwards.append(part)
        return series(backwards[::-1])
