"""Protocols that use a form which the paper's global types lack, and so have no monitors.

Those are open choices, `optional`, `repeat`, `try`, steps, deadlines, families that the session names,
parallel branches on one channel, and several protocols in one audit. `auditor.runs` judges them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from auditor.errors import AuditorError, Position
from auditor.protocol.lowering import fragments
from auditor.protocol.types import Message, Protocol

Members = Mapping[str, tuple[str, ...]]
"""By family, as in {"db": ("db[eu]", "db[us]")}."""


@dataclass(frozen=True, eq=False)
class ExtendedProtocol:
    names: tuple[str, ...]
    """More than one if `body` is the open choice among a file's protocols."""
    roles: tuple[str, ...]
    """A family appears as its members."""
    body: fragments.Fragment
    position: Position
    families: Members
    open_families: tuple[str, ...]
    """Those declared `role db[]`. They have no members until `with_members` gives them some."""
    forms: Mapping[str, Position]
    """What makes it extended, in words, each where it first stands."""
    warnings: tuple[tuple[str, Position], ...]
    with_members: Callable[[Members], ExtendedProtocol]

    @property
    def name(self) -> str:
        return ", ".join(self.names)

    @cached_property
    def messages(self) -> list[Message]:
        return fragments.messages(self.body)


def with_monitors(protocol: Protocol | ExtendedProtocol, command: str) -> Protocol:
    """For a command that needs the paper's monitors."""
    if isinstance(protocol, Protocol):
        return protocol
    form, position = next(iter(protocol.forms.items()))
    fix = "pick one with --protocol" if len(protocol.names) > 1 else "audit recorded logs against it instead"
    raise AuditorError(f"{command} does not support {form}", position, fix)
