"""Driving the network with log lines.

A line that cannot be replayed blocks its role, and nothing is judged until nobody can move. So the
state that replay ends in does not depend on the order in which the roles are stepped.
"""

import copy
from bisect import bisect_left
from collections import deque
from collections.abc import Hashable
from typing import Self

from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.monitors.terms import Monitor
from auditor.protocol.types import Channel
from auditor.replay.engine.session_index import SessionIndex
from auditor.replay.engine.standstill import Obstacle
from auditor.replay.semantics.guards import initial_memories
from auditor.replay.semantics.lts import Network, Route, dependency_topics
from auditor.replay.semantics.payloads import agree, fits
from auditor.replay.semantics.session import Line, LineRef, LoggingAssumptions
from auditor.replay.semantics.steps import SentMessage, StepRule
from auditor.replay.semantics.threads import Path, Waiting, leaves, owner, unfinished


class Replay:
    def __init__(
        self, monitors: Monitors, index: SessionIndex, assumed: LoggingAssumptions, recording: bool
    ) -> None:
        self.index, self.assumed = index, assumed
        self.network = Network(monitors, recording=recording)
        self.network.eager_readers = assumed.unlogged | assumed.sends_only
        self.cursors = dict.fromkeys(index.lines, 0)
        """The number of each role's next line. It never passes an `end` line."""
        self.matched: dict[Channel, int] = {}
        """How many of the receives on a channel are accounted for, by a send or as resends."""
        self.memories = initial_memories(monitors.messages, assumed)
        self.taken: set[tuple[Monitor, str]] = set()
        """The branches that the logs show."""
        self.resends = self.unchecked_guards = 0
        self._routes = {pair: _routes_between(monitors, *pair) for pair in index.dependency_peers}
        for (role, _), routes in self._routes.items():
            for route in routes:
                self._unlogged_dependencies(role, route)[route] = deque()

    def copy(self) -> Self:
        other = copy.copy(self)
        other.network, other.taken = self.network.copy(), set(self.taken)
        other.cursors, other.matched = dict(self.cursors), dict(self.matched)
        other.memories = {role: memory.copy() for role, memory in self.memories.items()}
        return other

    def key(self) -> Hashable:
        memories = tuple(memory.key() for memory in self.memories.values())
        progress = tuple(self.cursors.values()), frozenset(self.matched.items())
        return progress, memories, self.network.key(self._may_be_read)

    def _may_be_read(self, channel: Channel) -> bool:
        numbers, role = self.index.receives.get(channel), channel[1]
        if numbers and numbers[-1] >= self.cursors[role]:
            return True
        return self.next_line(role) is not None and self.may_miss(role, len(self.index.lines[role]))

    def run(self) -> None:
        """Go on until no line can be replayed."""
        network = self.network
        network.settle()
        while network.roles_to_step:
            role = next(iter(network.roles_to_step))
            while self.step(role):
                network.settle()
            del network.roles_to_step[role]

    def step(self, role: str) -> bool:
        line = self.next_line(role)
        if line is None or line.action == "end":
            return False
        obstacle = self.obstacle(role)
        if obstacle is None:
            self.take_line(role)
        elif obstacle.final and self.may_be_resend(role):
            self.drop_line(role)
        else:
            return False
        return True

    def next_line(self, role: str) -> Line | None:
        lines, number = self.index.lines[role], self.cursors[role]
        return lines[number] if number < len(lines) else None

    def next_ref(self, role: str) -> LineRef:
        return LineRef(role, self.cursors[role])

    def may_be_resend(self, role: str) -> bool:
        return (role, self.cursors[role]) in self.index.repeats

    # Why a line cannot be replayed.

    def obstacle(self, role: str, line: Line | None = None) -> Obstacle | None:
        """What keeps a line of the role from being replayed now. By default, its next line."""
        line = line or self.index.lines[role][self.cursors[role]]
        match line.action:
            case "send":
                return self._send_obstacle(role, line)
            case "recv":
                sent = self.network.next_unread(role, line.peer)
                return _receive_obstacle(sent, line) if sent else Obstacle.NOT_SENT
            case "end":
                return self._end_obstacle(role)
            case "giveup":
                return Obstacle.GAVE_UP
        told = self.dependencies_for(role, line)
        return None if line.label in told else Obstacle.OTHER_CHOICE if told else Obstacle.NOT_SENT

    def _send_obstacle(self, role: str, line: Line) -> Obstacle | None:
        threads = self.network.threads[role]
        path = owner(threads, (role, line.peer or ""))
        monitor = threads[path].monitor
        if self.network.overdue_senders(role, path):
            return Obstacle.UNREAD
        if isinstance(monitor, terms.MonitorEnd):
            return Obstacle.FINISHED
        if not isinstance(monitor, terms.Output | terms.Select):
            paths = leaves(threads, path)
            undecided = any(isinstance(threads[leaf].monitor, terms.DependencyInput) for leaf in paths)
            return Obstacle.WAITS if undecided else self._waiting_obstacle(role, paths)
        message = terms.allowed_send(monitor, line.peer, line.label)
        if message is None:
            right_peer = any(line.peer in (offer.receiver, None) for offer in terms.offered(monitor))
            return Obstacle.WRONG_LABEL if right_peer else Obstacle.WRONG_PEER
        if not fits(line.payload, message.payload):
            return Obstacle.WRONG_PAYLOAD
        if message.guard and self.memories[role].guard_holds(message, line.payload) is False:
            return Obstacle.GUARD_FAILED
        return None

    def _end_obstacle(self, role: str) -> Obstacle | None:
        if self.assumed.logs_receives(role) and self.network.unread_senders(role):
            return Obstacle.UNREAD
        busy = unfinished(self.network.threads[role])
        return self._waiting_obstacle(role, busy) if busy else None

    def _waiting_obstacle(self, role: str, paths: list[Path]) -> Obstacle:
        unseen = terms.DependencyInput if self.assumed.logs_receives(role) else Waiting
        only_waits = all(isinstance(self.network.threads[role][path].monitor, unseen) for path in paths)
        return Obstacle.WAITS if only_waits else Obstacle.TOO_EARLY

    def dependencies_for(self, role: str, line: Line) -> dict[str | None, Route]:
        """What a `dep` line could stand for, by label: one heard or, if it can be none, one told."""
        routes = self._routes[role, line.peer or ""]
        heard = [route for route in routes if route.listener == role]
        if not any(line.label in routes[route] for route in heard):
            heard = [route for route in routes if line.label in routes[route]] or heard or list(routes)
        queues = ((route, self._unlogged_dependencies(role, route)[route]) for route in reversed(heard))
        return {queue[0]: route for route, queue in queues if queue}

    def _unlogged_dependencies(self, role: str, route: Route) -> dict[Route, deque[str]]:
        return self.network.unread_dependencies if route.listener == role else self.network.unlogged_tells

    # Replaying one.

    def take_line(self, role: str) -> None:
        ref = self.next_ref(role)
        line = self.index.session.line(ref)
        self.cursors[role] += 1
        self.network.roles_to_step[role] = None
        if line.action == "send":
            self._take_send(ref, line)
        elif line.action == "recv":
            self.read(role, line.peer or "", ref)
        else:
            self.take_dependency(role, self.dependencies_for(role, line)[line.label], ref)

    def take_dependency(self, role: str, route: Route, ref: LineRef | None) -> None:
        if route.listener == role:
            self.network.buf_in_dep(route, ref)
        else:
            self.network.unlogged_tells[route].popleft()

    def drop_line(self, role: str) -> None:
        ref = self.next_ref(role)
        line = self.index.session.line(ref)
        self.network.record(StepRule.RESEND, role, line.peer, line.label, None, ref)
        self.cursors[role] += 1
        self.resends += 1
        self.network.roles_to_step[role] = None
        if line.action == "recv" and line.peer in self.cursors:
            channel = line.peer, role
            self.matched[channel] = max(self.matched.get(channel, 0), self.receives_passed(channel))
            self.network.roles_to_step[line.peer] = None

    def _take_send(self, ref: LineRef, line: Line) -> None:
        role, peer, label = ref.role, line.peer or "", line.label or ""
        threads = self.network.threads[role]
        while isinstance(monitor := threads[path := owner(threads, (role, peer))].monitor, terms.Select):
            entered = monitor.firsts[peer, label][1]
            branch = next(name for name, after in monitor.branches.items() if after is entered)
            self.taken.add((monitor, branch))
            self.network.select(role, path, branch)
            self.network.settle()
        assert isinstance(monitor, terms.Output)
        self.send(path, monitor, SentMessage(monitor.branches[label][0], line.payload, ref))

    def send(self, path: Path, monitor: terms.Output, sent: SentMessage) -> None:
        message = sent.message
        if memory := self.memories.get(message.sender):
            if message.guard and (sent.inferred or memory.guard_holds(message, sent.payload) is None):
                self.unchecked_guards += 1
            payload, source = (None, None) if sent.inferred else (sent.payload, sent.source)
            memory.note_payload(message, payload, source)
        if sent.source and len(monitor.branches) > 1:
            self.taken.add((monitor, message.label))
        self.match(sent)
        self.network.mon_out(path, sent)

    def read(self, role: str, sender: str, ref: LineRef | None) -> None:
        """`ref` is None for a receive that the role did not log."""
        sent = self.network.buf_in(role, sender, ref)
        if memory := self.memories.get(role):
            memory.note_receive(sent.message, self.index.session.line(ref).payload if ref else None, ref)

    # Which receive the next send on a channel is for.

    def receives_passed(self, channel: Channel) -> int:
        return bisect_left(self.index.receives.get(channel, ()), self.cursors[channel[1]])

    def match(self, sent: SentMessage) -> None:
        channel = sent.message.channel
        numbers, lines = self.index.receives.get(channel, ()), self.index.lines[channel[1]]
        for index in range(self.matched.get(channel, 0), len(numbers)):
            alike = difference(sent, lines[numbers[index]]) is None
            if not alike and self.may_miss(channel[1], numbers[index]):
                return
            if alike or (channel[1], numbers[index]) not in self.index.repeats:
                self.matched[channel] = index + 1
                return

    def may_miss(self, role: str, number: int) -> bool:
        """Whether the role's log may lack a line between its next one and line `number`."""
        return False


def difference(sent: SentMessage, line: Line) -> Obstacle | None:
    """How a receive differs from the message that is next on its channel."""
    if sent.message.label != line.label:
        return Obstacle.OTHER_LABEL
    return None if agree(sent.payload, line.payload, sent.message.payload) else Obstacle.OTHER_PAYLOAD


def _receive_obstacle(sent: SentMessage, line: Line) -> Obstacle | None:
    if obstacle := difference(sent, line):
        return obstacle
    # Where the sender logged no payload, only this line can show that it sent a wrong one.
    ill_typed = sent.payload is None and not fits(line.payload, sent.message.payload)
    return Obstacle.WRONG_PAYLOAD if ill_typed else None


def _routes_between(monitors: Monitors, role: str, peer: str) -> dict[Route, set[str]]:
    """In both directions, each with its labels."""
    return {
        Route(*pair, topic): labels
        for pair in ((peer, role), (role, peer))
        for topic, labels in dependency_topics(monitors).get(pair, {}).items()
    }
