"""What replay is given: one session's log lines, and what is known about the logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from auditor.replay.semantics.payloads import Payload

Action = Literal["send", "recv", "end", "dep"]


class Line(NamedTuple):
    action: Action
    peer: str | None = None
    label: str | None = None
    payload: Payload | None = None
    time: int | None = None
    """Nanoseconds since the epoch, on its writer's clock."""


class LineRef(NamedTuple):
    """A line of a session: whose it is, and its place among that role's lines, from 0."""

    role: str
    number: int


@dataclass(frozen=True)
class Session:
    lines: Mapping[str, Sequence[Line]]
    """Each role's lines, in its own order. A role with none may be left out."""
    gaps: Mapping[str, frozenset[int]] = field(default_factory=dict)
    """Where a role's log shows a sign of loss: before line n, or after the last if n is their count."""

    def line(self, ref: LineRef) -> Line:
        return self.lines[ref.role][ref.number]


@dataclass(frozen=True)
class LoggingAssumptions:
    """What the user has said about the logs. All but `repeatable` hold roles."""

    unlogged: frozenset[str] = frozenset()
    lossy: frozenset[str] = frozenset()
    sends_only: frozenset[str] = frozenset()
    repeatable: frozenset[str] = frozenset()

    def logs_receives(self, role: str) -> bool:
        return role not in self.unlogged and role not in self.sends_only
