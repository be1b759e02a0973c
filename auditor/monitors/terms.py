"""Monitors, as in the paper's grammar, with `Select` and `Fork` for what Scribble adds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from auditor.errors import Position
from auditor.monitors.decisions import Decision
from auditor.monitors.shapes import END_SHAPE, ERROR_SHAPE, TermShape
from auditor.protocol.types import Channel, Message, Variable


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Output:
    """p!q{i<T>.M}"""

    channel: Channel
    branches: Mapping[str, tuple[Message, Monitor]]
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Input:
    """p?q{i<T>.M}"""

    channel: Channel
    branches: Mapping[str, tuple[Message, Monitor]]
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class DependencyOutput:
    """p!D(l).M"""

    listeners: tuple[str, ...]
    label: str
    topic: Channel
    continuation: Monitor
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class DependencyInput:
    """p?q{i.M}"""

    teller: str
    decision: Decision
    branches: Mapping[str, Monitor]
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Select:
    """The chooser of a `Choice`: its next send picks a branch, which then judges that send."""

    decision: Decision
    branches: Mapping[str, Monitor]
    firsts: Mapping[tuple[str, str], tuple[Message, Monitor]]
    """By receiver and label."""
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Fork:
    threads: Mapping[int, Monitor]
    """By the number of their branch. A branch in which the role has nothing to do has no thread."""
    branch_using: Mapping[Channel, int]
    continuation: Monitor
    position: Position
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class MonitorRec:
    variable: Variable
    body: Monitor
    endless: bool
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class MonitorCall:
    variable: Variable
    shape: TermShape


@dataclass(frozen=True, slots=True, eq=False)
class MonitorEnd:
    """The end of the role's part or, in a thread, the close of its branch."""

    shape: TermShape = END_SHAPE


@dataclass(frozen=True, slots=True, eq=False)
class Error:
    """Two dependencies on one choice have disagreed."""

    shape: TermShape = ERROR_SHAPE


END = MonitorEnd()
ERROR = Error()

_Exchanging = Output | Input | DependencyOutput | DependencyInput
Monitor = _Exchanging | Select | Fork | MonitorRec | MonitorCall | MonitorEnd | Error


def children(monitor: Monitor) -> tuple[Monitor, ...]:
    match monitor:
        case Output() | Input():
            return tuple(continuation for _, continuation in monitor.branches.values())
        case DependencyInput() | Select():
            return tuple(monitor.branches.values())
        case DependencyOutput():
            return (monitor.continuation,)
        case Fork():
            return (*monitor.threads.values(), monitor.continuation)
        case MonitorRec():
            return (monitor.body,)
    return ()


def offered(monitor: Monitor) -> list[Message]:
    """The messages that a monitor lets its role send, or that it waits for."""
    match monitor:
        case Output() | Input():
            return [message for message, _ in monitor.branches.values()]
        case Select():
            return [message for message, _ in monitor.firsts.values()]
    return []


def allowed_send(monitor: Monitor, peer: str | None, label: str | None) -> Message | None:
    if peer is None or label is None:
        return None
    match monitor:
        case Output() if monitor.channel[1] == peer and label in monitor.branches:
            return monitor.branches[label][0]
        case Select() if (peer, label) in monitor.firsts:
            return monitor.firsts[peer, label][0]
    return None


def position_of(monitor: Monitor) -> Position | None:
    """Where the protocol says what this monitor does next."""
    match monitor:
        case Output() | Input():
            return offered(monitor)[0].position
        case DependencyInput() | Select():
            return monitor.decision.position
        case Fork():
            return monitor.position
    return None
