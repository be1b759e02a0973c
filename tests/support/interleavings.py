"""Blackboxes behind the monitors of `Network`, moved one rule at a time and in every order."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

from auditor.monitors import terms
from auditor.replay.semantics.lts import Network, Route, dependency_topics
from auditor.replay.semantics.steps import SentMessage
from auditor.verification.blackbox import Action, receiving, sending

ERROR = "error"
_BUSY = terms.MonitorRec | terms.MonitorCall | terms.DependencyOutput


class World(NamedTuple):
    network: Network
    blackboxes: dict
    states: dict
    accepted: dict
    """By receiver and sender, the blackbox's buffer: None for a message, and a route for a dependency.

    As in the paper, a blackbox reads only what its monitor has accepted, and one sender's in order.
    """

    @classmethod
    def of(cls, monitors, blackboxes, lts=Network):
        """The roles with no blackbox lie outside the network."""
        initial = {role: it if role in blackboxes else terms.END for role, it in monitors.initial.items()}
        network = lts(replace(monitors, initial=initial))
        for pair, topics in dependency_topics(monitors).items():
            if pair[1] in blackboxes:
                network.unread_dependencies |= {Route(*pair, topic): deque() for topic in topics}
        for role in blackboxes:
            _skip_bookkeeping(network, role)
        return cls(network, blackboxes, {role: it.start for role, it in blackboxes.items()}, {})

    def key(self):
        buffers = frozenset(item for item in self.accepted.items() if item[1])
        return self.network.key(), tuple(self.states.values()), buffers

    def monitor(self, role):
        return self.network.threads[role][()].monitor

    def edges(self, role):
        return self.blackboxes[role].transitions[self.states[role]]

    def moves(self, role):
        """Each with the blackbox's transition, or None for the monitor's, and a world or `ERROR`."""
        if self.states[role] is not None:
            candidates = [
                (None, self.monitor_move(role)),
                *((it, self.take(role, it)) for it in self.edges(role)),
            ]
            yield from (move for move in candidates if move[1])

    def monitor_move(self, role):
        monitor = self.monitor(role)
        if not isinstance(monitor, _BUSY) and role not in self.network.roles_behind():
            return None
        after = self._replace(network=self.network.copy())
        if not after.network.monitor_step(role, ()):
            return None
        if after.monitor(role) is terms.ERROR:
            return ERROR
        _skip_bookkeeping(after.network, role)
        if isinstance(monitor, _BUSY):
            return after
        if isinstance(monitor, terms.Input):
            sender, entry = monitor.channel[0], None
        else:
            sender, entry = monitor.teller, Route(monitor.teller, role, monitor.decision.topic)
        queue = (*self.accepted.get((role, sender), ()), entry)
        return after._replace(accepted=self.accepted | {(role, sender): queue})

    def take(self, role, transition):
        action = transition.action
        after = self._replace(states=self.states | {role: transition.target})
        if action.reads:
            return after._read(role, action)
        if action.kind == "send":
            return after._send(role, action)
        return after._end(role) if action.kind == "end" else after

    def fed(self, role, action, message):
        """`buf-mon`: a role outside the network sends `message`, or tells that it was chosen."""
        network = self.network.copy()
        if action.kind == "dep":
            network.buf_mon_dep(Route(action.peer, role, message.channel), action.label)
        else:
            network.buf_mon(SentMessage(message))
        return self._replace(network=network)

    def _read(self, role, action):
        queue = self.accepted.get((role, action.peer))
        if not queue:
            return None
        network = self.network.copy()
        if route := queue[0]:
            found = Action("dep", action.peer, network.unread_dependencies[route][0])
            network.buf_in_dep(route)
        else:
            found = receiving(network.buf_in(role, action.peer).message)
        after = self._replace(network=network, accepted=self.accepted | {(role, action.peer): queue[1:]})
        return after if action.matches(found) else None

    def _send(self, role, action):
        if isinstance(monitor := self.monitor(role), _BUSY):
            return None
        message = terms.allowed_send(monitor, action.peer, action.label)
        if message is None or not action.matches(sending(message)):
            return ERROR
        network = self.network.copy()
        network.mon_out((), SentMessage(message))
        _skip_bookkeeping(network, role)
        return self._replace(network=network)

    def _end(self, role):
        monitor = self.monitor(role)
        if role in self.network.roles_behind():
            return ERROR
        if isinstance(monitor, _BUSY):
            return None
        return (
            self._replace(states=self.states | {role: None})
            if isinstance(monitor, terms.MonitorEnd)
            else ERROR
        )


def _skip_bookkeeping(network, role):
    """`mon-rec` and a dependency output to nobody touch no buffer, so their order cannot matter."""
    while isinstance(monitor := network.threads[role][()].monitor, _BUSY) and not getattr(
        monitor, "listeners", ()
    ):
        network.monitor_step(role, ())


def reachable(start, successors, key):
    """Shortest runs first, so that stopping early still leaves every interleaving up to some length."""
    pending, seen = deque([start]), {key(start)}
    while pending:
        state = pending.popleft()
        yield state
        for after in successors(state):
            if (name := key(after)) not in seen:
                seen.add(name)
                pending.append(after)
