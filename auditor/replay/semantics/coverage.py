"""The branches of a protocol, as the user wrote them."""

from functools import lru_cache
from typing import NamedTuple

from auditor.errors import Position
from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.monitors.terms import Monitor
from auditor.protocol.traversal import postorder


class Branch(NamedTuple):
    """A branch in the protocol's text. Members of a family share it, as do calls of a subprotocol."""

    choice: Position
    label: str
    position: Position


@lru_cache(maxsize=4)
def branches(monitors: Monitors) -> dict[tuple[Monitor, str], Branch]:
    """The branch that each label of each choosing monitor stands for."""
    found: dict[tuple[Monitor, str], Branch] = {}
    for initial in monitors.initial.values():
        for monitor in postorder(initial, terms.children):
            match monitor:
                case terms.Output() if len(monitor.branches) > 1:
                    offers = terms.offered(monitor)
                    found |= {
                        (monitor, m.label): Branch(offers[0].position, m.label, m.position) for m in offers
                    }
                case terms.Select(decision):
                    for label, firsts in zip(decision.labels, decision.firsts, strict=True):
                        found[monitor, label] = Branch(decision.position, label, firsts[0].position)
    return found
