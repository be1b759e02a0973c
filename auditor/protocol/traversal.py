"""Walks over global types that visit a shared node once and use no recursion."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from auditor.protocol.types import Call, Choice, Exchange, GlobalType, Message, Par, Rec, Variable

Node = TypeVar("Node")
Result = TypeVar("Result")


def children(node: GlobalType) -> tuple[GlobalType, ...]:
    match node:
        case Exchange(branches):
            return tuple(branch.continuation for branch in branches)
        case Choice(_, alternatives):
            return alternatives
        case Par(threads, continuation):
            return (*threads, continuation)
        case Rec(_, body):
            return (body,)
    return ()


def postorder(root: Node, below: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Every node that `root` reaches, each after all those below it."""
    order: list[Node] = []
    seen = {root}
    stack = [(root, iter(below(root)))]
    while stack:
        node, rest = stack[-1]
        for child in rest:
            if child not in seen:
                seen.add(child)
                stack.append((child, iter(below(child))))
                break
        else:
            order.append(node)
            stack.pop()
    return order


def bottom_up(root: GlobalType) -> list[GlobalType]:
    return postorder(root, children)


def fold(root: GlobalType, combine: Callable[[GlobalType, list[Result]], Result]) -> Result:
    """Combines each node with its children's results, and keeps a result only while a parent needs it."""
    order = bottom_up(root)
    parents = Counter(child for node in order for child in children(node))
    results: dict[GlobalType, Result] = {}
    for node in order:
        below = children(node)
        results[node] = combine(node, [results[child] for child in below])
        for child in below:
            parents[child] -= 1
            if not parents[child]:
                del results[child]
    return results[root]


def messages(root: GlobalType) -> list[Message]:
    return [
        branch.message for node in bottom_up(root) if isinstance(node, Exchange) for branch in node.branches
    ]


def binders(root: GlobalType) -> dict[Variable, Rec]:
    return {node.variable: node for node in bottom_up(root) if isinstance(node, Rec)}


def before_any_message(node: GlobalType, loops: Mapping[Variable, Rec]) -> tuple[GlobalType, ...]:
    """Where control can go from a node without a message."""
    match node:
        case Exchange():
            return ()
        case Par(threads):
            return threads
        case Call(variable):
            return (loops[variable],)
    return children(node)


def first_messages(root: GlobalType, loops: Mapping[Variable, Rec]) -> list[Message]:
    """The messages that a global type can begin with."""
    reached = postorder(root, lambda node: before_any_message(node, loops))
    return [branch.message for node in reached if isinstance(node, Exchange) for branch in node.branches]
