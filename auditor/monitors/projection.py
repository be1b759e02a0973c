"""Relative Projection (the paper's Algorithm 1), Dependence and Well-formedness.

Projection here is total: where the paper's is undefined, it gives a foreign dependency.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from auditor.monitors import relative, views
from auditor.monitors.decisions import Decision, decision_at
from auditor.monitors.loops import Pair, analyse_loops, pair_of
from auditor.monitors.relative import END, RelativeType
from auditor.monitors.shapes import Shapes
from auditor.monitors.views import differing_keys, fold_views
from auditor.protocol.limits import MONITOR_PARTS, WorkBudget
from auditor.protocol.types import Call, Choice, Exchange, GlobalType, Par, Protocol, Rec

View = views.View[Pair, RelativeType]
Changes = dict[Pair, RelativeType]


@dataclass(frozen=True)
class ForeignDependency:
    """A pair whose protocol depends on a choice that neither of them took part in."""

    pair: Pair
    decision: Decision


class Projection:
    """The relative types of a protocol, for all its pairs at once."""

    def __init__(self, protocol: Protocol) -> None:
        self._budget = WorkBudget(MONITOR_PARTS, protocol.position)
        self.loops = analyse_loops(protocol.body, self._budget)
        self.decisions: dict[GlobalType, Decision] = {}
        self.foreign_dependencies: list[ForeignDependency] = []
        self._definitions = {variable: loop.definition for variable, loop in self.loops.items()}
        self._differing: dict[GlobalType, set[Pair]] = {}
        self._shapes = Shapes(self._budget)
        self.relative_types = fold_views(protocol.body, self._relative_projection, self._budget)
        """Only for the pairs that ever exchange a message."""

    def onto(self, p: str, q: str) -> RelativeType:
        return self.relative_types.get(pair_of(p, q), END)

    @property
    def well_formed(self) -> bool:
        return not self.foreign_dependencies

    def depends_on(self, p: str, q: str, exchange: Exchange) -> bool:
        """Definition "Dependence": q takes part in `exchange`, p does not, and it changes their protocol."""
        involved = exchange.channel
        return p not in involved and q in involved and pair_of(p, q) in self._differing.get(exchange, ())

    def _relative_projection(self, node: GlobalType, below: list[View]) -> Changes:
        match node:
            case Exchange():
                own = pair_of(*node.channel)
                return self._dependencies(node, below, own) | {own: self._exchange(node, own, below)}
            case Choice():
                return self._dependencies(node, below, None)
            case Par():
                return self._parallel(below[:-1], below[-1])
            case Rec(variable):
                # A pair that is not live has no entry here, which is the paper's `end`.
                return {
                    pair: relative.RelativeRec(variable, body, self._shapes.loop(variable, body.shape))
                    for pair, body in below[0].items()
                }
            case Call(variable):
                call = relative.RelativeCall(variable, self._shapes.call(variable))
                return dict.fromkeys(self.loops[variable].live_pairs, call)
        return {}

    def _exchange(self, node: Exchange, pair: Pair, below: list[View]) -> RelativeType:
        branches = tuple(
            (b.message, view.get(pair, END)) for b, view in zip(node.branches, below, strict=True)
        )
        ordered = sorted(branches, key=lambda branch: branch[0].label)
        signature = tuple((m.label, tuple(field.type for field in m.payload)) for m, _ in ordered)
        shape = self._shapes.of((node.channel, signature), (rest.shape for _, rest in ordered))
        return relative.RelativeExchange(branches, shape)

    def _dependencies(self, node: Exchange | Choice, below: list[View], own: Pair | None) -> Changes:
        """A dependency for each pair whose branches differ. For the others, any branch is their union."""
        if len(below) == 1:
            return {}
        decision = self.decisions[node] = decision_at(node, self._definitions)
        dependencies: Changes = {}
        for pair in differing_keys(below, self._budget):
            terms = [view.get(pair, END) for view in below]
            if pair != own and any(term.shape is not terms[0].shape for term in terms):
                dependencies[pair] = self._dependency(decision, pair, terms)
        self._differing[node] = set(dependencies)
        return dependencies

    def _dependency(self, decision: Decision, pair: Pair, terms: Iterable[RelativeType]) -> RelativeType:
        forwarder = next((role for role in (decision.chooser, decision.receiver) if role in pair), None)
        if forwarder is None:
            self.foreign_dependencies.append(ForeignDependency(pair, decision))
        branches = tuple(zip(decision.labels, terms, strict=True))
        ordered = sorted(branches, key=lambda branch: branch[0])
        head = "dependency", decision.topic, forwarder, tuple(label for label, _ in ordered)
        shape = self._shapes.of(head, (rest.shape for _, rest in ordered))
        return relative.Dependency(decision.topic, forwarder, branches, decision, shape)

    def _parallel(self, threads: list[View], after: View) -> Changes:
        by_pair: dict[Pair, list[RelativeType]] = {}
        for view in threads:
            for pair, term in view.items():
                by_pair.setdefault(pair, []).append(term)
        changed: Changes = {}
        for pair, terms in by_pair.items():
            rest = after.get(pair, END)
            parts = sorted((term.shape for term in terms), key=lambda shape: shape.digest)
            shape = self._shapes.of("par", [*parts, rest.shape])
            changed[pair] = relative.RelativePar(tuple(terms), rest, shape)
        return changed
