"""From a halt's notes to its findings."""

from collections.abc import Sequence

from auditor.checking.kernel.layout import NONE, Mood, Tag
from auditor.checking.kernel.tables import Tables
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.diagnosis.first_cause import diagnose
from auditor.replay.diagnosis.waiting import ThreadName
from auditor.replay.engine.standstill import Blocked, Gap, Obstacle, Standstill, Undelivered
from auditor.replay.search.moves import threads_to_guess
from auditor.replay.semantics.session import LineRef, LoggingAssumptions
from auditor.replay.semantics.threads import Path, Thread
from auditor.sessions.rows import EventKey


def findings_of(
    notes: Sequence[tuple[int, ...]], tables: Tables, keys: Sequence[EventKey], assumed: LoggingAssumptions
) -> list[Finding] | None:
    """A finding's line is numbered by the note that cites it. None if the search has something to try."""
    halt = _Halt(tables, keys)
    for number, (tag, role, *fields) in enumerate(notes):
        halt.add(Tag(tag), LineRef(tables.roles.keys[role], number), *fields)
    standstill = halt.standstill()
    able = Mood.CAN_GUESS if standstill.has_lines_left else Mood.CAN_FINISH
    if any(halt.moods[name] & able for name in threads_to_guess(standstill, halt.stopped, assumed)):
        return None
    return diagnose(standstill, assumed)


class _Halt:
    def __init__(self, tables: Tables, keys: Sequence[EventKey]) -> None:
        self._tables, self._keys = tables, keys
        self.stopped: set[str] = set()
        self.moods: dict[ThreadName, int] = {}
        self._threads: dict[str, dict[Path, Thread]] = {}
        self._path: Path = ()
        self._blocked: dict[str, Blocked] = {}
        self._refused: list[Blocked] = []
        self._undelivered: list[Undelivered] = []
        self._behind: set[str] = set()
        self._sending: set[str] = set()
        self._last_lines: dict[str, LineRef] = {}
        self._gap: Gap | None = None

    def add(self, tag: Tag, ref: LineRef, a: int, b: int, c: int, d: int) -> None:
        match tag:
            case Tag.ROLE:
                self._add_role(ref, behind=a, sending=b, stopped=c, has_lines=d)
            case Tag.THREAD:
                self._add_thread(ref.role, node=a, mood=b, depth=c, branch=d)
            case Tag.BLOCKED:
                self._blocked[ref.role] = self._line(ref, a, b, c, d)
            case Tag.REFUSED:
                self._refused.append(self._line(ref, a, b, c, d))
            case Tag.UNDELIVERED:
                self._undelivered.append(Undelivered(self._tables.messages.keys[a], ref))
            case Tag.GAP:
                self._gap = Gap(ref.role, ref._replace(role=self._tables.roles.keys[a]))

    def standstill(self) -> Standstill:
        rank = self._tables.roles
        self._undelivered.sort(key=lambda it: (rank(it.message.receiver), rank(it.message.sender)))
        lines = tuple(self._refused), tuple(self._undelivered)
        roles = frozenset(self._behind), frozenset(self._sending)
        return Standstill(self._threads, self._blocked, *lines, *roles, self._last_lines, self._gap)

    def _add_role(self, last_line: LineRef, behind: int, sending: int, stopped: int, has_lines: int) -> None:
        for roles, member in ((self._behind, behind), (self._sending, sending), (self.stopped, stopped)):
            if member:
                roles.add(last_line.role)
        if has_lines:
            self._last_lines[last_line.role] = last_line

    def _add_thread(self, role: str, node: int, mood: int, depth: int, branch: int) -> None:
        self._path = (*self._path[: depth - 1], branch) if depth else ()
        _, monitor = self._tables.nodes.keys[node]
        self._threads.setdefault(role, {})[self._path] = Thread(monitor, bool(mood & Mood.RESTING))
        self.moods[role, self._path] = mood

    def _line(self, ref: LineRef, key: int, obstacle: int, unread: int, overdrawn: int) -> Blocked:
        _, action, peer, label = self._keys[key]
        message = None if unread == NONE else self._tables.messages.keys[unread]
        return Blocked(ref, action, peer, label, Obstacle(obstacle), message, bool(overdrawn))
