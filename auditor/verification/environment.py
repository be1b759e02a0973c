"""A role's monitor, fed by peers that follow their relative types: Satisfaction without the blackbox.

The paper lets each peer run ahead and fill the monitor's buffer. Nothing can tell what lies there until
the monitor asks for it, so here a peer sends just when it does. That keeps the monitor's buffer empty, and
of all the labels chosen so far (the paper's Lbls) only the latest can matter.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from auditor.monitors import relative, terms
from auditor.monitors.decisions import Decision
from auditor.monitors.relative import RelativeType
from auditor.monitors.synthesis import Monitors
from auditor.monitors.terms import Monitor
from auditor.protocol.traversal import postorder
from auditor.replay.semantics.lts import Network, Route
from auditor.replay.semantics.steps import SentMessage, StepRule
from auditor.verification.blackbox import Action, receiving, sending
from auditor.verification.graphs import endless
from auditor.verification.results import Arrival, Clause


class Disagreement(Exception):
    """The monitor does what the relative type with a peer rules out. A synthesized one should never."""

    def __init__(self, clause: Clause, peer: str) -> None:
        super().__init__(clause, peer)
        self.clause, self.peer = clause, peer


class Heard(NamedTuple):
    """A choice that one side has told, and that the other side may tell again."""

    decision: Decision
    teller: str
    label: str


@dataclass(frozen=True, slots=True, eq=False)
class MonitorState:
    """A monitor that cannot move by itself, and the paper's RTs. Equal states are one object."""

    monitor: Monitor
    types: dict[str, RelativeType]
    """By peer, unfolded."""
    heard: Heard | None


Arrivals = list[tuple[Arrival, MonitorState]]


class Environment:
    def __init__(self, monitors: Monitors, role: str) -> None:
        self._monitors, self._role = monitors, role
        self._types = {
            peer: term
            for peer in monitors.protocol.roles
            if peer != role and (term := monitors.projection.onto(role, peer)) is not relative.END
        }
        self._loops = {
            (peer, term.variable): term
            for peer, root in self._types.items()
            for term in postorder(root, relative.children)
            if isinstance(term, relative.RelativeRec)
        }
        self._states: dict[tuple[Any, ...], MonitorState] = {}
        self._arrivals: dict[MonitorState, Arrivals] = {}
        self._outputs: dict[tuple[MonitorState, str], MonitorState] = {}

    def start(self) -> MonitorState:
        return self._settled(self._network(self._monitors.initial[self._role]), self._types, None, None)

    def output(self, state: MonitorState, action: Action) -> MonitorState | None:
        """Clause Output. None where the monitor signals an error instead (`error-out`)."""
        message = terms.allowed_send(state.monitor, action.peer, action.label)
        if message is None or not action.matches(sending(message)):
            return None
        if (state, action.label) not in self._outputs:
            term = state.types.get(action.peer)
            branches = term.branches if isinstance(term, relative.RelativeExchange) else ()
            rest = [rest for it, rest in branches if it.sender == self._role and it.label == action.label]
            if not rest:
                raise Disagreement("output", action.peer)
            network = self._network(state.monitor)
            network.mon_out((), SentMessage(message))
            types = state.types | {action.peer: rest[0]}
            self._outputs[state, action.label] = self._settled(network, types, action, None)
        return self._outputs[state, action.label]

    def may_end(self, state: MonitorState) -> bool:
        """Clause End. False where the monitor signals an error instead (`error-end`)."""
        if not isinstance(state.monitor, terms.MonitorEnd):
            return False
        for peer, term in state.types.items():
            if not isinstance(term, relative.RelativeEnd):
                raise Disagreement("end", peer)
        return True

    def arrivals(self, state: MonitorState) -> Arrivals:
        """All that the peer for whom the monitor waits may send."""
        if state not in self._arrivals:
            match state.monitor:
                case terms.Input() as monitor:
                    self._arrivals[state] = self._input(state, monitor)
                case terms.DependencyInput() as monitor:
                    self._arrivals[state] = self._dependency_input(state, monitor)
                case _:
                    return []
        return self._arrivals[state]

    def has_receiving_loop(self) -> bool:
        """Among the states that have been asked for their arrivals."""
        return bool(endless({state: [after for _, after in each] for state, each in self._arrivals.items()}))

    def _input(self, state: MonitorState, monitor: terms.Input) -> Arrivals:
        peer = monitor.channel[0]
        term = state.types.get(peer)
        if not isinstance(term, relative.RelativeExchange) or term.branches[0][0].sender != peer:
            raise Disagreement("input", peer)
        arrivals = []
        for message, rest in term.branches:
            network, action = self._network(monitor), receiving(message)
            network.buf_mon(SentMessage(message))
            after = self._settled(network, state.types | {peer: rest}, action, None)
            # Branches that this pair cannot tell apart share one relative type, but each has its own lines.
            arrivals.append((Arrival(action, monitor.branches[message.label][0].position), after))
        return arrivals

    def _dependency_input(self, state: MonitorState, monitor: terms.DependencyInput) -> Arrivals:
        peer, decision, heard = monitor.teller, monitor.decision, state.heard
        term = state.types.get(peer)
        if not isinstance(term, relative.Dependency) or term.forwarder != peer:
            raise Disagreement("dependency-input", peer)
        known = heard.label if heard and heard.decision is decision and heard.teller != peer else None
        arrivals = []
        for label, rest in term.branches:
            if known in (None, label):
                network, action = self._network(monitor), Action("dep", peer, label)
                network.buf_mon_dep(Route(peer, self._role, decision.topic), label)
                fresh = Heard(decision, peer, label) if known is None else None
                after = self._settled(network, state.types | {peer: rest}, action, fresh)
                arrivals.append((Arrival(action, decision.position), after))
        return arrivals

    def _network(self, monitor: Monitor) -> Network:
        """The role on its own: its peers' monitors are at their end, and take nothing in."""
        initial = dict.fromkeys(self._types, terms.END) | {self._role: monitor}
        return Network(replace(self._monitors, initial=initial), recording=True)

    def _settled(
        self, network: Network, types: dict[str, RelativeType], cause: Action | None, heard: Heard | None
    ) -> MonitorState:
        """Clauses Tau and Dependency output, for all that the monitor does after `cause`."""
        network.settle()
        types = {peer: self._unfolded(peer, term) for peer, term in types.items()}
        for step in network.steps():
            peer, label = step.peer or "", step.label or ""
            if step.rule is StepRule.MON_OUT_DEP:
                types[peer] = self._unfolded(peer, self._dependency_output(types[peer], peer, label, cause))
            elif cause and step.rule in (StepRule.ERROR_IN, StepRule.ERROR_MON):
                raise Disagreement("dependency-input" if cause.kind == "dep" else "input", cause.peer)
        monitor = network.threads[self._role][()].monitor
        if not isinstance(monitor, terms.DependencyInput):
            heard = None
        return self._states.setdefault((monitor, heard, *types.values()), MonitorState(monitor, types, heard))

    def _dependency_output(
        self, term: RelativeType, peer: str, label: str, cause: Action | None
    ) -> RelativeType:
        if isinstance(term, relative.Dependency) and term.forwarder == self._role:
            branches = dict(term.branches)
            if cause and cause.peer in term.channel and cause.label == label and label in branches:
                return branches[label]
        raise Disagreement("dependency-output", peer)

    def _unfolded(self, peer: str, term: RelativeType) -> RelativeType:
        while isinstance(term, relative.RelativeRec | relative.RelativeCall):
            term = self._loops[peer, term.variable].body
        return term
