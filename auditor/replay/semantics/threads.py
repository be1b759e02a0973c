"""A role's monitor as a tree of threads: one for each parallel branch that it is in."""

from collections.abc import Mapping
from typing import NamedTuple

from auditor.monitors.terms import DependencyInput, Fork, Input, Monitor, MonitorEnd, Output, Select
from auditor.protocol.types import Channel

Path = tuple[int, ...]
"""The branch taken at each fork. The root, (), is the only thread outside a `par`."""

Waiting = Input | DependencyInput
Sending = Output | Select


class Thread(NamedTuple):
    monitor: Monitor
    resting: bool = False
    """Nothing has happened since the head of an endless loop."""
    must_read: Mapping[str, int] = {}
    """For each sender, how many of its messages the role must have read before this thread sends."""
    running: int = 0
    """At a fork, how many of its threads have not closed."""
    must_read_after_join: Mapping[str, int] = {}


Threads = Mapping[Path, Thread]


def owner(threads: Threads, channel: Channel) -> Path:
    """The unfinished thread whose branch uses `channel`, or else the fork that has no such thread."""
    path: Path = ()
    while isinstance(fork := threads[path].monitor, Fork):
        child = (*path, fork.branch_using.get(channel, -1))
        if child not in threads:
            break
        path = child
    return path


def monitor_for(threads: Threads, channel: Channel) -> Monitor:
    return threads[owner(threads, channel)].monitor


def path_prefixes(path: Path) -> list[Path]:
    """The forks above a thread, outermost first, and the thread itself."""
    return [path[:depth] for depth in range(len(path) + 1)]


def leaves(threads: Threads, under: Path = ()) -> list[Path]:
    if not isinstance(threads[under].monitor, Fork):
        return [under]
    below = (path for path in threads if path[: len(under)] == under)
    return sorted(path for path in below if not isinstance(threads[path].monitor, Fork))


def unfinished(threads: Threads) -> list[Path]:
    """The threads that keep a role from being at its end or at rest."""
    return [path for path in leaves(threads) if not _may_stop(threads, path)]


def _may_stop(threads: Threads, leaf: Path) -> bool:
    for path in path_prefixes(leaf):
        monitor = threads[path].monitor
        if threads[path].resting or isinstance(monitor, MonitorEnd):
            return True
        if isinstance(monitor, Fork) and not isinstance(monitor.continuation, MonitorEnd):
            return False
    return False
