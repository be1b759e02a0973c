"""Whether a judged session was late. Only times that one instance of one role wrote are compared."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from auditor.protocol.types import Deadline, Message
from auditor.quantities import duration_text
from auditor.replay.diagnosis import wording
from auditor.replay.diagnosis.findings import Finding, Wait
from auditor.replay.search.best_first import Grade
from auditor.replay.semantics.session import LineRef
from auditor.runs.diagnosis import Halt, waits_along
from auditor.runs.judge import RunJudgement, best_on_time, fits_as_well, protocol_name_in
from auditor.runs.semantics import terms
from auditor.runs.semantics.avoiding import Effect, must_fail
from auditor.runs.semantics.finishing import Task
from auditor.runs.semantics.moves import MoveKind, Rest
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


class Timing(NamedTuple):
    late: Finding | None
    unchecked: int
    """How many of the run's deadlines had no times to check."""


def may_be_late(judged: RunJudgement) -> bool:
    """Any other violation comes first. And where a line is lost, the one before a send is not known."""
    is_settled = judged.result.grade is Grade.VIOLATION or judged.result.at_bound
    return judged.halt.stepper.runs.has_deadlines and not (is_settled or judged.halt.state.put_back)


def check_deadlines(judged: RunJudgement, clocks: Mapping[str, Clock]) -> Timing:
    return _Timer(judged, clocks).timing()


def late_spans(judged: RunJudgement, clocks: Mapping[str, Clock]) -> list[Span]:
    """Behind a `late` finding: the span that is over its limit, and then those in which the time went."""
    timer = _Timer(judged, clocks)
    return timer.spans if timer.timing().late else []


