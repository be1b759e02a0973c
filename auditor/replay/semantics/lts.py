"""The paper's LTS for Networks: monitors, their buffers, and the buffers of the blackboxes.

The blackboxes are outside. Whoever drives the network makes their moves, with `mon_out` and `buf_in`.
Dependencies have queues of their own, so that one is never taken for a message.
"""

from __future__ import annotations

import copy
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.monitors.terms import Monitor
from auditor.protocol.traversal import postorder
from auditor.protocol.types import Channel
from auditor.replay.semantics.session import LineRef
from auditor.replay.semantics.steps import SentMessage, Step, StepRule
from auditor.replay.semantics.threads import Path, Thread, owner, path_prefixes

_Recorded = tuple[Step, "_Recorded"] | None
"""The latest step and those before it: a linked list, so that copies of a network share it."""


@dataclass(slots=True)
class Buffer:
    """One channel. A program logs a message when it arrives, so it may be read before it is accepted."""

    unaccepted: deque[SentMessage] = field(default_factory=deque)
    """The monitor's buffer."""
    unread: deque[SentMessage] = field(default_factory=deque)
    read: int = 0

    @property
    def accepted(self) -> int:
        return self.read + len(self.unread) - len(self.unaccepted)

    def copy(self) -> Buffer:
        return Buffer(self.unaccepted.copy(), self.unread.copy(), self.read)


class Route(NamedTuple):
    """Where a dependency travels."""

    teller: str
    listener: str
    topic: Channel


@lru_cache(maxsize=4)
def dependency_topics(monitors: Monitors) -> dict[tuple[str, str], dict[Channel, set[str]]]:
    """For each teller and listener, the topics of the dependencies between them, each with its labels."""
    topics: dict[tuple[str, str], dict[Channel, set[str]]] = {}
    for listener, initial in monitors.initial.items():
        for monitor in postorder(initial, terms.children):
            if isinstance(monitor, terms.DependencyInput):
                known = topics.setdefault((monitor.teller, listener), {})
                known.setdefault(monitor.decision.topic, set()).update(monitor.branches)
    return topics


