"""The search for the best verdict that the missing evidence allows."""

import heapq
from collections.abc import Hashable
from enum import IntEnum
from itertools import count
from typing import NamedTuple

from auditor.network.diagnosis import diagnose, is_complete
from auditor.network.inference import InferringReplay
from auditor.network.losses import RestoringReplay
from auditor.network.moves import Move, guesses_by_thread, line_moves, restoring_moves
from auditor.network.occurrences import channels, has_impossible_line
from auditor.network.snapshot import snapshot
from auditor.network.standstill import Blocked, Obstacle, Standstill
from auditor.network.waiting import ThreadName

STATES = 2000
STATES_PER_LINE = 20

# Guesses that lead up to a bad line say most about it. Those that merely end its role's part say least.
_APTNESS = {"wrong-label": 2, "wrong-payload": 2, "guard-failed": 2, "wrong-peer": 1, "after-end": -1}


class Grade(IntEnum):
    CONFORMING = 0
    INCOMPLETE = 1
    GAP = 2
    VIOLATION = 3


class Halt(NamedTuple):
    """A replay that cannot go on by itself."""

    replay: InferringReplay
    standstill: Standstill
    grade: Grade
    explained: int
    """How many lines it has replayed."""
    doomed: bool
    """It holds a violation that no move undoes."""

    @property
    def merit(self) -> tuple[int, ...]:
        """The less, the better. A role that only waits for a guess would count as one more cause."""
        causes = diagnose(self.standstill, self.replay.evidence) if self.grade is Grade.VIOLATION else []
        aptness = sum(_APTNESS.get(finding.kind, 0) for finding in causes)
        return self.grade, -self.explained, len(causes), -aptness, self.replay.unwitnessed

    @property
    def potential(self) -> Grade:
        """The best grade that moves from here can lead to."""
        if self.doomed or self.standstill.gap:
            return Grade.VIOLATION if self.doomed else Grade.GAP
        return Grade.INCOMPLETE if self.replay.sent_in_vain else Grade.CONFORMING


class Result(NamedTuple):
    best: Halt
    gave_up: bool
    """The bound was reached while a better verdict was still possible."""


def search(start: InferringReplay, states: int | None = None) -> Result:
    """`states` stands in for STATES, where an early answer is worth more than a sure one."""
    return _Search(start, states or STATES).run()


class _Lead(NamedTuple):
    """A halt to go on from or, with a move, one that has not been reached yet."""

    halt: Halt
    move: Move | None
    depth: int
    strain: int
    """How many far-fetched moves lead here."""


class _Visit(NamedTuple):
    depth: int
    threads_tried: set[ThreadName]


