"""Relative types: the protocol between one pair of roles (Definition "Global and Relative Types")."""

from __future__ import annotations

from dataclasses import dataclass

from auditor.monitors.decisions import Decision
from auditor.monitors.shapes import END_SHAPE, Shape
from auditor.protocol.types import Channel, Message, Variable


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Exchange:
    """p!q{i<T>.R}"""

    branches: tuple[tuple[Message, RelativeType], ...]
    shape: Shape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Dependency:
    """(p!r)!q{i.R} or (p?r)!q{i.R}: one of the pair forwards the label chosen on `channel`."""

    channel: Channel
    forwarder: str | None
    """None for a foreign dependency, where neither of the pair took part in the choice."""
    branches: tuple[tuple[str, RelativeType], ...]
    decision: Decision
    shape: Shape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Par:
    branches: tuple[RelativeType, ...]
    continuation: RelativeType
    shape: Shape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Rec:
    variable: Variable
    body: RelativeType
    shape: Shape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Call:
    variable: Variable
    shape: Shape


@dataclass(frozen=True, slots=True, eq=False)
class End:
    shape: Shape = END_SHAPE


END = End()

RelativeType = Exchange | Dependency | Par | Rec | Call | End


def children(term: RelativeType) -> tuple[RelativeType, ...]:
    match term:
        case Exchange() | Dependency():
            return tuple(continuation for _, continuation in term.branches)
        case Par(branches, continuation):
            return (*branches, continuation)
        case Rec(_, body):
            return (body,)
    return ()
