"""The branches of a protocol, as the user wrote them."""

from functools import lru_cache
from typing import Literal, NamedTuple

from auditor.errors import Position
from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.monitors.terms import Monitor
from auditor.protocol.traversal import postorder
from auditor.protocol.types import Exchange

BranchKind = Literal["branch", "optional", "skipped", "repeat", "round", "catch", "protocol"]
"""Each counts sessions, but for `round`, which counts every round of a `repeat`."""


class Branch(NamedTuple):
    """A branch in the protocol's text. Members of a family share it, as do calls of a subprotocol."""

    choice: Position
    label: str
    """Of its first message. For a `catch`, the peer that was given up on, or empty for any."""
    position: Position
    """Of its first statement, which may be a `continue` or a `do`, or of its brace if it is empty."""
    kind: BranchKind = "branch"
    protocol_name: str | None = None


@lru_cache(maxsize=4)
def branches(monitors: Monitors) -> dict[tuple[Monitor, str], Branch]:
    """The branch that each label of each choosing monitor stands for."""
    found: dict[tuple[Monitor, str], Branch] = {}
    starts = {
        message: start
        for node, decision in monitors.projection.decisions.items()
        if isinstance(node, Exchange)
        for (message,), start in zip(decision.firsts, decision.starts, strict=True)
    }
    for initial in monitors.initial.values():
        for monitor in postorder(initial, terms.children):
            match monitor:
                case terms.Output() if len(monitor.branches) > 1:
                    offers = terms.offered(monitor)
                    found |= {
                        (monitor, m.label): Branch(starts[offers[0]], m.label, starts[m]) for m in offers
                    }
                case terms.Select(decision):
                    for label, start in zip(decision.labels, decision.starts, strict=True):
                        found[monitor, label] = Branch(decision.position, label, start)
    return found
