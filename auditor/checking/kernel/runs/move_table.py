"""The moves of `auditor.runs` as integer tables, filled in as the walk asks for them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from auditor.checking.kernel.layout import NONE
from auditor.checking.kernel.runs import layout
from auditor.checking.kernel.runs.layout import SLOTS, Table
from auditor.checking.kernel.tables import MessageNumbers, Numbering
from auditor.replay.semantics.coverage import Branch
from auditor.runs.semantics.moves import LineKey, Move, MoveKind, Moves, Rest, moves_for


class MoveTable:
    def __init__(self, keys: Sequence[LineKey], roles: Numbering[str], numbers: MessageNumbers) -> None:
        self._keys, self._roles, self._numbers = keys, roles, numbers
        self.rests = Numbering[Rest]()
        self._branches = Numbering[Branch]()
        self._slots = np.zeros(SLOTS, layout.SLOT)
        self._slots["code"] = NONE
        self._slots_used = 0
        self._moves, self._branch_numbers = _Growing(layout.MOVE), _Growing(np.dtype(np.int32))
        self._counts = _Growing(layout.BRANCH)

    @property
    def arrays(self) -> Table:
        return Table(self._slots, self._moves.array, self._branch_numbers.array, self._counts.array)

    @property
    def is_full(self) -> bool:
        return self._slots_used >= SLOTS // 2

    def add(self, slot: int, code: int) -> None:
        rest_number, key = divmod(code, len(self._keys) + 1)
        rest = self.rests.keys[rest_number]
        found = moves_for(rest, self._keys[key]) if key < len(self._keys) else _ending(rest)
        first = self._moves.count
        for move in found.moves:
            self._add_move(move)
        self._slots[slot] = code, first, self._moves.count, found.are_final
        self._slots_used += 1

    def _add_move(self, move: Move) -> None:
        first, message = self._branch_numbers.count, move.message
        for branch in move.branches:
            if (number := self._branches(branch)) == self._counts.count:
                self._counts.append((0, 0, NONE))
            self._branch_numbers.append(number)
        turn = self._roles.numbers.get(message.receiver, NONE) if message and not message.is_step else NONE
        number = self._numbers.messages.numbers[message] if message else NONE
        place = NONE if move.place is None else move.place
        self._moves.append(
            (self.rests(move.rest), move.kind, number, place, turn, first, self._branch_numbers.count)
        )

    @property
    def coverage(self) -> Counter[Branch]:
        coverage = Counter[Branch]()
        for branch, (sessions, times, _) in zip(
            self._branches.keys, self._counts.array.tolist(), strict=False
        ):
            is_round = branch.kind == "round"
            coverage.update(
                {branch: times, branch._replace(kind="repeat"): sessions} if is_round else {branch: sessions}
            )
        return coverage


def _ending(rest: Rest) -> Moves:
    ending = [] if rest.way_to_finish.lines else [Move(MoveKind.OTHER, rest, branches=rest.closing_branches)]
    return Moves(tuple(ending), True)


class _Growing:
    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.array, self.count = np.zeros(256, dtype), 0

    def append(self, row: Any) -> None:
        if self.count == len(self.array):
            self.array = np.append(self.array, np.zeros_like(self.array)).view(self.array.dtype)
        self.array[self.count] = row
        self.count += 1