class Network:
    def __init__(self, monitors: Monitors, *, recording: bool = False) -> None:
        self.monitors = monitors
        self.threads: dict[str, dict[Path, Thread]] = {
            role: {(): Thread(monitor)} for role, monitor in monitors.initial.items()
        }
        self.inboxes: dict[str, dict[str, Buffer]] = {role: {} for role in monitors.initial}
        """By receiver, and then by sender."""
        self.dependencies: defaultdict[Route, deque[str]] = defaultdict(deque)
        """Told, and not yet accepted by the listener's monitor."""
        self.unread_dependencies: dict[Route, deque[str]] = {}
        """Told, and not yet read by a blackbox. Kept only for the routes that the driver enters here."""
        self.unlogged_tells: dict[Route, deque[str]] = {}
        """Told, and not yet matched with the teller's own `dep` line. Kept likewise."""
        self.eager_readers: frozenset[str] = frozenset()
        """The roles that are taken to read each message as their monitor accepts it."""
        self.roles_to_step: dict[str, None] = dict.fromkeys(self.threads)
        """The roles whose buffers or monitors have changed since the driver last removed them."""
        self.recording = recording
        self._recorded: _Recorded = None
        self._threads_to_step: list[tuple[str, Path]] = [(role, ()) for role in reversed(self.threads)]

    def copy(self) -> Network:
        other = copy.copy(self)
        other.threads = {role: dict(threads) for role, threads in self.threads.items()}
        other.inboxes = {
            role: {sender: buffer.copy() for sender, buffer in inbox.items()}
            for role, inbox in self.inboxes.items()
        }
        other.dependencies = defaultdict(deque, {route: q.copy() for route, q in self.dependencies.items()})
        other.unread_dependencies = {route: q.copy() for route, q in self.unread_dependencies.items()}
        other.unlogged_tells = {route: q.copy() for route, q in self.unlogged_tells.items()}
        other.roles_to_step, other._threads_to_step = dict(self.roles_to_step), list(self._threads_to_step)
        return other

    def record(self, *fields: Any) -> None:
        """Takes the fields of a `Step`, which is not worth building unless it is kept."""
        if self.recording:
            self._recorded = Step(*fields), self._recorded

    def steps(self) -> list[Step]:
        """Those recorded so far, in order."""
        steps, recorded = [], self._recorded
        while recorded:
            step, recorded = recorded
            steps.append(step)
        return steps[::-1]

    # The moves of a blackbox.

    def mon_out(self, path: Path, sent: SentMessage) -> None:
        """Send a message that the `Output` at `path` allows, into its receiver's monitor buffer."""
        (sender, receiver), label = sent.message.channel, sent.message.label
        monitor = self.threads[sender][path].monitor
        assert isinstance(monitor, terms.Output)
        self.record(StepRule.MON_OUT, sender, receiver, label, sent, None if sent.inferred else sent.source)
        self.buf_mon(sent)
        self._forget_what_was_read(sender, path)
        self._advance(sender, path, monitor.branches[label][1])

    def select(self, role: str, path: Path, label: str) -> None:
        """Enter a branch of the `Select` at `path`."""
        monitor = self.threads[role][path].monitor
        assert isinstance(monitor, terms.Select)
        self.record(StepRule.SELECT, role, None, label)
        self._advance(role, path, monitor.branches[label])

    def buf_in(self, role: str, sender: str, line: LineRef | None = None) -> SentMessage:
        buffer = self.inboxes[role][sender]
        sent = buffer.unread.popleft()
        buffer.read += 1
        self.record(StepRule.BUF_IN, role, sender, sent.message.label, sent, line)
        return sent

    def buf_in_dep(self, route: Route, line: LineRef | None = None) -> None:
        label = self.unread_dependencies[route].popleft()
        self.record(StepRule.BUF_IN_DEP, route.listener, route.teller, label, None, line)

    # Arrivals in a monitor's buffer, from a monitor of this network or from outside it.

    def buf_mon(self, sent: SentMessage) -> None:
        sender, receiver = channel = sent.message.channel
        buffer = self.inboxes[receiver].get(sender) or self.inboxes[receiver].setdefault(sender, Buffer())
        buffer.unaccepted.append(sent)
        buffer.unread.append(sent)
        self._schedule(receiver, channel)

    def buf_mon_dep(self, route: Route, label: str) -> None:
        self.dependencies[route].append(label)
        for kept in (self.unread_dependencies, self.unlogged_tells):
            if route in kept:
                kept[route].append(label)
        self._schedule(route.listener, route.topic)

    # The moves of the monitors.

    def settle(self) -> None:
        """Monitors move as soon as they can."""
        while self._threads_to_step:
            role, path = self._threads_to_step.pop()
            if path in self.threads[role]:
                self.monitor_step(role, path)

    def monitor_step(self, role: str, path: Path) -> bool:
        """Apply the one rule, if any, by which this thread can move without its blackbox."""
        thread = self.threads[role][path]
        match monitor := thread.monitor:
            case terms.Input():
                return self._mon_in(role, path, monitor)
            case terms.DependencyOutput():
                self._mon_out_dep(role, path, monitor)
            case terms.DependencyInput():
                return self._mon_in_dep(role, path, monitor)
            case terms.MonitorRec() | terms.MonitorCall():
                self._mon_rec(role, path, self.monitors.definitions[role, monitor.variable])
            case terms.Fork() if not thread.running:
                self._fork(role, path, monitor)
            case terms.MonitorEnd() if path:
                self._close(role, path)
            case _:
                return False
        return True

    def _mon_in(self, role: str, path: Path, monitor: terms.Input) -> bool:
        sender = monitor.channel[0]
        buffer = self.inboxes[role].get(sender)
        if not buffer or not buffer.unaccepted:
            return False
        sent = buffer.unaccepted.popleft()
        label = sent.message.label
        if label not in monitor.branches:
            self._error_in(role, path, sender, label)
            return True
        self.record(StepRule.MON_IN, role, sender, label, sent)
        if role in self.eager_readers:
            self.buf_in(role, sender)
        elif buffer.accepted > buffer.read:
            thread = self.threads[role][path]
            self.threads[role][path] = thread._replace(
                must_read={**thread.must_read, sender: buffer.accepted}
            )
        self._advance(role, path, monitor.branches[label][1])
        return True

    def _mon_in_dep(self, role: str, path: Path, monitor: terms.DependencyInput) -> bool:
        queue = self.dependencies.get(Route(monitor.teller, role, monitor.decision.topic))
        if not queue:
            return False
        label = queue.popleft()
        if label not in monitor.branches:
            self._error_in(role, path, monitor.teller, label)
            return True
        self.record(StepRule.MON_IN, role, monitor.teller, label)
        if monitor.branches[label] is terms.ERROR:
            self.record(StepRule.ERROR_MON, role)
        self._advance(role, path, monitor.branches[label])
        return True

    def _error_in(self, role: str, path: Path, sender: str, label: str) -> None:
        self.record(StepRule.ERROR_IN, role, sender, label)
        self._advance(role, path, terms.ERROR)

    def _mon_out_dep(self, role: str, path: Path, monitor: terms.DependencyOutput) -> None:
        for listener in monitor.listeners:
            self.record(StepRule.MON_OUT_DEP, role, listener, monitor.label)
            self.buf_mon_dep(Route(role, listener, monitor.topic), monitor.label)
        self.record(StepRule.MON_OUT_DEP_EMPTY, role, None, monitor.label)
        self._advance(role, path, monitor.continuation)

    def _mon_rec(self, role: str, path: Path, loop: terms.MonitorRec) -> None:
        self.record(StepRule.MON_REC, role, None, loop.variable.name)
        thread = self.threads[role][path]
        self._set_thread(role, path, Thread(loop.body, thread.resting or loop.endless, thread.must_read))

    def _fork(self, role: str, path: Path, fork: terms.Fork) -> None:
        self.record(StepRule.FORK, role)
        self.threads[role][path] = self.threads[role][path]._replace(running=len(fork.threads))
        for number, monitor in fork.threads.items():
            self._set_thread(role, (*path, number), Thread(monitor))

    def _close(self, role: str, path: Path) -> None:
        threads = self.threads[role]
        closed, parent = threads.pop(path), threads[path[:-1]]
        left_unread = {**parent.must_read_after_join, **self._still_unread(role, closed.must_read)}
        if parent.running > 1:
            threads[path[:-1]] = parent._replace(running=parent.running - 1, must_read_after_join=left_unread)
            return
        assert isinstance(parent.monitor, terms.Fork)
        self.record(StepRule.JOIN, role)
        threads[path[:-1]] = parent._replace(must_read={**parent.must_read, **left_unread})
        self._advance(role, path[:-1], parent.monitor.continuation)

    def _advance(self, role: str, path: Path, monitor: Monitor) -> None:
        threads = self.threads[role]
        for fork in path_prefixes(path[:-1]) if path else ():
            if threads[fork].resting:
                threads[fork] = threads[fork]._replace(resting=False)
        self._set_thread(role, path, Thread(monitor, False, threads[path].must_read))

    def _set_thread(self, role: str, path: Path, thread: Thread) -> None:
        self.threads[role][path] = thread
        self._threads_to_step.append((role, path))
        self.roles_to_step[role] = None

    def _forget_what_was_read(self, role: str, path: Path) -> None:
        """Drops met obligations, so that each send after a large join need not check them all again."""
        threads = self.threads[role]
        for above in path_prefixes(path):
            if (thread := threads[above]).must_read:
                threads[above] = thread._replace(must_read=self._still_unread(role, thread.must_read))

    def _schedule(self, role: str, channel: Channel) -> None:
        self._threads_to_step.append((role, owner(self.threads[role], channel)))
        self.roles_to_step[role] = None

    # What the state says.

    def next_unread(self, role: str, sender: str | None) -> SentMessage | None:
        buffer = self.inboxes[role].get(sender) if sender is not None else None
        return buffer.unread[0] if buffer and buffer.unread else None

    def unread_senders(self, role: str) -> list[str]:
        return [sender for sender, buffer in self.inboxes[role].items() if buffer.unread]

    def overdue_senders(self, role: str, path: Path) -> list[str]:
        """Whose messages the monitor has accepted on the way to this thread, and the role has not read."""
        owed = (self.threads[role][above].must_read for above in path_prefixes(path))
        return [sender for counts in owed if counts for sender in self._still_unread(role, counts)]

    def _still_unread(self, role: str, counts: Mapping[str, int]) -> dict[str, int]:
        inbox = self.inboxes[role]
        return {sender: count for sender, count in counts.items() if inbox[sender].read < count}

    def roles_behind(self) -> frozenset[str]:
        """The roles with a message or a dependency that their monitor has not accepted."""
        mail = (role for role, inbox in self.inboxes.items() if any(b.unaccepted for b in inbox.values()))
        return frozenset(mail) | {route.listener for route, queue in self.dependencies.items() if queue}

    def key(self, will_be_read: Callable[[Channel], bool] = lambda channel: True) -> Hashable:
        """Equal for networks that behave alike. A buffer that nobody will read counts as empty or not."""
        return frozenset(self._key_parts(will_be_read))

    def _key_parts(self, will_be_read: Callable[[Channel], bool]) -> Iterator[Hashable]:
        for role, inbox in self.inboxes.items():
            for path, thread in self.threads[role].items():
                yield role, path, thread.monitor, thread.resting
                for later, counts in enumerate((thread.must_read, thread.must_read_after_join)):
                    for sender, count in self._still_unread(role, counts).items():
                        owed = will_be_read((sender, role)) and count - inbox[sender].read
                        yield role, path, later, sender, owed
            for sender, buffer in inbox.items():
                if buffer.unaccepted or buffer.unread:
                    labels = tuple(sent.message.label for sent in buffer.unaccepted)
                    if will_be_read((sender, role)):
                        yield role, sender, labels, tuple((it.message, it.payload) for it in buffer.unread)
                    else:
                        yield role, sender, labels, bool(buffer.unread)
        kinds = self.dependencies, self.unread_dependencies, self.unlogged_tells
        for kind, queues in enumerate(kinds):
            yield from ((kind, route, tuple(queue)) for route, queue in queues.items() if queue)
