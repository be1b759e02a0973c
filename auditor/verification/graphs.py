"""Shortest paths and endless ones."""

from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)
Edge = TypeVar("Edge")


class BreadthFirst(Generic[Node, Edge]):
    """Yields the nodes nearest first. Whoever iterates adds each node's edges with `reach`."""

    def __init__(self, start: Node) -> None:
        self.parents: dict[Node, tuple[Node, Edge] | None] = {start: None}
        self.depths = {start: 0}
        self._pending = deque([start])

    def __iter__(self) -> Iterator[Node]:
        while self._pending:
            yield self._pending.popleft()

    def reach(self, source: Node, edge: Edge, target: Node) -> bool:
        """Returns whether `target` is new."""
        if target in self.parents:
            return False
        self.parents[target] = source, edge
        self.depths[target] = self.depths[source] + 1
        self._pending.append(target)
        return True

    def path_to(self, node: Node) -> tuple[Edge, ...]:
        edges = []
        while parent := self.parents[node]:
            node, edge = parent
            edges.append(edge)
        return tuple(reversed(edges))


def endless(successors: Mapping[Node, Iterable[Node]]) -> set[Node]:
    """The nodes from which a path can go on for ever."""
    sorter = TopologicalSorter(successors)
    with suppress(CycleError):  # The sorter still gives every node that leads to no cycle.
        sorter.prepare()
    left = set(successors)
    while ready := sorter.get_ready():
        sorter.done(*ready)
        left.difference_update(ready)
    return left
