"""The search for the run that fits a session best.

Lines are taken one at a time. Where a line has several moves, the likeliest is tried first and the others
wait. States that assume less come first: those that fit the lines as they stand, then those that need lines
which the logs lack, then those in which one role breaks the protocol, then two.

A session with no fit would have every guess tried. So a search that takes long looks at one or two roles
alone, which mostly shows at once that nothing better can be found.
"""

import heapq
from collections.abc import Hashable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

from auditor.replay.search.best_first import Grade
from auditor.runs.expansion import Expander
from auditor.runs.semantics.terms import Roles
from auditor.runs.states import State, Stepper

STATES = 20_000
STATES_PER_LINE = 50
MOST_GROWTH = 2000
"""Of what is left of the protocol, in terms. It grows with unread messages and abandoned blocks."""
_TERMS_THAT_COST_A_STATE = 40
_MOST_TIED = 16
_MOST_PARTS_TRIED = 24


class SearchResult(NamedTuple):
    grade: Grade
    best: Sequence[State]
    """The equally good states at which it halted, the likeliest first. None only at the bound."""
    at_bound: bool = False
    """The bound was reached while a better grade was still possible."""


class Search:
    def __init__(
        self, stepper: Stepper, *, wanted: Grade = Grade.VIOLATION, states: int | None = None
    ) -> None:
        """It looks for no worse grade than `wanted`. `states` is a bound in place of the usual one."""
        self._stepper, self._wanted, self._is_hurried = stepper, wanted, states is not None
        usual = STATES + STATES_PER_LINE * stepper.lines
        # Where lines may be lost, the bound gives the same verdict as success does.
        self._budget = states or (usual // 10 if stepper.lost_lines_possible else usual)
        self._short_budget = 500 + 3 * stepper.lines
        """Enough for a session with a few wrong guesses."""
        self._spent = 0
        self._expander = Expander(stepper)
        self._frontier: list[tuple[tuple[int, ...], State]] = []
        self._arrivals = count()
        self._seen: set[Hashable] = set()
        self._furthest = stepper.start()
        self._best: list[State] = []
        self._best_rank: tuple[int, ...] = (len(Grade),)
        self._floor = Grade.CONFORMING
        """No better grade is possible."""
        self._parts_tried: set[Roles] = set()

    def run(self) -> SearchResult:
        self._push(self._furthest)
        at_bound, next_look = False, self._short_budget
        while self._has_more() and not (at_bound := self._spent >= self._budget):
            if self._spent >= next_look and not self._is_hurried:
                self._raise_floor()
                next_look *= 3
            else:
                self._follow(heapq.heappop(self._frontier)[1])
        if not at_bound and self._best_rank[0] >= self._wanted == Grade.VIOLATION:
            self._find_best_violation()
        at_bound |= self._best_rank[0] >= Grade.VIOLATION and self._stepper.left_moves_out
        best = sorted(self._best, key=_unlikelihood)[:_MOST_TIED]
        at_bound |= not best and self._wanted == Grade.VIOLATION
        return SearchResult(Grade(min(self._best_rank[0], Grade.VIOLATION)), best, at_bound)

    def _has_more(self) -> bool:
        """Whether a state is left that may lead to a better grade than has been found."""
        worst = min(Grade.GAP, self._wanted, self._best_rank[0] - 1)
        return bool(self._frontier) and self._frontier[0][0][0] <= worst

    def _find_best_violation(self) -> None:
        """That there is one is certain, so this settles for the best that it finds in a short while."""
        self._floor, enough = Grade.VIOLATION, self._spent + self._short_budget
        self._budget += self._short_budget
        self._reorder()
        while (self._frontier or self._stop_others_instead()) and self._spent < (
            enough if self._best else self._budget
        ):
            self._follow(heapq.heappop(self._frontier)[1])

    def _push(self, state: State) -> None:
        grade = max(_best_possible(state), self._floor)
        order = grade, max(1, len(state.stopped)), -state.explained, state.lost_lines, -next(self._arrivals)
        heapq.heappush(self._frontier, (order, state))

    def _reorder(self) -> None:
        waiting, self._frontier = sorted(self._frontier, key=lambda it: -it[0][-1]), []
        for _, state in waiting:
            self._push(state)

    def _follow(self, state: State) -> None:
        """Goes on with the likeliest successor for as long as there is one that assumes no more."""
        while (key := self._stepper.key(state)) not in self._seen:
            self._seen.add(key)
            growth = max(0, state.rest.term.size - self._stepper.runs.term.size)
            self._spent += self._budget if growth > MOST_GROWTH else 1 + growth // _TERMS_THAT_COST_A_STATE
            if self._spent >= self._budget:
                return self._push(state)
            if state.stopped and self._cannot_improve(state):
                return None
            self._furthest = state if state.explained > self._furthest.explained else self._furthest
            likely, others, is_halt = self._expander.expand(state)
            if is_halt:
                self._consider(state)
            goes_on = bool(likely) and (likely[0].gap is None) == (state.gap is None)
            for other in [*others, *reversed(likely[goes_on:])]:
                self._push(other)
            if not goes_on:
                return None
            state = likely[0]
        return None

    def _cannot_improve(self, state: State, held_up: int = 0) -> bool:
        logs = zip(self._stepper.logs, state.cursors, strict=True)
        lost = held_up + sum(len(log.left(cursor)) for log, cursor in logs if log.role in state.stopped)
        return (
            Grade.VIOLATION,
            2 * _overrules_a_chooser(state),
            lost - self._stepper.lines,
        ) > self._best_rank

    def _consider(self, state: State) -> None:
        """A state from which no line can be taken."""
        if state.explained < self._stepper.lines:
            if state.rest.overtaken or not self._expander.is_stopped_for_cause(state):
                return
            doubts = 2 * _overrules_a_chooser(state) + self._hides_impossible_line(state)
            rank: tuple[int, ...] = Grade.VIOLATION, doubts, -state.explained
        elif state.gap:
            rank = (Grade.GAP,)
        else:
            rank = (Grade.INCOMPLETE if state.rest.way_to_finish.lines else Grade.CONFORMING,)
        if rank < self._best_rank:
            self._best, self._best_rank = [state], rank
        elif rank == self._best_rank:
            self._best.append(state)

    def _hides_impossible_line(self, state: State) -> bool:
        """Where the order is open, a run can explain many lines by leaving the instance at fault for last."""
        stepper = self._stepper
        return any(
            all(stepper.is_in_protocol(log, it) for it in log.next_lines(cursor))
            and not all(stepper.is_in_protocol(log, it) for it in log.left(cursor))
            for log, cursor in zip(stepper.logs, state.cursors, strict=True)
            if not isinstance(cursor, int)
        )

    def _raise_floor(self) -> None:
        """No run fits all the logs better than one fits a few of them, and those are quick to search."""
        stepper = self._stepper
        parts = (it for it in self._doubtful_roles() if it not in self._parts_tried)
        for roles in islice(parts, _MOST_PARTS_TRIED):
            if self._floor >= min(self._best_rank[0], Grade.VIOLATION):
                break
            self._parts_tried.add(roles)
            part = stepper.restricted_to(roles)
            result = Search(part, wanted=Grade.GAP, states=500 + 3 * part.lines).run()
            self._floor = self._floor if result.at_bound else max(self._floor, result.grade)
        self._reorder()

    def _doubtful_roles(self) -> Iterator[Roles]:
        """One or two at a time, from where the search got furthest."""
        stepper, state = self._stepper, self._furthest
        logged = [log.role for log in stepper.logs if log.role not in stepper.assumed.unlogged]
        halted = self._expander.halted_lines(state)
        pairs = [(it.role, it.peer) for it in halted] + [(it.role, None) for it in state.rest.tasks]
        first = [role for role in dict.fromkeys(role for pair in pairs for role in pair) if role in logged]
        parts = [
            *([it] for it in first[:8]),
            *pairs[:8],
            *([it, other] for other in logged for it in first[:1]),
        ]
        found = dict.fromkeys(frozenset(it for it in part if it and it in logged) for part in parts)
        return (roles for roles in found if 0 < len(roles) < len(logged))

    def _stop_others_instead(self) -> bool:
        """A line that was taken may have ruled out another role's, and be the one at fault itself."""
        if all(map(self._is_beyond_doubt, self._best)):
            return False
        for state in self._expander.with_earlier_stops():
            if not self._cannot_improve(state, self._expander.lines_held_up(state)):
                self._push(state)
        return bool(self._frontier)

    def _is_beyond_doubt(self, state: State) -> bool:
        """Whether no other run could take the lines at which this one halts."""
        stepper = self._stepper
        return not any(
            stepper.is_in_protocol(log, number) and (log.role in state.stopped or state.rest.silent_readers)
            for log, cursor in zip(stepper.logs, state.cursors, strict=True)
            for number in log.next_lines(cursor)
        )


def _unlikelihood(state: State) -> tuple[int, ...]:
    """A line is more likely part of a retry than of the attempt that was given up on."""
    late_work = sum(event.move.is_abandoned for event in state.events() if event.move)
    return late_work, state.rest.way_to_finish.lines, state.lost_lines


def _best_possible(state: State) -> Grade:
    return Grade.VIOLATION if state.stopped else Grade.GAP if state.gap else Grade.CONFORMING


def _overrules_a_chooser(state: State) -> bool:
    """A role that makes a choice is not at fault for what another role guessed about it."""
    return not state.presumed.isdisjoint(state.stopped)
