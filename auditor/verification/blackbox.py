"""A blackbox as a finite LTS."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from auditor.errors import Position
from auditor.protocol.types import Message
from auditor.replay.semantics.payloads import Type, checked_type

Kind = Literal["send", "recv", "dep", "end", "tau"]

SIGNS: dict[Kind, str] = {"send": "!", "recv": "?", "dep": "??"}


class Action(NamedTuple):
    kind: Kind
    peer: str = ""
    label: str = ""
    types: tuple[str, ...] | None = None
    """Of the payload. None leaves them open."""

    @property
    def reads(self) -> bool:
        return self.kind in ("recv", "dep")

    def matches(self, other: "Action") -> bool:
        if (self.kind, self.peer, self.label) != (other.kind, other.peer, other.label):
            return False
        return self.types is None or other.types is None or _meanings(self.types) == _meanings(other.types)

    def __str__(self) -> str:
        if self.kind not in SIGNS:
            return self.kind
        return f"{self.peer}{SIGNS[self.kind]}{self.signature}"

    @property
    def signature(self) -> str:
        return f"{self.label}<{', '.join(self.types)}>" if self.types else self.label


def sending(message: Message) -> Action:
    return Action("send", message.receiver, message.label, tuple(field.type for field in message.payload))


def receiving(message: Message) -> Action:
    return sending(message)._replace(kind="recv", peer=message.sender)


def _meanings(types: Iterable[str]) -> list[Type | str]:
    """`String` and `str` are one type."""
    return [name if checked_type(name) is Type.UNCHECKED else checked_type(name) for name in types]


class ModelEdge(NamedTuple):
    source: str
    action: Action
    target: str
    position: Position


@dataclass(frozen=True)
class Blackbox:
    start: str
    transitions: Mapping[str, Sequence[ModelEdge]]
    """By source. Every state has an entry."""
    positions: Mapping[str, Position]
    """Where each state is first named."""
