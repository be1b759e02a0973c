"""Protocols as written, in any language: statements in blocks, with their names not yet resolved."""

from __future__ import annotations

from dataclasses import dataclass, field

from auditor.errors import Position
from auditor.protocol.expressions import Guard
from auditor.protocol.types import Deadline, Field


@dataclass(frozen=True, slots=True)
class Role:
    """`tm`, `rm` or `rm[2]`. In a declaration, the subscript is the family's size, or empty for `rm[]`."""

    name: str
    position: Position
    subscript: str | None = None


@dataclass(frozen=True, slots=True)
class Signature:
    label: str
    payload: tuple[Field, ...] = ()
    refinement: Guard | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Send:
    message: Signature | str
    """A bare name may be a parameter of the protocol."""
    sender: Role
    receivers: tuple[Role, ...]
    """Empty for a step."""
    position: Position
    guard: Guard | None = None
    deadline: Deadline | None = None


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Choose:
    chooser: Role | None
    """None in an open choice."""
    branches: tuple[Block, ...]
    position: Position
    braces: tuple[Position, ...] = ()
    """Where each branch opens, in a language whose branches may be empty."""

    @property
    def starts(self) -> tuple[Position, ...]:
        return tuple(it[0].position if it else self.braces[n] for n, it in enumerate(self.branches))


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Repeat:
    body: Block
    least: int
    most: int | None
    position: Position
    is_optional: bool = False
    """It is written `optional`, which is `repeat 0..1`."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Try:
    role: Role
    body: Block
    catch: Block
    position: Position
    catch_position: Position


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Parallel:
    branches: tuple[Block, ...]
    position: Position


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class ForEach:
    member: str
    family: Role
    body: Block
    position: Position


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Loop:
    name: str
    body: Block
    position: Position
    keep: bool = False
    """Whether it stays a loop even if nothing continues it."""
    variables: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Continue:
    name: str
    position: Position


@dataclass(frozen=True, slots=True, eq=False)
class Do:
    protocol: str
    arguments: tuple[Signature | str, ...]
    roles: tuple[Role, ...]
    position: Position


Statement = Send | Choose | Repeat | Try | Parallel | ForEach | Loop | Continue | Do
Block = tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    is_message: bool
    """Otherwise it is a payload type."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Definition:
    name: str
    roles: tuple[Role, ...]
    body: Block
    position: Position
    parameters: tuple[Parameter, ...] = ()
    aux: bool = False


@dataclass(frozen=True, slots=True)
class Import:
    module: str
    alias: str | None
    position: Position


@dataclass(eq=False, repr=False)
class Module:
    """One file."""

    file: str
    name: str = ""
    definitions: dict[str, Definition] = field(default_factory=dict)
    imports: list[Import] = field(default_factory=list)
    basic_types: dict[str, str] = field(default_factory=dict)
    """The declared names that stand for a string, a number or a boolean."""
    visible: dict[str, Module] = field(default_factory=dict)
    """The modules that a qualified name may begin with."""
    sizes: set[str] = field(default_factory=set)
    """The names that give a family its size."""
    guard_names: set[str] = field(default_factory=set)
    field_names: set[str] = field(default_factory=set)
    warnings: list[tuple[str, Position]] = field(default_factory=list)


def payload_of(fields: list[Field]) -> tuple[Field, ...]:
    """`unit` is how RelaMon and nuScr say that a message carries nothing."""
    return () if fields == [Field("unit")] else tuple(fields)
