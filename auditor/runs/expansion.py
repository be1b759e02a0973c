"""Which role moves next in a state. One is enough if no other role's line can add to its moves."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from auditor.replay.semantics.session import LineRef
from auditor.runs import missing_lines
from auditor.runs.role_logs import RoleLog
from auditor.runs.semantics.moves import LineKey, MoveKind, Moves
from auditor.runs.states import State, Stepper

_LINES_RECONSIDERED = 500


class Expansion(NamedTuple):
    likely: list[State]
    """The likeliest first."""
    others: list[State]
    """Those in which a role breaks the protocol, or a line is missing."""
    is_halt: bool = False


class _Next(NamedTuple):
    log: RoleLog
    number: int
    found: Moves


class Expander:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        self._acted: deque[tuple[State, RoleLog]] = deque(maxlen=_LINES_RECONSIDERED)

    def expand(self, state: State) -> Expansion:
        stepper, undecided = self._stepper, []
        for turn in range(state.turn, state.turn + len(stepper.logs)):
            log = stepper.logs[turn := turn % len(stepper.logs)]
            if log.role in state.stopped or not (numbers := log.next_lines(state.cursors[turn])):
                continue
            lines = _to_try([_Next(log, it, stepper.moves(state, log, it)) for it in numbers])
            if not all(line.found.are_final for line in lines):
                undecided += lines
                continue
            successors = [it for line in lines for it in stepper.successors(state, *line)]
            is_taken = any(it.explained > state.explained for it in successors)
            if self._may_skip_a_line(state, log) and not (is_taken and all(map(self._is_plain_read, lines))):
                undecided += lines
                continue
            if is_taken and log.keys[lines[0].number].action != "recv":
                self._acted.append((state, log))
            return Expansion(successors, [] if is_taken else [_stopping(state, log)])
        successors = [it for line in undecided for it in stepper.successors(state, *line)]
        others = list(self._with_missing_lines(state, undecided))
        return Expansion(successors, others, not successors and not any(map(_is_after_implied_read, others)))

    def _may_skip_a_line(self, state: State, log: RoleLog) -> bool:
        """Then that line may have to wait for another role's, so the role's next logged one waits too."""
        stepper = self._stepper
        is_lossy = stepper.lost_lines_possible and missing_lines.may_lack_a_line(stepper, state, log)
        return is_lossy or log.role in stepper.implying

    def _is_plain_read(self, line: _Next) -> bool:
        key = line.log.keys[line.number]
        return key.action == "recv" and (key.role, key.label) not in self._stepper.assumed.implied

    def _with_missing_lines(self, state: State, undecided: list[_Next]) -> Iterator[State]:
        stepper = self._stepper
        if undecided and (widened := missing_lines.with_stopped_logs_going_on(stepper, state)):
            for log, number, found in undecided:
                moves = stepper.moves(widened, log, number)
                if [it.rest.term for it in moves.moves] != [it.rest.term for it in found.moves]:
                    ref = LineRef(log.role, number)
                    gap = state.gap or missing_lines.gap_shown_by(stepper, state, widened, ref)
                    yield from stepper.successors(widened._replace(gap=gap), log, number, moves)
        for log in stepper.logs if undecided and stepper.lost_lines_possible else ():
            if missing_lines.may_lack_a_line(stepper, state, log):
                yield from missing_lines.with_a_lost_line(stepper, state, log)
        for log in stepper.logs if stepper.implying else ():
            if log.role in stepper.implying:
                yield from missing_lines.with_an_implied_line(stepper, state, log)

    def with_earlier_stops(self) -> Iterator[State]:
        while self._acted:
            yield _stopping(*self._acted.pop())

    def is_stopped_for_cause(self, state: State) -> bool:
        """Whether the next line of each stopped role still cannot be taken."""
        stepper = self._stepper
        return not any(
            after.explained > state.explained
            for log, cursor in zip(stepper.logs, state.cursors, strict=True)
            if log.role in state.stopped
            for number in log.next_lines(cursor)
            for after in stepper.successors(state, log, number, stepper.moves(state, log, number))
        )

    def lines_held_up(self, state: State) -> int:
        """How many lines of other roles surely lie behind a read of what a stopped role has not sent."""
        stepper, lines = self._stepper, 0
        for log, cursor in zip(stepper.logs, state.cursors, strict=True):
            if isinstance(cursor, int) and log.role not in state.stopped and not stepper.index.repeats:
                firsts = [len(log.lines)]
                for channel in ((role, log.role) for role in state.stopped):
                    reads = stepper.index.receives.get(channel, [])
                    firsts += reads[bisect_left(reads, cursor) + len(state.sources.get(channel, ())) :][:1]
                lines += len(log.lines) - min(firsts)
        return lines

    def halted_lines(self, state: State) -> list[LineKey]:
        """The next lines that have no move: first those that never will."""
        stepper = self._stepper
        lines = [
            (stepper.moves(state, log, number), log.keys[number])
            for log, cursor in zip(stepper.logs, state.cursors, strict=True)
            for number in log.next_lines(cursor)
        ]
        return [key for found, key in sorted(lines, key=lambda it: (bool(it[0].moves), not it[0].are_final))]


def _is_after_implied_read(state: State) -> bool:
    """Then the state before it is no halt: a finding must not rest on a read that needs no line."""
    event = state.latest
    is_read = event is not None and event.move is not None and event.move.kind is MoveKind.READ
    return is_read and event is not None and event.line is None and not state.put_back


def _stopping(state: State, log: RoleLog) -> State:
    return state._replace(stopped=state.stopped | {log.role})


def _to_try(lines: list[_Next]) -> list[_Next]:
    """Among lines in an open order, nothing is lost by taking a read that has only one meaning first."""
    for line in lines if len(lines) > 1 else ():
        is_plain_read = line.found.are_final and [it.kind for it in line.found.moves] == [MoveKind.READ]
        if is_plain_read and sum(it.log.keys[it.number] == line.log.keys[line.number] for it in lines) == 1:
            return [line]
    return lines
