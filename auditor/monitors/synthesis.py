"""Synthesis of Monitors from Global Types (the paper's Algorithm 2), for all roles together.

One rule is added. Where the paper takes an arbitrary branch for a bystander, and the bystander's
monitors for the branches differ, the sender tells it the label as one more dependency.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

from auditor.monitors import terms, views
from auditor.monitors.decisions import Decision
from auditor.monitors.projection import Projection
from auditor.monitors.shapes import Shapes, TermShape
from auditor.monitors.terms import END, ERROR, Monitor
from auditor.monitors.views import differing_keys, fold_views
from auditor.protocol import types
from auditor.protocol.collector import collector_paused
from auditor.protocol.limits import MONITOR_PARTS, WorkBudget
from auditor.protocol.traversal import messages
from auditor.protocol.types import Channel, GlobalType, Message, Protocol, Variable

View = views.View[str, Monitor]
Changes = dict[str, Monitor]


@dataclass(frozen=True, eq=False)
class Monitors:
    protocol: Protocol
    projection: Projection
    initial: Mapping[str, Monitor]
    """Each role's monitor, in the protocol's order of roles."""
    definitions: Mapping[tuple[str, Variable], terms.MonitorRec]
    """What each role's recursive calls stand for."""
    added_dependencies: tuple[tuple[str, Decision], ...]
    """Who is told which choice beyond what the paper's algorithm would tell."""

    @cached_property
    def messages(self) -> list[Message]:
        return messages(self.protocol.body)


@collector_paused()
def synthesize(protocol: Protocol) -> Monitors:
    budget = WorkBudget(MONITOR_PARTS, protocol.position)
    synthesis = _Synthesis(Projection(protocol), budget)
    view = fold_views(protocol.body, synthesis.gt_to_mon, budget)
    initial = {role: view.get(role, END) for role in protocol.roles}
    return Monitors(protocol, synthesis.projection, initial, synthesis.definitions, tuple(synthesis.added))


class _Synthesis:
    def __init__(self, projection: Projection, budget: WorkBudget) -> None:
        self.projection = projection
        self.definitions: dict[tuple[str, Variable], terms.MonitorRec] = {}
        self.added: list[tuple[str, Decision]] = []
        self._budget = budget
        self._shapes = Shapes(budget)

    def gt_to_mon(self, node: GlobalType, below: list[View]) -> Changes:
        match node:
            case types.Exchange():
                return self._exchange(node, below)
            case types.Choice():
                return self._choice(self.projection.decisions[node], below)
            case types.Par():
                return self._parallel(node, below[:-1], below[-1])
            case types.Rec(variable):
                # A role with no live pair has no entry here, which is the monitor `end`.
                return {role: self._loop(role, variable, body) for role, body in below[0].items()}
            case types.Call(variable):
                live_roles = (role for pair in self.projection.loops[variable].live_pairs for role in pair)
                return dict.fromkeys(live_roles, terms.MonitorCall(variable, self._shapes.call(variable)))
        return {}

    def _exchange(self, node: types.Exchange, below: list[View]) -> Changes:
        sender, receiver = node.channel
        view: Changes = {}
        listeners: dict[str, list[str]] = {sender: [], receiver: []}
        for p in differing_keys(below, self._budget):
            if p in listeners:
                continue
            tellers = [q for q in node.channel if self.projection.depends_on(p, q, node)]
            if not tellers and _differ(p, below):
                tellers = [sender]
                self.added.append((p, self.projection.decisions[node]))
            if tellers:
                view[p] = self._bystander(p, tellers, self.projection.decisions[node], below)
            for q in tellers:
                listeners[q].append(p)
        for role, side in ((sender, terms.Output), (receiver, terms.Input)):
            branches = {}
            for branch, after in zip(node.branches, below, strict=True):
                label = branch.message.label
                told = self._tell(listeners[role], label, node.channel, after.get(role, END))
                branches[label] = branch.message, told
            ordered = [branches[label] for label in sorted(branches)]
            signature = tuple((m.label, m.payload, m.guard if role == sender else None) for m, _ in ordered)
            shape = self._shapes.of((node.channel, signature), (rest.shape for _, rest in ordered))
            view[role] = side(node.channel, branches, shape)
        return view

    def _choice(self, decision: Decision, below: list[View]) -> Changes:
        chooser = decision.chooser
        listeners = [p for p in differing_keys(below, self._budget) if p != chooser and _differ(p, below)]
        self.added += [(p, decision) for p in listeners]
        view = {p: self._bystander(p, [chooser], decision, below) for p in listeners}
        branches = {
            label: self._tell(listeners, label, decision.topic, after.get(chooser, END))
            for label, after in zip(decision.labels, below, strict=True)
        }
        firsts = {
            (message.receiver, message.label): (message, branches[label])
            for label, beginnings in zip(decision.labels, decision.firsts, strict=True)
            for message in beginnings
        }
        view[chooser] = terms.Select(decision, branches, firsts, self._branching("select", branches))
        return view

    def _bystander(self, p: str, tellers: list[str], decision: Decision, below: list[View]) -> Monitor:
        branches = {label: after.get(p, END) for label, after in zip(decision.labels, below, strict=True)}
        if len(tellers) == 2:
            branches = {
                label: self._listen(
                    tellers[1], decision, dict.fromkeys(decision.labels, ERROR) | {label: rest}
                )
                for label, rest in branches.items()
            }
        return self._listen(tellers[0], decision, branches)

    def _listen(self, teller: str, decision: Decision, branches: Mapping[str, Monitor]) -> Monitor:
        shape = self._branching(("listen", teller, decision.topic), branches)
        return terms.DependencyInput(teller, decision, branches, shape)

    def _tell(self, listeners: list[str], label: str, topic: Channel, rest: Monitor) -> Monitor:
        told = tuple(sorted(listeners))
        shape = self._shapes.of(("tell", told, label, topic), [rest.shape])
        return terms.DependencyOutput(told, label, topic, rest, shape)

    def _branching(self, head: Hashable, branches: Mapping[str, Monitor]) -> TermShape:
        labels = tuple(sorted(branches))
        return self._shapes.of((head, labels), (branches[label].shape for label in labels))

    def _parallel(self, node: types.Par, branches: list[View], after: View) -> Changes:
        branch_using = {
            m.channel: number for number, branch in enumerate(node.branches) for m in messages(branch)
        }
        self._budget.spend(len(branch_using))
        by_role: dict[str, dict[int, Monitor]] = {}
        for number, branch in enumerate(branches):
            for role, monitor in branch.items():
                by_role.setdefault(role, {})[number] = monitor
        view: Changes = {}
        for role, threads in by_role.items():
            rest = after.get(role, END)
            parts = sorted((thread.shape for thread in threads.values()), key=lambda shape: shape.digest)
            shape = self._shapes.of("fork", [*parts, rest.shape])
            view[role] = terms.Fork(threads, branch_using, rest, node.position, shape)
        return view

    def _loop(self, role: str, variable: Variable, body: Monitor) -> Monitor:
        endless = self.projection.loops[variable].endless
        loop = terms.MonitorRec(variable, body, endless, self._shapes.loop(variable, body.shape))
        self.definitions[role, variable] = loop
        return loop


def _differ(role: str, below: list[View]) -> bool:
    return len({view.get(role, END).shape for view in below}) > 1
