"""Where a replay came to a halt: all that a diagnosis needs, and no payloads.

The readable replay and the kernel both end in one of these, so findings are worded in one place.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from auditor.protocol.types import Message
from auditor.replay.semantics.session import Action, LineRef
from auditor.replay.semantics.threads import Threads


class Obstacle(IntEnum):
    """Why a line cannot be replayed."""

    # Another role's move may still remove these.
    NOT_SENT = 1
    """The message or dependency that it reads has not been sent."""
    WAITS = 2
    """Its monitor waits for something that the role's log would not show."""

    # These are final.
    UNREAD = 3
    TOO_EARLY = 4
    """Its monitor waits for a message or a join. For an `end` line, any work is left."""
    FINISHED = 5
    ENDED = 6
    WRONG_PEER = 7
    WRONG_LABEL = 8
    WRONG_PAYLOAD = 9
    GUARD_FAILED = 10
    OTHER_LABEL = 11
    OTHER_PAYLOAD = 12
    OTHER_CHOICE = 13
    GAVE_UP = 14
    """No monitor allows a `giveup` line."""

    @property
    def final(self) -> bool:
        return self > Obstacle.WAITS


class Blocked(NamedTuple):
    """A line that cannot be replayed."""

    ref: LineRef
    action: Action
    peer: str | None
    label: str | None
    obstacle: Obstacle
    unread: Message | None = None
    """The message that it should have read first, or instead."""
    overdrawn: bool = False
    """It waits on a channel with more receives than sends."""


class Undelivered(NamedTuple):
    message: Message
    source: LineRef | None


class Gap(NamedTuple):
    """The first role that had to act where its log shows nothing, and the line that shows it."""

    role: str
    witness: LineRef | None


@dataclass(frozen=True)
class Standstill:
    """Everything here is in the protocol's order of roles."""

    threads: Mapping[str, Threads]
    blocked: Mapping[str, Blocked]
    """The first line left of each role that has any."""
    refused: tuple[Blocked, ...]
    """Receives of what a role with no lines left, their peer, may not send. At most one for each peer."""
    undelivered: tuple[Undelivered, ...]
    """The first accepted and unread message on each channel."""
    behind: frozenset[str]
    """The roles with a message or a dependency that their monitor has not accepted."""
    sending: frozenset[str]
    """The roles whose logs show a further send."""
    last_lines: Mapping[str, LineRef]
    gap: Gap | None

    @property
    def has_lines_left(self) -> bool:
        return bool(self.blocked or self.refused)
