"""A protocol or a monitor as states and arrows, ready to draw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.protocol import types
from auditor.protocol.types import Message, Variable
from auditor.report.show.notation import RoleLists, signature
from auditor.report.words import quoted

Node = types.GlobalType | terms.Monitor
Kind = Literal["start", "state", "fork", "join", "try", "end try", "end", "error"]
_Fork = types.Par | terms.Fork


class StateArrow(NamedTuple):
    source: int
    target: int
    label: str = ""
    dashed: bool = False
    """No log line takes it."""


class _Join(NamedTuple):
    """Where the parallel branch around a node closes."""

    target: "int | Node"
    """The state of the join or, for a role's only thread, what follows it."""
    outer: "_Join | None"


@dataclass
class StateMachine:
    title: str
    states: list[Kind] = field(default_factory=list)
    arrows: list[StateArrow] = field(default_factory=list)


def protocol_machine(monitors: Monitors) -> StateMachine:
    def body_of(variable: Variable) -> Node:
        return monitors.projection.loops[variable].definition

    protocol = monitors.protocol
    builder = _Builder(f"protocol {quoted(protocol.name)}", body_of, RoleLists(protocol.families))
    return builder.build(protocol.body)


def monitor_machine(monitors: Monitors, role: str, lists: RoleLists) -> StateMachine:
    builder = _Builder(f"monitor of {quoted(role)}", lambda name: monitors.definitions[role, name], lists)
    return builder.build(monitors.initial[role])


class _Builder:
    def __init__(self, title: str, loop_named: Callable[[Variable], Node], lists: RoleLists) -> None:
        self._machine = StateMachine(title, ["start"])
        self._loop_named = loop_named
        self._lists = lists
        self._numbers: dict[Node, int] = {}
        self._skipped: dict[Node, Node] = {}
        self._pending: list[tuple[Node, _Join | None]] = []

    def build(self, root: Node) -> StateMachine:
        self._arrow(0, root, None)
        for node, join in self._pending:
            source = self._numbers[node]
            if isinstance(node, _Fork):
                self._fork(source, node, join)
            for label, target, dashed in self._moves(node):
                self._arrow(source, target, join, label, dashed)
        return self._machine

    def _moves(self, node: Node) -> list[tuple[str, Node, bool]]:
        match node:
            case types.Exchange(branches):
                between = " to ".join(map(quoted, node.channel))
                return [(f"{between}: {_message(b.message)}", b.continuation, False) for b in branches]
            case types.Choice(chooser, alternatives):
                return [(f"{quoted(chooser)} chooses", branch, True) for branch in alternatives]
            case terms.Output((_, peer), offers):
                return [(f"send {quoted(peer)}: {_message(m)}", rest, False) for m, rest in offers.values()]
            case terms.Input((peer, _), offers):
                read = f"recv {quoted(peer)}"
                return [(f"{read}: {_message(m, guard=False)}", rest, False) for m, rest in offers.values()]
            case terms.DependencyOutput(listeners, label, _, rest):
                return [(f"tell {', '.join(self._lists.names(listeners))}: {quoted(label)}", rest, True)]
            case terms.DependencyInput(teller, _, told):
                return _silent(f"told by {quoted(teller)}", told)
            case terms.Select(_, picks):
                return _silent("choose", picks)
        return []

    def _fork(self, source: int, fork: _Fork, outer: _Join | None) -> None:
        join = self._add("join")
        for thread in fork.branches if isinstance(fork, types.Par) else fork.threads.values():
            self._arrow(source, thread, _Join(join, outer), dashed=True)
        self._arrow(join, fork.continuation, outer, dashed=True)

    def _arrow(
        self, source: int, node: Node, join: _Join | None, label: str = "", dashed: bool = False
    ) -> None:
        self._machine.arrows.append(StateArrow(source, self._number(node, join), label, dashed))

    def _number(self, node: Node, join: _Join | None) -> int:
        while True:
            node = self._state_at(node)
            if isinstance(node, terms.Fork) and len(node.threads) == 1:
                join = _Join(node.continuation, join)
                (node,) = node.threads.values()
            elif join and isinstance(node, types.Close | terms.MonitorEnd):
                if isinstance(join.target, int):
                    return join.target
                node, join = join.target, join.outer
            else:
                break
        if node not in self._numbers:
            self._numbers[node] = self._add(_kind(node))
            self._pending.append((node, join))
        return self._numbers[node]

    def _add(self, kind: Kind) -> int:
        self._machine.states.append(kind)
        return len(self._machine.states) - 1

    def _state_at(self, node: Node) -> Node:
        """Goes past what takes no step: a loop's head, a call, and a label that nobody is told."""
        passed = []
        while following := self._skipped.get(node) or self._without_step(node):
            passed.append(node)
            node = following
        self._skipped.update(dict.fromkeys(passed, node))
        return node

    def _without_step(self, node: Node) -> Node | None:
        match node:
            case types.Rec() | terms.MonitorRec():
                return node.body
            case types.Call() | terms.MonitorCall():
                return self._loop_named(node.variable)
            case terms.DependencyOutput(listeners=()):
                return node.continuation
        return None


def _message(message: Message, *, guard: bool = True) -> str:
    return signature(message, "()", guard=guard)


def _silent(verb: str, branches: Mapping[str, terms.Monitor]) -> list[tuple[str, Node, bool]]:
    return [(f"{verb}: {quoted(label)}", rest, True) for label, rest in branches.items()]


def _kind(node: Node) -> Kind:
    if isinstance(node, types.End | terms.MonitorEnd):
        return "end"
    return "fork" if isinstance(node, _Fork) else "error" if isinstance(node, terms.Error) else "state"
