"""Equality of relative types and of monitors, up to branch order and the names of bound variables.

Every term carries a `TermShape`. Shapes are interned, so two terms are equal exactly when their shapes
are one object, while the terms themselves keep their own source positions.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from auditor.protocol.limits import WorkBudget
from auditor.protocol.types import Variable


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class TermShape:
    head: Hashable
    parts: tuple[TermShape, ...]
    digest: int
    """It ignores variables, so loops that differ only in their names share it."""
    free: frozenset[Variable] = frozenset()
    variable: Variable | None = None
    """The one that a loop binds, or that a call names."""


_NO_VARIABLES: frozenset[Variable] = frozenset()

END_SHAPE = TermShape("end", (), 0)
ERROR_SHAPE = TermShape("error", (), 1)


class Shapes:
    def __init__(self, budget: WorkBudget) -> None:
        self._budget = budget
        self._plain: dict[Hashable, TermShape] = {}
        self._loops: dict[Hashable, list[TermShape]] = {}

    def of(self, head: Hashable, parts: Iterable[TermShape]) -> TermShape:
        """The shape of a term that binds nothing. The caller puts `parts` in a canonical order."""
        key = head, (below := tuple(parts))
        self._budget.spend(len(below))
        if not (shape := self._plain.get(key)):
            digest = hash((head, *(part.digest for part in below)))
            free = union_of([part.free for part in below], self._budget)
            shape = self._plain[key] = TermShape(head, below, digest, free)
        return shape

    def call(self, variable: Variable) -> TermShape:
        return self._plain.setdefault(variable, TermShape("call", (), 2, frozenset([variable]), variable))

    def loop(self, variable: Variable, body: TermShape) -> TermShape:
        self._budget.spend(1 + len(body.free))
        shape = TermShape("rec", (body,), hash(("rec", body.digest)), body.free - {variable}, variable)
        alike = self._loops.setdefault((shape.digest, shape.free), [])
        for known in alike:
            if _same_but_for_names(shape, known, self._budget):
                return known
        alike.append(shape)
        return shape


def union_of(sets: list[frozenset[Variable]], budget: WorkBudget) -> frozenset[Variable]:
    """One of `sets` itself where that will do, since a long protocol repeats a few of them."""
    distinct = set(filter(None, sets))
    if len(distinct) < 2:
        return distinct.pop() if distinct else _NO_VARIABLES
    budget.spend(sum(map(len, distinct)))
    return _NO_VARIABLES.union(*distinct)


def _same_but_for_names(one: TermShape, other: TermShape, budget: WorkBudget) -> bool:
    Renaming = frozenset[tuple[Variable | None, Variable | None]]
    pending: list[tuple[TermShape, TermShape, Renaming]] = [(one, other, frozenset())]
    compared = set()
    while pending:
        left, right, renaming = pending.pop()
        budget.spend(1 + len(renaming))
        renaming = frozenset(pair for pair in renaming if pair[0] in left.free or pair[1] in right.free)
        if (left is right and all(a is b for a, b in renaming)) or (left, right, renaming) in compared:
            continue
        compared.add((left, right, renaming))
        if (left.digest, left.head, len(left.parts)) != (right.digest, right.head, len(right.parts)):
            return False
        names = left.variable, right.variable
        if left.head == "call" and renaming != {names}:
            return False
        if left.head == "rec":
            # Interning can leave one variable bound twice on a path, so the inner binder must shadow.
            renaming = frozenset((_unless(a, names[0]), _unless(b, names[1])) for a, b in renaming) | {names}
        pending += [(a, b, renaming) for a, b in zip(left.parts, right.parts, strict=True)]
    return True


def _unless(variable: Variable | None, shadowed: Variable | None) -> Variable | None:
    return None if variable is shadowed else variable
