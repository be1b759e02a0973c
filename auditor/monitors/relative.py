"""Relative types: the protocol between one pair of roles (Definition "Global and Relative Types")."""

from __future__ import annotations

from dataclasses import dataclass

from auditor.monitors.decisions import Decision
from auditor.monitors.shapes import END_SHAPE, TermShape
from auditor.protocol.types import Channel, Message, Variable


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class RelativeExchange:
    """p!q{i<T>.R}"""

    branches: tuple[tuple[Message, RelativeType], ...]
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Dependency:
    """(p!r)!q{i.R} or (p?r)!q{i.R}: one of the pair forwards the label chosen on `channel`."""

    channel: Channel
    forwarder: str | None
    """None for a foreign dependency, where neither of the pair took part in the choice."""
    branches: tuple[tuple[str, RelativeType], ...]
    decision: Decision
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class RelativePar:
    branches: tuple[RelativeType, ...]
    continuation: RelativeType
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class RelativeRec:
    variable: Variable
    body: RelativeType
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class RelativeCall:
    variable: Variable
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False)
class RelativeEnd:
    shape: TermShape = END_SHAPE


END = RelativeEnd()

RelativeType = RelativeExchange | Dependency | RelativePar | RelativeRec | RelativeCall | RelativeEnd


def children(term: RelativeType) -> tuple[RelativeType, ...]:
    match term:
        case RelativeExchange() | Dependency():
            return tuple(continuation for _, continuation in term.branches)
        case RelativePar(branches, continuation):
            return (*branches, continuation)
        case RelativeRec(_, body):
            return (body,)
    return ()
