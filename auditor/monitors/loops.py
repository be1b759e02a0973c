"""What projection and synthesis need to know about a protocol's loops before they enter one."""

import re
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import NamedTuple

from auditor.monitors.shapes import union_of
from auditor.protocol.limits import WorkBudget
from auditor.protocol.traversal import fold
from auditor.protocol.types import Call, Close, End, Exchange, GlobalType, Par, Rec, Variable

Pair = tuple[str, str]
"""Two roles, in alphabetical order."""


def pair_of(one: str, other: str) -> Pair:
    return (one, other) if one < other else (other, one)


@dataclass(frozen=True)
class LoopInfo:
    definition: Rec
    live_pairs: tuple[Pair, ...]
    """The pairs that may still exchange a message once the loop is entered: Algorithm 2's D'."""
    endless: bool
    """It holds no `end` and no call to an outer loop, so a session may rest at its head."""


class _Reach(NamedTuple):
    """What lies below a node."""

    pairs: int
    """A bit for each pair that exchanges a message."""
    free: frozenset[Variable]
    finishes: bool


def analyse_loops(root: GlobalType, budget: WorkBudget) -> dict[Variable, LoopInfo]:
    bit_of: dict[Pair, int] = {}
    reaches: dict[Rec, _Reach] = {}

    def reach_of(node: GlobalType, below: list[_Reach]) -> _Reach:
        pairs = reduce(or_, (each.pairs for each in below), 0)
        free = union_of([each.free for each in below], budget)
        finishes = any(each.finishes for each in below)
        match node:
            case Exchange():
                pairs |= 1 << bit_of.setdefault(pair_of(*node.channel), len(bit_of))
            case Par():
                finishes = below[-1].finishes
            case Rec(variable):
                budget.spend(len(free))
                # A `rec` that nothing calls is no loop to rest at.
                reaches[node] = _Reach(pairs, free - {variable}, finishes or variable not in free)
                return reaches[node]._replace(finishes=finishes)
            case Call(variable):
                free = frozenset([variable])
            case End() | Close():
                finishes = True
        return _Reach(pairs, free, finishes)

    fold(root, reach_of)
    return _outermost_first(reaches, list(bit_of), budget)


def _outermost_first(
    reaches: dict[Rec, _Reach], pairs: list[Pair], budget: WorkBudget
) -> dict[Variable, LoopInfo]:
    """A pair is also live in a loop that can go back to an outer one in which it is."""
    live: dict[Variable, int] = {}
    loops = {}
    for node, reach in reversed(reaches.items()):
        bits = live[node.variable] = reduce(or_, (live[outer] for outer in reach.free), reach.pairs)
        budget.spend(bits.bit_count())
        members = tuple(pairs[bit.start()] for bit in re.finditer("1", bin(bits)[:1:-1]))
        loops[node.variable] = LoopInfo(node, members, not reach.finishes and not reach.free)
    return loops
