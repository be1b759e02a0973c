"""Global types: what every protocol lowers to, unless it is an `extended` one.

A global type is a directed acyclic graph, not a tree: what follows a choice is one node that all
its branches share. Nodes compare by identity, and a chain of them may be far longer than Python's
stack is deep, so walk them with `traversal.bottom_up`.

`Exchange`, `Rec`, `Call` and `End` are the paper's Definition "Global and Relative Types".
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from auditor.errors import Position
from auditor.protocol.expressions import Guard

Channel = tuple[str, str]
"""A sender and a receiver."""


@dataclass(frozen=True, slots=True)
class Field:
    """One value of a payload: `int`, or `amount: int`."""

    type: str
    name: str | None = None


@dataclass(frozen=True, slots=True)
class Deadline:
    limit: int
    """In nanoseconds."""
    since: str | None
    """The label of the line that starts the clock, or None for the sender's previous line."""
    text: str
    """The limit as the user wrote it."""


@dataclass(frozen=True, slots=True, eq=False)
class Message:
    """Or a step, which a role takes alone: that role is both its sender and its receiver."""

    sender: str
    receiver: str
    label: str
    payload: tuple[Field, ...]
    position: Position
    guard: Guard | None = None
    deadline: Deadline | None = None

    @property
    def channel(self) -> Channel:
        return self.sender, self.receiver

    @property
    def meaning(self) -> Hashable:
        """Equal for two messages that differ only in where they stand."""
        return self.channel, self.label, self.payload, self.guard, self.deadline

    @property
    def is_step(self) -> bool:
        return self.sender == self.receiver


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class ExchangeBranch:
    message: Message
    continuation: GlobalType
    start: Position | None = None
    """Where its branch of a choice is written, which is not at the message if it begins with a `do`."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Exchange:
    """One message out of several. All are on one channel, and their labels differ."""

    branches: tuple[ExchangeBranch, ...]

    @property
    def channel(self) -> Channel:
        return self.branches[0].message.channel


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Choice:
    """Two or more branches that are not simply one `Exchange`.

    A branch can begin only with sends by the chooser, and no two with the same receiver and label.
    """

    chooser: str
    branches: tuple[GlobalType, ...]
    position: Position
    starts: tuple[Position, ...]
    """Where each branch is written."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Par:
    """Two or more branches that interleave, and what follows their join.

    Each branch holds a message, finishes with `Close` and never `End`, shares no channel with
    another, and calls no loop outside itself.
    """

    branches: tuple[GlobalType, ...]
    continuation: GlobalType
    position: Position


@dataclass(frozen=True, slots=True, eq=False)
class Variable:
    """The name of a loop. Exactly one `Rec` binds each, so no variable shadows another."""

    name: str


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Rec:
    variable: Variable
    body: GlobalType
    position: Position


@dataclass(frozen=True, slots=True, eq=False)
class Call:
    variable: Variable
    position: Position


@dataclass(frozen=True, slots=True, eq=False)
class End:
    """The end of the protocol."""


@dataclass(frozen=True, slots=True, eq=False)
class Close:
    """The end of a branch of a `Par`."""


GlobalType = Exchange | Choice | Par | Rec | Call | End | Close


@dataclass(frozen=True, eq=False)
class Protocol:
    """A valid global type: every variable in it is bound and guarded."""

    name: str
    roles: tuple[str, ...]
    """In the order of their declaration or first use. A family appears as its members."""
    body: GlobalType
    position: Position
    families: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    warnings: tuple[tuple[str, Position], ...] = ()
    """What is legal but probably not meant, such as statements that are never reached."""
    open_families: ClassVar[tuple[str, ...]] = ()
    """Only an extended protocol has families that a session names."""
