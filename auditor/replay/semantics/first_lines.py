"""The lines that a role's log of a whole session can begin with."""

from functools import lru_cache

from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.monitors.terms import Monitor
from auditor.protocol.traversal import postorder
from auditor.replay.semantics.session import Action


def can_begin_with(
    monitors: Monitors, role: str, action: Action, peer: str | None, label: str | None
) -> bool:
    return action == "dep" or (action, peer, label) in _first_lines(monitors, role)


@lru_cache(maxsize=64)
def _first_lines(monitors: Monitors, role: str) -> frozenset[tuple[str, str | None, str | None]]:
    def before_any_line(monitor: Monitor) -> tuple[Monitor, ...]:
        match monitor:
            case terms.Output() | terms.Input():
                return ()
            case terms.MonitorCall():
                return (monitors.definitions[role, monitor.variable],)
            case terms.Fork():
                return tuple(monitor.threads.values())
        return terms.children(monitor)

    lines: set[tuple[str, str | None, str | None]] = set()
    for monitor in postorder(monitors.initial.get(role, terms.END), before_any_line):
        if isinstance(monitor, terms.MonitorEnd):
            lines.add(("end", None, None))
        for message in terms.offered(monitor):
            sends = message.sender == role
            lines.add(
                ("send", message.receiver, message.label)
                if sends
                else ("recv", message.sender, message.label)
            )
    return frozenset(lines)
