"""A protocol with its names resolved and its calls expanded, still as blocks that follow one another.

An extended protocol stays in this form, and any other is lowered to a global type.
Each fragment knows how control leaves it, which decides what becomes of the statements after it.
Sets of roles and of loops are bit masks, so that they stay cheap to merge in a large protocol.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_, or_

from auditor.errors import Position
from auditor.protocol.traversal import postorder
from auditor.protocol.types import Call, Message, Variable


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Series:
    parts: tuple[Fragment, ...]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Alternatives:
    chooser: str | None
    """None in an open choice."""
    branches: tuple[Fragment, ...]
    position: Position
    starts: tuple[Position, ...]
    names: tuple[str, ...] = ()
    """Of the branches, if each is a protocol of its own."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Concurrent:
    branches: tuple[Fragment, ...]
    position: Position


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Loop:
    """A `rec`, or a protocol that calls itself. A `Call` of its variable goes back to its start."""

    variable: Variable
    body: Fragment
    position: Position


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Repeat:
    body: Fragment
    least: int
    most: int | None
    position: Position
    is_optional: bool
    """It is written `optional`, which is `repeat 0..1`."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Try:
    role: str
    body: Fragment
    catch: Fragment
    position: Position
    catch_position: Position


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Memberless:
    """The part of a family that has no member in this session. In `body`, its name stands for one."""

    body: Fragment


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Shared:
    """The body of a `do`, which may stand in several places that the same statements follow."""

    body: Fragment


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Fragment:
    shape: Message | Call | Series | Alternatives | Concurrent | Loop | Repeat | Try | Memberless | Shared
    roles: int = 0
    calls: int = 0
    """The loops around it that it continues, by their depth."""
    exits: bool = True
    """Whether control can go on to what follows it."""
    stuck_roles: int = 0
    """The roles that stay in an endless loop inside it."""

    @property
    def is_empty(self) -> bool:
        return self.exits and not self.roles and not self.calls


def children(fragment: Fragment) -> tuple[Fragment, ...]:
    match fragment.shape:
        case Series(parts) | Alternatives(branches=parts) | Concurrent(parts):
            return parts
        case Loop(body=body) | Repeat(body) | Memberless(body) | Shared(body):
            return (body,)
        case Try(_, body, catch):
            return body, catch
    return ()


def messages(root: Fragment) -> list[Message]:
    """In the order of the text, steps included."""
    return [it.shape for it in postorder(root, children) if isinstance(it.shape, Message)]


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


def series(parts: list[Fragment]) -> Fragment:
    if len(parts) == 1:
        return parts[0]
    roles, exits = union(part.roles for part in parts), all(part.exits for part in parts)
    stuck_roles = union(part.stuck_roles for part in parts) if exits else roles
    return Fragment(Series(tuple(parts)), roles, union(part.calls for part in parts), exits, stuck_roles)


def alternatives(
    chooser: str | None,
    chooser_bit: int,
    branches: list[Fragment],
    position: Position,
    starts: tuple[Position, ...],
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


def repeated(shape: Repeat) -> Fragment:
    body = shape.body
    return replace(body, shape=shape) if shape.least else Fragment(shape, body.roles, body.calls)


def attempt(shape: Try) -> Fragment:
    body, catch = shape.body, shape.catch
    return Fragment(shape, body.roles | catch.roles, body.calls | catch.calls, body.exits or catch.exits)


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
