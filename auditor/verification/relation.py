"""Definition "Satisfaction", decided by visiting the states of a monitored blackbox, nearest first.

The states that the clauses reach from the start are the least candidate for the relation. So the
blackbox satisfies its role exactly when none of them fails a clause.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from auditor.errors import AuditorError, Position
from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.monitors.terms import Monitor
from auditor.protocol.limits import Limit
from auditor.protocol.traversal import postorder
from auditor.verification import failures
from auditor.verification.assumptions import broken_assumption
from auditor.verification.blackbox import Action, Blackbox, ModelEdge
from auditor.verification.environment import Disagreement, Environment, MonitorState
from auditor.verification.graphs import BreadthFirst
from auditor.verification.results import Failure, Move, Verification

DEFAULT_BOUND = 4
STATES = Limit(
    200_000,
    "states of the model, its buffer and its monitor together",
    "minimize the model, or let it read from one peer at a time",
)
_ENTRIES_AS_COSTLY_AS_A_STATE = 8


class Buffered(NamedTuple):
    action: Action
    """The one that reads it."""
    height: int
    """Of the monitor that accepted it. Heights only fall, until a loop comes round."""


Buffer = tuple[Buffered, ...]
"""The blackbox's. It is sorted by sender, and messages and dependencies from one sender share a queue."""


class SearchState(NamedTuple):
    name: str
    buffer: Buffer
    context: MonitorState


def verify_model(
    monitors: Monitors, role: str, blackbox: Blackbox, bound: int = DEFAULT_BOUND
) -> Verification:
    """For a `supported` protocol. Where `bound` allows too many states, the answer names a lower one."""
    if failure := broken_assumption(role, blackbox):
        return Verification(failure)
    while True:
        try:
            return _ModelSearch(monitors, role, blackbox, bound).run()
        except AuditorError:
            if bound == 1:
                raise
            bound = min(bound // 2, DEFAULT_BOUND)


class _ModelSearch:
    def __init__(self, monitors: Monitors, role: str, blackbox: Blackbox, bound: int) -> None:
        self.role, self.blackbox, self.bound = role, blackbox, bound
        self.environment = Environment(monitors, role)
        start = SearchState(blackbox.start, (), self.environment.start())
        self.states = BreadthFirst[SearchState, Move](start)
        self.heights = _heights(monitors.initial[role])
        self.size = 0
        self.cut_short = False
        self.unread: Action | None = None

    def run(self) -> Verification:
        best: Failure | None = None
        whole_file = Position(self.blackbox.positions[self.blackbox.start].file)
        for state in self.states:
            # A refused move adds a step, so a stuck state just as near may still have a shorter path.
            if best and (self.states.depths[state] >= len(best.path) or self.size > STATES.most):
                break
            if failure := self._visit(state):
                path = self.states.path_to(state) + failure.path
                if not best or len(path) < len(best.path):
                    best = replace(failure, path=path)
            elif not best:
                STATES.check(self.size, whole_file)
        if best:
            return Verification(best)
        exact = not self.cut_short
        keeps_up = exact and not self.unread and self.environment.has_receiving_loop()
        return Verification(None, None if exact else self.bound, keeps_up, self.unread)

    def _visit(self, state: SearchState) -> Failure | None:
        """Reach the states that follow, or say which clause fails. Its path starts from `state`."""
        heads = {entry.action.peer: entry for entry in reversed(state.buffer)}
        edges = self.blackbox.transitions[state.name]
        enabled = [edge for edge in edges if _is_enabled(edge, heads)]
        try:
            for transition in enabled:
                if failure := self._take(state, transition, heads):
                    return failure
            if not enabled and isinstance(state.context.monitor, terms.Output | terms.MonitorEnd):
                buffer = [entry.action for entry in state.buffer]
                return failures.stuck(self.role, state.context.monitor, self.blackbox, state.name, buffer)
            # An arrival that can enable no edge may as well come after the blackbox's move.
            if any(edge.action.reads and edge.action.peer not in heads for edge in edges):
                self._deliver(state)
            elif not enabled:
                self._deliver_unread(state)
        except Disagreement as disagreement:
            return failures.wrong_monitor(self.role, disagreement, self.blackbox, state.name)
        return None

    def _take(self, state: SearchState, transition: ModelEdge, heads: dict[str, Buffered]) -> Failure | None:
        action, buffer, context = transition.action, state.buffer, state.context
        if action.kind in ("send", "end"):
            self._note_unread(entry.action for entry in buffer)
        if action.kind == "end":
            allowed = self.environment.may_end(context)
            return None if allowed else failures.refused_end(self.role, context.monitor, transition)
        if action.kind == "send":
            if not (after := self.environment.output(context, action)):
                return failures.refused_send(self.role, context.monitor, transition)
            context = after
        elif action.reads:
            index = buffer.index(heads[action.peer])
            buffer = buffer[:index] + buffer[index + 1 :]
        self._reach(state, transition, SearchState(transition.target, buffer, context))
        return None

    def _deliver(self, state: SearchState) -> None:
        for arrival, context in self.environment.arrivals(state.context):
            entries = (*state.buffer, Buffered(arrival.action, self.heights[state.context.monitor]))
            if _rounds(entries, arrival.action.peer) > self.bound:
                self.cut_short = True
                return
            buffer = tuple(sorted(entries, key=lambda entry: entry.action.peer))
            self._reach(state, arrival, SearchState(state.name, buffer, context))

    def _deliver_unread(self, state: SearchState) -> None:
        """The blackbox will never move again, so its buffer need not grow."""
        self._note_unread(entry.action for entry in state.buffer)
        for arrival, context in self.environment.arrivals(state.context):
            self._note_unread([arrival.action])
            self._reach(state, arrival, state._replace(context=context))

    def _reach(self, state: SearchState, move: Move, after: SearchState) -> None:
        if self.states.reach(state, move, after):
            self.size += 1 + len(after.buffer) // _ENTRIES_AS_COSTLY_AS_A_STATE

    def _note_unread(self, reads: Iterable[Action]) -> None:
        self.unread = self.unread or next((read for read in reads if read.kind == "recv"), None)


def _heights(initial: Monitor) -> dict[Monitor, int]:
    heights: dict[Monitor, int] = {}
    for monitor in postorder(initial, terms.children):
        heights[monitor] = 1 + max((heights[child] for child in terms.children(monitor)), default=0)
    return heights


def _rounds(buffer: Buffer, peer: str) -> int:
    """How many rounds of a loop the peer's entries span. Outside loops that is 1, however many they are."""
    heights = (entry.height for entry in buffer if entry.action.peer == peer)
    return 1 + sum(later >= earlier for earlier, later in pairwise(heights))


def _is_enabled(transition: ModelEdge, heads: dict[str, Buffered]) -> bool:
    """`buf-in` and `buf-in-dep` read the oldest entry from their peer. The other rules always apply."""
    action = transition.action
    return not action.reads or (action.peer in heads and action.matches(heads[action.peer].action))
