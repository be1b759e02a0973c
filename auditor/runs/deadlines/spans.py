"""The time between two lines that one instance of one role wrote."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from auditor.protocol.types import Deadline, Message
from auditor.quantities import duration_text
from auditor.replay.diagnosis import wording
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.semantics.session import LineRef
from auditor.runs.judge import RunJudgement
from auditor.runs.semantics.moves import MoveKind
from auditor.runs.states import Event


class Clock(NamedTuple):
    """Of one role in one session, in nanoseconds."""

    times: Sequence[int | None]
    resolutions: Sequence[int]
    """For each line, that of its file."""
    log_ends: Sequence[int | None]
    """For each line, the last time in the logs of the instance that wrote it, whatever the session."""


class Span(NamedTuple):
    """The time between two of a role's lines."""

    role: str
    first: int
    last: int
    taken: int
    resolution: int


class Late(NamedTuple):
    finding: Finding
    spans: list[Span]
    """The one that is over its limit, and then those in which the time went."""


class Stopwatch:
    def __init__(self, judged: RunJudgement, clocks: Mapping[str, Clock]) -> None:
        self.clocks, self._stepper = clocks, judged.halt.stepper
        self.events = {event.line: event for event in judged.events if event.line and event.move}
        self._implied: dict[tuple[str, str | None], list[int]] = {}
        """By role and label, or None for any, the lines that an implied one comes before."""
        following = dict.fromkeys(self._stepper.numbers, 0)
        for event in judged.events if self._stepper.implying else ():
            if event.line:
                following[event.role] = event.line.number + 1
                continue
            message = message_of(event)
            for label in {None, message.label if message else None}:
                self._implied.setdefault((event.role, label), []).append(following[event.role])
        self.last_lines = {ref.role: ref for ref in self.events}
        self.numbers: dict[tuple[str, str | None, str | None], list[int]] = {}
        """By role, instance and label, or None for any."""
        for log in self._stepper.logs:
            for number, (key, line) in enumerate(zip(log.keys, log.lines, strict=True)):
                for label in {None, key.label}:
                    self.numbers.setdefault((log.role, line.instance, label), []).append(number)

    def _start(self, ref: LineRef, message: Message) -> int | None:
        """The line that the deadline counts from, if `ref` stands for `message`."""
        if message.deadline is None:
            return None
        # Without its reads, a role's own time cannot be told from its waiting.
        is_own = ref.role == message.sender and self._stepper.assumed.logs_receives(ref.role)
        since = message.deadline.since
        peer = self._stepper.runs.starting_peers.get((message, ref.role))
        return self.previous(ref, since, peer) if is_own or since is not None else None

    def previous(self, ref: LineRef, label: str | None = None, peer: str | None = None) -> int | None:
        """The latest line before it by the same instance. After a role's last line, that of its last move."""
        is_logged = ref.number < len(self.clocks[ref.role].times)
        line = self._stepper.session.line(
            ref if is_logged else self.last_lines.get(ref.role, LineRef(ref.role, 0))
        )
        numbers = self.numbers.get((ref.role, line.instance, label), [])
        earlier = (numbers[it] for it in reversed(range(bisect_left(numbers, ref.number))))
        return next(
            (it for it in earlier if peer in (None, self._stepper.index.lines[ref.role][it].peer)), None
        )

    def span(self, ref: LineRef, message: Message) -> Span | None:
        """None also if an implied line, which has no time, may be the one to count from."""
        if (first := self._start(ref, message)) is None or message.deadline is None:
            return None
        implied = self._implied.get((ref.role, message.deadline.since), ())
        return (
            None
            if any(first < it <= ref.number for it in implied)
            else self.between(ref.role, first, ref.number)
        )

    def between(self, role: str, first: int, last: int) -> Span | None:
        """`last` may be one past the role's lines, for the end of its log."""
        clock = self.clocks[role]
        start, end = (
            clock.times[first],
            clock.times[last] if last < len(clock.times) else clock.log_ends[first],
        )
        resolution = max([clock.resolutions[first], *clock.resolutions[last : last + 1]])
        return None if start is None or end is None else Span(role, first, last, end - start, resolution)


def is_over(span: Span, deadline: Deadline) -> bool:
    return span.taken > deadline.limit + span.resolution


def time_taken(nanoseconds: int, resolution: int) -> str:
    return duration_text(nanoseconds) if nanoseconds else f"under {duration_text(resolution)}"


def message_of(event: Event) -> Message | None:
    return event.move.message if event.move and event.move.kind is not MoveKind.WAIT else None


def over_the_limit(span: Span, message: Message) -> str:
    assert message.deadline
    since = "its previous line" if message.deadline.since is None else wording.named(message.deadline.since)
    return f"{duration_text(span.taken)} after {since}, over the limit of {message.deadline.text}"