class _Timer:
    def __init__(self, judged: RunJudgement, clocks: Mapping[str, Clock]) -> None:
        self._judged, self._clocks, self._stepper = judged, clocks, judged.halt.stepper
        self._events = {event.line: event for event in judged.events if event.line and event.move}
        self.spans: list[Span] = []
        self._implied: dict[tuple[str, str | None], list[int]] = {}
        """By role and label, or None for any, the lines that an implied one comes before."""
        following = dict.fromkeys(self._stepper.numbers, 0)
        for event in judged.events if self._stepper.implying else ():
            if event.line:
                following[event.role] = event.line.number + 1
                continue
            message = _message_of(event)
            for label in {None, message.label if message else None}:
                self._implied.setdefault((event.role, label), []).append(following[event.role])
        self._last_lines = {ref.role: ref for ref in self._events}
        self._numbers: dict[tuple[str, str | None, str | None], list[int]] = {}
        """By role, instance and label, or None for any."""
        for log in self._stepper.logs:
            for number, (key, line) in enumerate(zip(log.keys, log.lines, strict=True)):
                for label in {None, key.label}:
                    self._numbers.setdefault((log.role, line.instance, label), []).append(number)

    def timing(self) -> Timing:
        is_checked: dict[LineRef, bool] = {}
        is_late = False
        for ref, event in self._events.items():
            if (message := _message_of(event)) and message.deadline:
                span = self._span(ref, message)
                is_checked[event.source or ref] = is_checked.get(event.source or ref, False) or bool(span)
                is_late |= bool(span and self._is_over(span, message.deadline))
        late = (self._late_line() if is_late else None) or self._overdue()
        late = late and replace(late, protocol_name=protocol_name_in(self._judged.result))
        return Timing(late, sum(not it for it in is_checked.values()))

    def _start(self, ref: LineRef, message: Message) -> int | None:
        """The line that the deadline counts from, if `ref` stands for `message`."""
        if message.deadline is None:
            return None
        # Without its reads, a role's own time cannot be told from its waiting.
        is_own = ref.role == message.sender and self._stepper.assumed.logs_receives(ref.role)
        since = message.deadline.since
        peer = self._stepper.runs.starting_peers.get((message, ref.role))
        return self._previous(ref, since, peer) if is_own or since is not None else None

    def _previous(self, ref: LineRef, label: str | None = None, peer: str | None = None) -> int | None:
        """The latest line before it by the same instance. After a role's last line, that of its last move."""
        is_logged = ref.number < len(self._clocks[ref.role].times)
        line = self._stepper.session.line(
            ref if is_logged else self._last_lines.get(ref.role, LineRef(ref.role, 0))
        )
        numbers = self._numbers.get((ref.role, line.instance, label), [])
        earlier = (numbers[it] for it in reversed(range(bisect_left(numbers, ref.number))))
        return next(
            (it for it in earlier if peer in (None, self._stepper.index.lines[ref.role][it].peer)), None
        )

    def _span(self, ref: LineRef, message: Message) -> Span | None:
        """None also if an implied line, which has no time, may be the one to count from."""
        if (first := self._start(ref, message)) is None or message.deadline is None:
            return None
        implied = self._implied.get((ref.role, message.deadline.since), ())
        return (
            None
            if any(first < it <= ref.number for it in implied)
            else self._between(ref.role, first, ref.number)
        )

    def _between(self, role: str, first: int, last: int) -> Span | None:
        """`last` may be one past the role's lines, for the end of its log."""
        clock = self._clocks[role]
        start, end = (
            clock.times[first],
            clock.times[last] if last < len(clock.times) else clock.log_ends[first],
        )
        return None if start is None or end is None else Span(role, first, last, end - start)

    def _is_over(self, span: Span, deadline: Deadline) -> bool:
        resolutions = self._clocks[span.role].resolutions
        return span.taken > deadline.limit + max(resolutions[span.first], *resolutions[span.last :][:1], 0)

    # A line that came too late.

    def _late_line(self) -> Finding | None:
        """The first that no run which fits as well can excuse, along with those before it."""
        # A late send explains a late read, so sends are looked at first.
        late = sorted(self._late_lines(), key=lambda it: self._stepper.session.line(it[0]).action == "recv")
        if self._may_be_excused(late):
            counts = range(1, len(late) + 1)
            late = late[
                bisect_left(counts, True, key=lambda n: not fits_as_well(self._judged, dict(late[:n]))) :
            ]
        if not late:
            return None
        ref, messages = late[0]
        message = _message_of(self._events[ref])
        if message not in messages:
            message = min(messages, key=lambda it: (it.position.line, it.position.column))
        assert message
        span = self._span(ref, message)
        assert span
        self.spans.append(span)
        return (self._late_send if ref.role == message.sender else self._late_read)(span, message)

    def _late_lines(self) -> list[tuple[LineRef, frozenset[Message]]]:
        return [(ref, found) for ref, event in self._events.items() if (found := self._too_late_for(event))]

    def _may_be_excused(self, late: list[tuple[LineRef, frozenset[Message]]]) -> bool:
        runs, (ref, messages) = self._stepper.runs, late[0]
        has_giveup = any(key.action == "giveup" for log in self._stepper.logs for key in log.keys)
        is_whole = self._judged.result.grade is Grade.CONFORMING and not self._stepper.assumed.unlogged
        is_whole = is_whole and not self._stepper.implying
        is_certain = len(messages) == len(runs.messages_like(_message_of(self._events[ref])))
        return has_giveup or not (is_whole and is_certain) or bool(self._stepper.index.repeats)

    def _too_late_for(self, event: Event) -> frozenset[Message]:
        spans = (
            (it, self._span(event.line, it))
            for it in self._stepper.runs.messages_like(_message_of(event))
            if event.line
        )
        return frozenset(
            it for it, span in spans if span and it.deadline and self._is_over(span, it.deadline)
        )

    def _late_send(self, span: Span, message: Message) -> Finding:
        waits, spender = self._where_it_went(span)
        text = f"{span.role} {wording.acts([message], past=True)} {_over_the_limit(span, message)}"
        if waits:
            spent = f", and {spender.role} took {duration_text(spender.taken)}" if spender else ""
            text += f"; most of that it waited for {waits[0].peer}{spent}"
        ref, waiting_on = LineRef(span.role, span.last), waits[-1].peer if waits else None
        return Finding("late", text, ref, message.position, span.role, waiting_on, chain=waits)

    def _late_read(self, span: Span, message: Message) -> Finding:
        ref = LineRef(span.role, span.last)
        read = wording.action_text("recv", message.sender, message.label)
        text, source = f"{span.role} {read} {_over_the_limit(span, message)}", self._events[ref].source
        if (own := source and self._span(source, message)) and own.taken < span.taken:
            self.spans.append(own)
            text += f"; {own.role} took {duration_text(own.taken)}, so the rest was lost between the two"
        return Finding("late", text, ref, message.position, None, message.sender)

    def _where_it_went(self, span: Span) -> tuple[tuple[Wait, ...], Span | None]:
        """Who waited for whom, and the span of the last of them if its log has one."""
        waits: list[Wait] = []
        current: Span | None = span
        while current and (event := self._longest_wait(current)) and (message := _message_of(event)):
            if message.sender in (span.role, *(it.peer for it in waits)):
                break
            waits.append(Wait(current.role, message.sender, (message.label,), False))
            current = event.source and self._answering(event.source, current.role)
            self.spans += [current] if current else []
        return tuple(waits), current

    def _longest_wait(self, span: Span) -> Event | None:
        """A read from the peer that the role waited for during over half of the span, if there is one."""
        waited: dict[str, list[tuple[int, int]]] = {}
        session = self._stepper.session
        instance = session.line(LineRef(span.role, span.first)).instance
        for number in range(span.first + 1, span.last + 1):
            ref = LineRef(span.role, number)
            line, previous = session.line(ref), self._previous(ref)
            step = None if previous is None else self._between(span.role, previous, number)
            if step and line.action == "recv" and line.instance == instance and ref in self._events:
                waited.setdefault(line.peer or "", []).append((step.taken, number))
        for waits in waited.values():
            if 2 * sum(taken for taken, _ in waits) > span.taken:
                return self._events[LineRef(span.role, max(waits)[1])]
        return None

    def _answering(self, answer: LineRef, asker: str) -> Span | None:
        """From when its role last read from `asker`, or else from its first line."""
        session = self._stepper.session
        own = self._numbers[answer.role, session.line(answer).instance, None]
        earlier = [LineRef(answer.role, it) for it in own if it < answer.number]
        asked = [it for it in earlier if session.line(it)[:2] == ("recv", asker)]
        return (
            self._between(answer.role, (asked or earlier[:1])[-1].number, answer.number) if earlier else None
        )

    # A send that never came.

    def _overdue(self) -> Finding | None:
        """Of several, that of the role furthest down the chain of waiting."""
        if self._judged.result.grade is not Grade.INCOMPLETE:
            return None
        halt, states = self._judged.halt, self._judged.result.best
        if late := self._late_lines():
            on_time = best_on_time(self._judged, dict(late))
            if on_time.grade is Grade.INCOMPLETE and not on_time.at_bound:
                halt, states = Halt(self._stepper, on_time.best[0], on_time.best), on_time.best
        if not all(any(self._overdue_tasks(state.rest)) for state in states):
            return None
        return self._never_sent(halt, next(self._overdue_tasks(halt.state.rest)))

    def _overdue_tasks(self, rest: Rest) -> Iterator[Task]:
        for task in rest.tasks:
            message = task.term.message if isinstance(task.term, terms.Send) else None
            if (
                message
                and self._span_so_far(message)
                and must_fail(rest.term, partial(self._effect, message))
            ):
                yield task

    def _span_so_far(self, message: Message) -> Span | None:
        """Up to the end of its sender's log, if that is past its deadline."""
        clock = self._clocks.get(message.sender)
        span = clock and self._span(LineRef(message.sender, len(clock.times)), message)
        return span if span and message.deadline and self._is_over(span, message.deadline) else None

    def _effect(self, overdue: Message, other: Message, is_unsent: bool) -> Effect:
        """A line from which the deadline would count anew excuses it."""
        role, since = overdue.sender, overdue.deadline and overdue.deadline.since
        if is_unsent and other.sender == role and self._span_so_far(other):
            return Effect.FAILS
        is_own_line = role in (other.channel if is_unsent else [other.receiver])
        peer = self._stepper.runs.starting_peers.get((overdue, role), role)
        return (
            Effect.EXCUSES
            if is_own_line and since in (None, other.label) and peer in other.channel
            else Effect.NONE
        )

    def _never_sent(self, halt: Halt, task: Task) -> Finding:
        role, chain = task.role, task.chain()
        owed = [it for it in halt.alternatives(task) if self._span_so_far(it)]
        span = self._span_so_far(owed[0])
        assert span
        self.spans.append(span)
        text = (
            f"{role} never {wording.acts(owed, past=True)}, though its log goes on until "
            f"{_over_the_limit(span, owed[0])}"
        )
        waiting_on = chain[-1].role if chain[-1].role != role else None
        expected = tuple(wording.as_expected(it, role) for it in owed)
        ref = self._last_lines.get(role, LineRef(role, span.first))
        return Finding("late", text, ref, owed[0].position, role, waiting_on, expected, waits_along(chain))


def _message_of(event: Event) -> Message | None:
    return event.move.message if event.move and event.move.kind is not MoveKind.WAIT else None


def _over_the_limit(span: Span, message: Message) -> str:
    assert message.deadline
    since = "its previous line" if message.deadline.since is None else wording.named(message.deadline.since)
    return f"{duration_text(span.taken)} after {since}, over the limit of {message.deadline.text}"
