"""Where a session's replay stopped, in terms that monitors and runs have in common."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from auditor.protocol.types import Channel, Message
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.engine.session_index import SessionIndex
from auditor.replay.semantics.session import LineRef, LoggingAssumptions, Session
from auditor.replay.semantics.steps import SentMessage


@dataclass(frozen=True)
class Outcome:
    finding: Finding
    index: SessionIndex
    assumed: LoggingAssumptions
    messages: Sequence[Message]
    """All of the protocol's."""
    cursors: Mapping[str, int]
    """The number of each role's first line that was not replayed, or of its `end` line."""
    blocked: Mapping[str, LineRef]
    witness: LineRef | None
    """The line that shows a gap in another log."""
    unread: Mapping[Channel, Sequence[SentMessage]]
    """What was sent and still has to be read."""
    offered: Callable[[str], Sequence[Message]]
    """What a role could send, do or be sent next."""
    conforms: Callable[[Session], bool | None]
    """Replays other lines. None if the search reached its bound."""
    fits_if_lossy: Callable[[str], bool | None]
    """Whether `--lossy` with this name would leave no violation. None if the search reached its bound."""
    open_families: Sequence[str] = ()
