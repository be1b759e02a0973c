"""The paper's Label Oracle, with its sets of locations spelt out, straight from the global type.

It shares nothing with `verification.environment`: here every peer may run ahead of the monitor.
"""

from typing import NamedTuple

from auditor.monitors.loops import pair_of
from auditor.monitors.projection import Projection
from auditor.protocol.types import Call, Exchange, Rec
from auditor.verification.blackbox import Action, receiving, sending


class Oracle(NamedTuple):
    projection: Projection
    role: str
    fronts: frozenset
    """RTs: the peer, the location and the exchange of all that may come next between the role and a peer."""
    chosen: frozenset = frozenset()
    """Lbls: locations, each with its label."""

    @classmethod
    def of(cls, monitors, role):
        empty = cls(monitors.projection, role, frozenset())
        peers = [peer for peer in monitors.protocol.roles if peer != role]
        fronts = (front for peer in peers for front in empty._next(peer, (), monitors.protocol.body))
        return empty._replace(fronts=frozenset(fronts))

    def inputs(self):
        """The action that reads it, the message or the chosen one, and the oracle afterwards."""
        for peer, exchange in self._exchanges():
            for message in (branch.message for branch in exchange.branches):
                if exchange.channel == (peer, self.role):
                    yield receiving(message), message, self._past(peer, message.label)
                elif self.role not in exchange.channel and self._known(peer) in (None, message.label):
                    yield Action("dep", peer, message.label), message, self._past(peer, message.label)

    def after(self, action):
        """The oracle after a send, an `end` or a silent step, or None if it rules that out."""
        if action.kind != "send":
            return None if action.kind == "end" and self.fronts else self
        for peer, exchange in self._exchanges():
            offered = (sending(branch.message) for branch in exchange.branches)
            if exchange.channel == (self.role, peer) and any(map(action.matches, offered)):
                return self._past(peer, action.label)
        return None

    def _exchanges(self):
        return {peer: exchange for peer, _, exchange in sorted(self.fronts, key=lambda it: it[:2])}.items()

    def _known(self, peer):
        locations = {location for other, location, _ in self.fronts if other == peer}
        return min((label for location, label in self.chosen if location in locations), default=None)

    def _past(self, peer, label):
        here = {front for front in self.fronts if front[0] == peer}
        later = {
            front
            for _, location, exchange in here
            for branch in exchange.branches
            if branch.message.label == label
            for front in self._next(peer, (*location, label), branch.continuation)
        }
        chosen = self.chosen | {(location, label) for _, location, _ in here}
        return self._replace(fronts=self.fronts - here | later, chosen=chosen)._past_dependency_outputs()

    def _past_dependency_outputs(self):
        for peer, exchange in self._exchanges():
            if peer not in exchange.channel and (label := self._known(peer)):
                return self._past(peer, label)
        return self

    def _next(self, peer, location, node):
        role, projection = self.role, self.projection
        match node:
            case Rec(variable) | Call(variable):
                if pair_of(role, peer) in (loop := projection.loops[variable]).live_pairs:
                    yield from self._next(peer, location, loop.definition.body)
            case Exchange(branches):
                depends = projection.depends_on(role, peer, node) or projection.depends_on(peer, role, node)
                if depends or {*node.channel} == {role, peer}:
                    yield peer, location, node
                    return
                for branch in branches:
                    yield from self._next(peer, (*location, branch.message.label), branch.continuation)
