"""The search for the best verdict that the missing evidence allows."""

import heapq
from collections.abc import Hashable
from enum import IntEnum
from itertools import count
from typing import NamedTuple

from auditor.network.diagnosis import is_complete
from auditor.network.inference import InferringReplay
from auditor.network.losses import RestoringReplay
from auditor.network.moves import Move, guesses_by_thread, line_moves, restoring_moves
from auditor.network.snapshot import snapshot
from auditor.network.standstill import Standstill
from auditor.network.waiting import ThreadName

STATES = 2000
STATES_PER_LINE = 20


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
    def merit(self) -> tuple[int, int, int]:
        """The less, the better."""
        return self.grade, -self.explained, self.replay.unwitnessed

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


def search(start: InferringReplay) -> Result:
    return _Search(start).run()


class _Search:
    def __init__(self, start: InferringReplay) -> None:
        self._budget = STATES + STATES_PER_LINE * sum(map(len, start.book.lines.values()))
        self._frontier: list[tuple[tuple[int, ...], int, Halt]] = []
        self._arrivals = count()
        self._tried: dict[Hashable, set[ThreadName]] = {}
        self._best: Halt | None = None
        # Putting lines back can give no better than a gap.
        self._goal = Grade.GAP if isinstance(start, RestoringReplay) else Grade.CONFORMING
        self._push(start, 0)

    def run(self) -> Result:
        while self._frontier:
            _, strain, halt = heapq.heappop(self._frontier)
            if self._cannot_improve(halt):
                continue
            if self._budget <= 0:
                best = self._best or halt
                return Result(best, gave_up=not halt.doomed and best.grade is not Grade.GAP)
            moves = self._moves(halt)
            if self._best and self._best.grade == self._goal:
                break
            for move in reversed(moves):
                replay = halt.replay.copy()
                move.make(replay)
                self._push(replay, strain + move.far_fetched)
        assert self._best
        return Result(self._best, gave_up=False)

    def _push(self, replay: InferringReplay, strain: int) -> None:
        self._budget -= 1
        halt = _run_to_a_halt(replay)
        order = (
            max(halt.potential, self._goal),
            strain,
            -halt.explained,
            replay.unwitnessed,
            -next(self._arrivals),
        )
        heapq.heappush(self._frontier, (order, strain, halt))

    def _cannot_improve(self, halt: Halt) -> bool:
        best = self._best
        return best is not None and best.grade < Grade.VIOLATION and best.grade <= halt.potential

    def _moves(self, halt: Halt) -> list[Move]:
        """Where to go on from `halt`. If it is a state to judge, it is also held against the best so far."""
        replay, standstill = halt.replay, halt.standstill
        certain = line_moves(replay, standstill)
        if isinstance(replay, RestoringReplay):
            if not certain and (standstill.gap or halt.grade is Grade.VIOLATION or not self._best):
                self._consider(halt)
            return restoring_moves(replay, standstill) + certain if self._is_new(replay) else []
        guesses = guesses_by_thread(replay, standstill) if halt.grade else {}
        if not certain and (not guesses or halt.doomed or halt.grade < Grade.VIOLATION):
            self._consider(halt)
        if not certain and not guesses:
            return []
        return self._untried(halt, certain, guesses)

    def _untried(self, halt: Halt, certain: list[Move], guesses: dict[ThreadName, list[Move]]) -> list[Move]:
        """One thread's guesses. If they lead back here, the next thread's, so that a loop starves nobody."""
        key = halt.replay.key()
        first_visit = key not in self._tried
        tried = self._tried.setdefault(key, set())
        name = next((name for name in guesses if name not in tried), None)
        if name:
            tried.add(name)
        elif not certain:
            self._consider(halt)
        return (certain if first_visit else []) + (guesses[name] if name else [])

    def _is_new(self, replay: InferringReplay) -> bool:
        known = len(self._tried)
        self._tried.setdefault(replay.key(), set())
        return len(self._tried) > known

    def _consider(self, halt: Halt) -> None:
        if self._best is None or halt.merit < self._best.merit:
            self._best = halt


def _run_to_a_halt(replay: InferringReplay) -> Halt:
    replay.run()
    standstill = snapshot(replay)
    blocked = standstill.blocked
    ended = sum(replay.cursors[role] == end and role not in blocked for role, end in replay.book.ends.items())
    doomed = bool(standstill.refused) or any(
        line.obstacle.final and not replay.may_act_unseen(role) for role, line in blocked.items()
    )
    return Halt(replay, standstill, _grade(standstill), sum(replay.cursors.values()) + ended, doomed)


def _grade(standstill: Standstill) -> Grade:
    if standstill.has_lines_left:
        return Grade.VIOLATION
    if standstill.gap:
        return Grade.GAP
    return Grade.CONFORMING if is_complete(standstill) else Grade.INCOMPLETE
