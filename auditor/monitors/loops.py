"""What projection and synthesis need to know about a protocol's loops before they enter one."""

from dataclasses import dataclass

from auditor.protocol.traversal import bottom_up, children
from auditor.protocol.types import Call, Close, End, Exchange, GlobalType, Par, Rec, Variable

Pair = tuple[str, str]
"""Two roles, in alphabetical order."""


def pair_of(one: str, other: str) -> Pair:
    return (one, other) if one < other else (other, one)


@dataclass(frozen=True)
class Loop:
    definition: Rec
    live_pairs: tuple[Pair, ...]
    """The pairs that may still exchange a message once the loop is entered: Algorithm 2's D'."""
    endless: bool
    """It holds no `end` and no call to an outer loop, so a session may rest at its head."""


def analyse_loops(root: GlobalType) -> dict[Variable, Loop]:
    order = bottom_up(root)
    if not any(isinstance(node, Rec) for node in order):
        return {}
    # Sets of pairs are bits in an integer, because every node has one.
    bit_of: dict[Pair, int] = {}
    exchanging: dict[GlobalType, int] = {}
    free: dict[GlobalType, frozenset[Variable]] = {}
    finishes: dict[GlobalType, bool] = {}
    for node in order:
        below = children(node)
        exchanging[node] = 0
        for child in below:
            exchanging[node] |= exchanging[child]
        free[node] = frozenset().union(*(free[child] for child in below))
        finishes[node] = any(finishes[child] for child in below)
        match node:
            case Exchange():
                exchanging[node] |= 1 << bit_of.setdefault(pair_of(*node.channel), len(bit_of))
            case Par(_, continuation):
                finishes[node] = finishes[continuation]
            case Rec(variable):
                free[node] -= {variable}
            case Call(variable):
                free[node] = frozenset([variable])
            case End() | Close():
                finishes[node] = True

    pairs = list(bit_of)
    live: dict[Variable, int] = {}
    loops = {}
    for node in reversed(order):
        if isinstance(node, Rec):
            bits = exchanging[node]
            for outer in free[node]:
                bits |= live[outer]
            live[node.variable] = bits
            members = tuple(pairs[index] for index, bit in enumerate(bin(bits)[:1:-1]) if bit == "1")
            loops[node.variable] = Loop(node, members, not finishes[node] and not free[node])
    return loops