class _Search:
    """Best first: by the verdict still possible, then the most lines explained, then the least assumed."""

    def __init__(self, start: InferringReplay, states: int) -> None:
        self._states = states
        self._budget = states + STATES_PER_LINE * sum(map(len, start.book.lines.values()))
        self._frontier: list[tuple[tuple[int, ...], _Lead]] = []
        self._arrivals = count()
        self._visits: dict[Hashable, _Visit] = {}
        self._best: Halt | None = None
        self._best_merit: tuple[int, ...] = ()
        # Putting lines back can give no better than a gap.
        self._goal = Grade.GAP if isinstance(start, RestoringReplay) else Grade.CONFORMING
        self._push(_Lead(_run_to_a_halt(start), None, 0, 0))

    def run(self) -> Result:
        while self._frontier and not (self._best and self._best.grade == self._goal):
            _, lead = heapq.heappop(self._frontier)
            if self._cannot_improve(lead.halt):
                continue
            if lead.move is None:
                for move in reversed(self._moves(lead)):
                    self._push(_Lead(lead.halt, move, lead.depth + 1, lead.strain + move.far_fetched))
            elif self._spend(lead):
                replay = lead.halt.replay.copy()
                lead.move.make(replay)
                self._push(lead._replace(halt=_run_to_a_halt(replay), move=None))
            else:
                return self._at_the_bound(lead.halt)
        assert self._best
        return Result(self._best, gave_up=False)

    def _at_the_bound(self, most_hopeful: Halt) -> Result:
        best, replay = self._best or most_hopeful, most_hopeful.replay
        hopeless = most_hopeful.doomed or has_impossible_line(replay.network.monitors, replay.book)
        return Result(best, gave_up=not hopeless and best.grade is not Grade.GAP)

    def _spend(self, lead: _Lead) -> bool:
        """Once only far-fetched leads are left, a long session earns no more states than a short one."""
        self._budget = (min(self._budget, self._states) if lead.strain else self._budget) - 1
        return self._budget >= 0

    def _push(self, lead: _Lead) -> None:
        halt = lead.halt
        potential = max(halt.potential, self._goal)
        order = potential, lead.strain, -halt.explained, halt.replay.unwitnessed, -next(self._arrivals)
        heapq.heappush(self._frontier, (order, lead))

    def _cannot_improve(self, halt: Halt) -> bool:
        best = self._best
        if best is None or best.grade is Grade.VIOLATION:
            return False
        return halt.doomed or (best.grade <= halt.potential and self._goal is Grade.CONFORMING)

    def _moves(self, lead: _Lead) -> list[Move]:
        """Where to go on from a halt. If it is one to judge, it is also held against the best so far."""
        halt = lead.halt
        replay, standstill = halt.replay, halt.standstill
        certain = line_moves(replay, standstill)
        if isinstance(replay, RestoringReplay):
            if not certain:
                self._consider(halt)
            return restoring_moves(replay, standstill) + certain if self._visit(lead)[1] else []
        guesses = guesses_by_thread(replay, standstill) if halt.grade else {}
        # A line that no guess lets through is best told as it stands: before a choice that nobody logged.
        only_waits = all(line.obstacle is Obstacle.WAITS for line in standstill.blocked.values())
        if not certain and (not guesses or halt.doomed or only_waits):
            self._consider(halt)
        return self._untried(lead, certain, guesses) if certain or guesses else []

    def _untried(self, lead: _Lead, certain: list[Move], guesses: dict[ThreadName, list[Move]]) -> list[Move]:
        """One thread's guesses. If they may have looped back here, the next's, so that none starves."""
        visit, is_first = self._visit(lead)
        if not is_first and lead.depth <= visit.depth:
            return []
        name = next((name for name in guesses if name not in visit.threads_tried), None)
        if name is None:
            if not certain:
                self._consider(lead.halt)
            return certain if is_first else []
        visit.threads_tried.add(name)
        return (
            guesses[name] + certain if is_first else [it._replace(far_fetched=True) for it in guesses[name]]
        )

    def _visit(self, lead: _Lead) -> tuple[_Visit, bool]:
        """The first visit to this state, and whether it is this one."""
        new = _Visit(lead.depth, set())
        visit = self._visits.setdefault(lead.halt.replay.key(), new)
        return visit, visit is new

    def _consider(self, halt: Halt) -> None:
        merit = halt.merit
        if self._best is None or halt.grade == self._goal or merit < self._best_merit:
            self._best, self._best_merit = halt, merit


def _run_to_a_halt(replay: InferringReplay) -> Halt:
    replay.run()
    standstill = snapshot(replay)
    blocked = standstill.blocked
    ended = sum(replay.cursors[role] == end and role not in blocked for role, end in replay.book.ends.items())
    doomed = bool(standstill.refused) or any(_is_hopeless(replay, line) for line in blocked.values())
    return Halt(replay, standstill, _grade(standstill), sum(replay.cursors.values()) + ended, doomed)


def _is_hopeless(replay: InferringReplay, line: Blocked) -> bool:
    role = line.ref.role
    if line.action == "recv" and (line.peer, role) not in channels(replay.network.monitors):
        return True
    return line.obstacle.final and not replay.may_act_unseen(role)


def _grade(standstill: Standstill) -> Grade:
    if standstill.has_lines_left:
        return Grade.VIOLATION
    if standstill.gap:
        return Grade.GAP
    return Grade.CONFORMING if is_complete(standstill) else Grade.INCOMPLETE
