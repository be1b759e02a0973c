"""Where a walk stands: a thread for each branch of a `par`, and the `try` blocks around it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from auditor.protocol.types import GlobalType, Message, Par
from auditor.simulation.graph import Rounds, TryBlock


@dataclass(slots=True, eq=False)
class Fork:
    par: Par
    parent: Thread
    unfinished: int
    resting: bool = False


@dataclass(slots=True, eq=False)
class Attempt:
    """One pass through the block of a `try`."""

    block: TryBlock
    outside: Thread
    """The thread that entered it."""
    may_fail: bool
    abandoned: bool = False
    follows_inner_choice: bool = False
    """Its role has left a `try` of its own inside it, and may not know that this is over."""
    missed_a_message: set[str] = field(default_factory=set)
    """These roles have stopped in the block."""


@dataclass(slots=True, eq=False)
class Thread:
    node: GlobalType
    branches: dict[Fork, int] = field(default_factory=dict)
    """The branch that it lies in at each fork above it, from the outermost."""
    choosing: bool = False
    """Its next send shows a choice."""
    repeated: bool = False
    """It lies in a `par` inside a loop."""
    attempt: Attempt | None = None
    """The innermost. It never changes, because an unread message is placed by the thread that sent it."""
    delayed: list[Message] = field(default_factory=list)
    rounds: dict[Rounds, tuple[int, int]] = field(default_factory=dict)
    """For each `repeat`, the rounds begun and the rounds drawn."""

    def is_beside(self, other: Thread) -> bool:
        return any(other.branches.get(fork, index) != index for fork, index in self.branches.items())

    def attempts(self) -> Iterator[Attempt]:
        """From the innermost."""
        attempt = self.attempt
        while attempt:
            yield attempt
            attempt = attempt.outside.attempt

    def abandoned(self) -> Attempt | None:
        """The innermost abandoned block around it."""
        return next((it for it in self.attempts() if it.abandoned), None) if self.attempt else None
