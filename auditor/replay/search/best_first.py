"""The search for the best verdict that the missing evidence allows."""

import heapq
from collections.abc import Hashable
from enum import IntEnum
from itertools import count
from typing import NamedTuple

from auditor.replay.diagnosis.first_cause import diagnose, is_complete
from auditor.replay.diagnosis.waiting import ThreadName
from auditor.replay.engine.inference import InferringReplay
from auditor.replay.engine.losses import RestoringReplay
from auditor.replay.engine.occurrences import channels, has_impossible_line
from auditor.replay.engine.snapshot import snapshot
from auditor.replay.engine.standstill import Blocked, Obstacle, Standstill
from auditor.replay.search.moves import Move, open_moves

STATES = 2000
STATES_PER_LINE = 20

# Guesses that lead up to a bad line say most about it. Those that merely end its role's part say least.
_DETAIL = {"wrong-label": 2, "wrong-payload": 2, "guard-failed": 2, "wrong-peer": 1, "after-end": -1}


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
        causes = diagnose(self.standstill, self.replay.assumed) if self.grade is Grade.VIOLATION else []
        detail = sum(_DETAIL.get(finding.kind, 0) for finding in causes)
        return self.grade, -self.explained, len(causes), -detail, self.replay.unwitnessed

    @property
    def potential(self) -> Grade:
        """The best grade that moves from here can lead to."""
        if self.doomed or self.standstill.gap:
            return Grade.VIOLATION if self.doomed else Grade.GAP
        return Grade.INCOMPLETE if self.replay.sent_in_vain else Grade.CONFORMING


class SearchResult(NamedTuple):
    best: Halt
    gave_up: bool
    """The bound was reached while a better verdict was still possible."""


def search(start: InferringReplay, states: int | None = None) -> SearchResult:
    """`states` stands in for STATES, where an early answer is worth more than a sure one."""
    return _Search(start, states or STATES).run()


class _Candidate(NamedTuple):
    """A halt to go on from or, with a move, one that has not been reached yet."""

    halt: Halt
    move: Move | None
    depth: int
    unlikely: int
    """How many far-fetched moves lead here."""


class _Visit(NamedTuple):
    depth: int
    threads_tried: set[ThreadName]


class _Search:
    """Best first: by the verdict still possible, then the most lines explained, then the least assumed."""

    def __init__(self, start: InferringReplay, states: int) -> None:
        self._states = states
        self._budget = states + STATES_PER_LINE * sum(map(len, start.index.lines.values()))
        self._frontier: list[tuple[tuple[int, ...], _Candidate]] = []
        self._arrivals = count()
        self._visits: dict[Hashable, _Visit] = {}
        self._best: Halt | None = None
        self._best_merit: tuple[int, ...] = ()
        # Putting lines back can give no better than a gap.
        self._goal = Grade.GAP if isinstance(start, RestoringReplay) else Grade.CONFORMING
        self._push(_Candidate(_run_to_a_halt(start), None, 0, 0))

    def run(self) -> SearchResult:
        while self._frontier and not (self._best and self._best.grade == self._goal):
            _, candidate = heapq.heappop(self._frontier)
            if self._cannot_improve(candidate.halt):
                continue
            if candidate.move is None:
                for move in reversed(self._moves(candidate)):
                    self._push(
                        _Candidate(
                            candidate.halt, move, candidate.depth + 1, candidate.unlikely + move.far_fetched
                        )
                    )
            elif self._spend(candidate):
                replay = candidate.halt.replay.copy()
                candidate.move.make(replay)
                self._push(candidate._replace(halt=_run_to_a_halt(replay), move=None))
            else:
                return self._at_the_bound(candidate.halt)
        assert self._best
        return SearchResult(self._best, gave_up=False)

    def _at_the_bound(self, most_hopeful: Halt) -> SearchResult:
        best, replay = self._best or most_hopeful, most_hopeful.replay
        hopeless = most_hopeful.doomed or has_impossible_line(replay.network.monitors, replay.index)
        return SearchResult(best, gave_up=not hopeless and best.grade is not Grade.GAP)

    def _spend(self, candidate: _Candidate) -> bool:
        """Once only far-fetched candidates are left, a long session earns no more states than a short one."""
        self._budget = (min(self._budget, self._states) if candidate.unlikely else self._budget) - 1
        return self._budget >= 0

    def _push(self, candidate: _Candidate) -> None:
        halt = candidate.halt
        potential = max(halt.potential, self._goal)
        order = potential, candidate.unlikely, -halt.explained, halt.replay.unwitnessed, -next(self._arrivals)
        heapq.heappush(self._frontier, (order, candidate))

    def _cannot_improve(self, halt: Halt) -> bool:
        best = self._best
        if best is None or best.grade is Grade.VIOLATION:
            return False
        return halt.doomed or (best.grade <= halt.potential and self._goal is Grade.CONFORMING)

    def _moves(self, candidate: _Candidate) -> list[Move]:
        """Where to go on from a halt. If it is one to judge, it is also held against the best so far."""
        halt = candidate.halt
        by_thread: dict[ThreadName | None, list[Move]] = {}
        for move in open_moves(halt.replay, halt.standstill):
            by_thread.setdefault(move.thread, []).append(move)
        others = by_thread.pop(None, [])
        may_be_judged = not any(move.uses_line for move in others)
        # A line that no guess lets through is best told as it stands: before a choice that nobody logged.
        only_waits = all(line.obstacle is Obstacle.WAITS for line in halt.standstill.blocked.values())
        if may_be_judged and (not by_thread or halt.doomed or only_waits):
            self._consider(halt)
        if not (others or by_thread):
            return []
        new = _Visit(candidate.depth, set())
        visit = self._visits.setdefault(halt.replay.key(), new)
        if visit is not new and candidate.depth <= visit.depth:
            return []
        # One thread's moves. If they may have looped back here, the next's, so that none starves.
        thread = next((it for it in by_thread if it and it not in visit.threads_tried), None)
        if thread:
            visit.threads_tried.add(thread)
        elif by_thread and may_be_judged:
            self._consider(halt)
        own = by_thread.get(thread, [])
        return own + others if visit is new else [move._replace(far_fetched=True) for move in own]

    def _consider(self, halt: Halt) -> None:
        merit = halt.merit
        if self._best is None or halt.grade == self._goal or merit < self._best_merit:
            self._best, self._best_merit = halt, merit


def _run_to_a_halt(replay: InferringReplay) -> Halt:
    replay.run()
    standstill = snapshot(replay)
    blocked = standstill.blocked
    ended = sum(
        replay.cursors[role] == end and role not in blocked for role, end in replay.index.ends.items()
    )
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
