"""Which branches keep a loop turning, and which lead out of it."""

from collections.abc import Mapping, Sequence
from functools import cache

from auditor.protocol.traversal import binders, bottom_up, children
from auditor.protocol.types import Call, Choice, Close, End, Exchange, GlobalType, Par, Rec, Variable
from auditor.simulation.graph import NOBODY

Exit = Variable | None
"""The loop that a path goes back to. None for a path that ends, or stays in an endless loop."""


class Loops:
    def __init__(self, root: GlobalType) -> None:
        nodes = bottom_up(root)
        self.heads = binders(root)
        self.endless: set[Rec] = set()
        self._reached_by_a_message = _called_with_no_choice(nodes)
        # Inner loops first, as `bottom_up` meets them.
        rank: dict[Exit, int] = {variable: index for index, variable in enumerate([*self.heads, None])}
        self._leading_to = cache(self._find_leading_to)
        self._exits: dict[GlobalType, list[Exit]] = {}
        for node in nodes:
            self._exits[node] = sorted(self._find_exits(node), key=rank.__getitem__)

    def _find_exits(self, node: GlobalType) -> set[Exit]:
        match node:
            case End() | Close():
                return {None}
            case Call(variable):
                return {variable}
            case Par(_, continuation):
                return set(self._exits[continuation])
            case Rec(variable, body):
                if self._exits[body] == [variable]:
                    self.endless.add(node)
                return set(self._exits[body]) - {variable} or {None}
        return {way for child in children(node) for way in self._exits[child]}

    def cannot_stop_again(self, loop: Rec) -> bool:
        """An endless loop that only choices go back to. Each owes a send, so a session cannot rest there."""
        return loop in self.endless and loop.variable not in self._reached_by_a_message

    def may_repeat(self, node: GlobalType) -> bool:
        """Whether a loop around `node` can bring a run back to it."""
        return self._exits[node] != [None]

    def wanted(self, node: GlobalType, turns_left: Mapping[Variable, int]) -> Sequence[bool]:
        """For each branch, whether it leads to the innermost loop with turns left, or else out."""
        for way in self._exits[node]:
            if way is None or turns_left[way] > 0:
                break
        return self._leading_to(node, way)

    def _find_leading_to(self, node: GlobalType, way: Exit) -> Sequence[bool]:
        return [way in self._exits[child] for child in children(node)]


def _called_with_no_choice(nodes: Sequence[GlobalType]) -> set[Variable]:
    """The loops that a message can go back to with no role's choice in between. `nodes` are bottom up."""
    reached: set[GlobalType] = set()
    for node in reversed(nodes):
        is_silent = isinstance(node, Rec) or (isinstance(node, Choice) and node.chooser == NOBODY)
        if isinstance(node, Exchange | Par) or (is_silent and node in reached):
            reached.update(children(node))
    return {node.variable for node in reached if isinstance(node, Call)}
