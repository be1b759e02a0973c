"""The search for the run that fits a session best.

Lines are taken one at a time. Where a line has several moves, the likeliest is tried first and the others
wait. States that assume less come first: those that fit the lines as they stand, then those that need lines
which the logs lack, then those in which one role breaks the protocol, then two.
"""

import heapq
from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from auditor.replay.search.best_first import Grade
from auditor.replay.semantics.session import LineRef
from auditor.runs import missing_lines
from auditor.runs.role_logs import RoleLog
from auditor.runs.semantics.moves import MoveKind, Moves
from auditor.runs.states import State, Stepper

STATES = 20_000
STATES_PER_LINE = 50
MOST_GROWTH = 2000
"""Of what is left of the protocol, in terms. It grows with unread messages and abandoned blocks."""
_TERMS_THAT_COST_A_STATE = 40
_LINES_RECONSIDERED = 500
_MOST_TIED = 16


class SearchResult(NamedTuple):
    grade: Grade
    best: Sequence[State]
    """The equally good states at which it halted, the nearest to finishing first. None only at the bound."""
    at_bound: bool = False
    """The bound was reached while a better grade was still possible."""


class _Next(NamedTuple):
    log: RoleLog
    number: int
    found: Moves


class Search:
    def __init__(
        self, stepper: Stepper, *, wanted: Grade = Grade.VIOLATION, states: int | None = None
    ) -> None:
        """It looks for no worse grade than `wanted`. Finding the best violation has a budget of its own."""
        self._stepper, self._wanted = stepper, wanted
        usual = STATES + STATES_PER_LINE * stepper.lines
        # Where lines may be lost, the bound gives the same verdict as success does.
        self._budget = self._whole_budget = states or (usual // 10 if stepper.lost_lines_possible else usual)
        self._frontier: list[tuple[tuple[int, ...], State]] = []
        self._arrivals = count()
        self._seen: set[Hashable] = set()
        self._could_have_stopped: deque[tuple[State, str]] = deque(maxlen=_LINES_RECONSIDERED)
        self._best: list[State] = []
        self._best_rank: tuple[int, ...] = (len(Grade),)

    def run(self) -> SearchResult:
        self._push(self._stepper.start())
        is_violation = False
        while self._best_rank[0] > Grade.CONFORMING and (self._frontier or self._stop_others_instead()):
            grade = self._best_rank[0]
            if grade == Grade.GAP or self._frontier[0][0][0] > min(grade, self._wanted):
                break
            state = heapq.heappop(self._frontier)[1]
            if state.stopped and not is_violation:
                is_violation, self._budget = True, self._whole_budget
            if self._budget <= 0:
                return self._result(at_bound=not (is_violation and self._best))
            self._follow(state)
        return self._result(at_bound=self._best_rank[0] >= Grade.VIOLATION and self._stepper.left_moves_out)

    def _result(self, at_bound: bool) -> SearchResult:
        best = sorted(self._best, key=lambda state: state.rest.way_to_finish.lines)[:_MOST_TIED]
        return SearchResult(Grade(min(self._best_rank[0], Grade.VIOLATION)), best, at_bound)

    def _push(self, state: State) -> None:
        assumed = len(state.stopped) or state.lost_lines
        order = _best_possible(state), assumed, -state.explained, -next(self._arrivals)
        heapq.heappush(self._frontier, (order, state))

    def _follow(self, state: State) -> None:
        """Goes on with the likeliest successor for as long as there is one."""
        while (key := self._stepper.key(state)) not in self._seen:
            self._seen.add(key)
            growth = max(0, state.rest.term.size - self._stepper.runs.term.size)
            self._budget = (
                0 if growth > MOST_GROWTH else self._budget - 1 - growth // _TERMS_THAT_COST_A_STATE
            )
            if state.stopped and self._cannot_improve(state):
                return
            successors = self._successors(state)
            for other in reversed(successors[1:] if self._budget > 0 else successors):
                self._push(other)
            if not successors or self._budget <= 0:
                return
            state = successors[0]

    def _cannot_improve(self, state: State) -> bool:
        logs = zip(self._stepper.logs, state.cursors, strict=True)
        lost = sum(len(log.left(cursor)) for log, cursor in logs if log.role in state.stopped)
        return (Grade.VIOLATION, _overrules_a_chooser(state), lost - self._stepper.lines) > self._best_rank

    def _successors(self, state: State) -> list[State]:
        """Those that assume no more than `state` does. Any others are left for later."""
        stepper, undecided = self._stepper, []
        for turn in range(state.turn, state.turn + len(stepper.logs)):
            log = stepper.logs[turn := turn % len(stepper.logs)]
            if log.role in state.stopped or not (numbers := log.next_lines(state.cursors[turn])):
                continue
            lines = _to_try([_Next(log, it, stepper.moves(state, log, it)) for it in numbers])
            if not self._is_final(state, lines):
                undecided += lines
                continue
            successors = [it for line in lines for it in stepper.successors(state, *line)]
            if not any(it.explained > state.explained for it in successors):
                self._push(state._replace(stopped=state.stopped | {log.role}))
            elif log.keys[lines[0].number].action != "recv":
                self._could_have_stopped.append((state, log.role))
            return successors
        successors = [it for line in undecided for it in stepper.successors(state, *line)]
        for other in self._with_missing_lines(state, undecided):
            self._push(other)
        if not successors:
            self._consider(state)
        return successors

    def _is_final(self, state: State, lines: list[_Next]) -> bool:
        stepper, log = self._stepper, lines[0].log
        if stepper.lost_lines_possible and missing_lines.may_lack_a_line(stepper, state, log):
            return False
        return all(line.found.are_final for line in lines)

    def _with_missing_lines(self, state: State, undecided: list[_Next]) -> Iterator[State]:
        stepper = self._stepper
        if undecided and (widened := missing_lines.with_stopped_logs_going_on(stepper, state)):
            for log, number, found in undecided:
                moves = stepper.moves(widened, log, number)
                if len(moves.moves) > len(found.moves):
                    ref = LineRef(log.role, number)
                    gap = state.gap or missing_lines.gap_shown_by(stepper, state, widened, ref)
                    yield from stepper.successors(widened._replace(gap=gap), log, number, moves)
        for log in stepper.logs if undecided and stepper.lost_lines_possible else ():
            if missing_lines.may_lack_a_line(stepper, state, log):
                yield from missing_lines.with_a_lost_line(stepper, state, log)

    def _consider(self, state: State) -> None:
        """A state from which no line can be taken."""
        if state.explained < self._stepper.lines:
            if not self._is_stopped_for_cause(state):
                return
            rank: tuple[int, ...] = Grade.VIOLATION, _overrules_a_chooser(state), -state.explained
        elif state.gap:
            rank = (Grade.GAP,)
        else:
            rank = (Grade.INCOMPLETE if state.rest.way_to_finish.lines else Grade.CONFORMING,)
        if rank < self._best_rank:
            self._best, self._best_rank = [state], rank
        elif rank == self._best_rank:
            self._best.append(state)

    def _is_stopped_for_cause(self, state: State) -> bool:
        """Whether the next line of each stopped role still cannot be taken."""
        stepper = self._stepper
        return not any(
            after.explained > state.explained
            for log, cursor in zip(stepper.logs, state.cursors, strict=True)
            if log.role in state.stopped
            for number in log.next_lines(cursor)
            for after in stepper.successors(state, log, number, stepper.moves(state, log, number))
        )

    def _stop_others_instead(self) -> bool:
        """A line that was taken may have ruled out another role's, and be the one at fault itself."""
        earlier = list(self._could_have_stopped)
        self._could_have_stopped.clear()
        if self._best_rank[0] < Grade.VIOLATION or self._wanted < Grade.VIOLATION:
            return False
        if all(map(self._is_beyond_doubt, self._best)):
            return False
        for state, role in earlier:
            if not self._cannot_improve(stopped := state._replace(stopped=state.stopped | {role})):
                self._push(stopped)
        return bool(self._frontier)

    def _is_beyond_doubt(self, state: State) -> bool:
        """Whether no other run could take the lines at which this one halts."""
        stepper = self._stepper
        return not any(
            is_in_protocol(stepper, log, number) and (log.role in state.stopped or state.rest.silent_readers)
            for log, cursor in zip(stepper.logs, state.cursors, strict=True)
            for number in log.next_lines(cursor)
        )


def is_in_protocol(stepper: Stepper, log: RoleLog, number: int) -> bool:
    """False for a line about a message or a step that the protocol has nowhere."""
    role, action, peer, label = log.keys[number]
    channel = {"send": (role, peer or ""), "recv": (peer or "", role), "step": (role, role)}.get(action)
    return channel is None or (channel, label) in stepper.runs.messages_by_label


def _to_try(lines: list[_Next]) -> list[_Next]:
    """Among lines in an open order, nothing is lost by taking a read that has only one meaning first."""
    for line in lines if len(lines) > 1 else ():
        keys = [it.log.keys[it.number] for it in lines]
        if [it.kind for it in line.found.moves] == [MoveKind.READ] and keys.count(
            line.log.keys[line.number]
        ) == 1:
            return [line]
    return lines


def _best_possible(state: State) -> Grade:
    return Grade.VIOLATION if state.stopped else Grade.GAP if state.gap else Grade.CONFORMING


def _overrules_a_chooser(state: State) -> bool:
    """A role that makes a choice is not at fault for what another role guessed about it."""
    return not state.presumed.isdisjoint(state.stopped)
