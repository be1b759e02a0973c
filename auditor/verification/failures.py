"""The ways in which a model fails its role, in the user's words."""

from collections.abc import Sequence

from auditor.monitors import terms
from auditor.monitors.terms import Monitor
from auditor.replay.diagnosis.wording import either, offers, work_left
from auditor.verification.blackbox import Action, Blackbox, ModelEdge, sending
from auditor.verification.environment import Disagreement
from auditor.verification.results import Failure


def refused_send(role: str, monitor: Monitor, transition: ModelEdge) -> Failure:
    action = transition.action
    done, position = f"{role} can send {action.signature} to {action.peer}", terms.position_of(monitor)
    if declared := terms.allowed_send(monitor, action.peer, action.label):
        message = f"{role} can send {_typed(action)} to {action.peer}, but the protocol says "
        message, position = message + _typed(sending(declared)), declared.position
    elif isinstance(monitor, terms.Output):
        message = f"{done}, but here it must send {offers(terms.offered(monitor))}"
    elif isinstance(monitor, terms.MonitorEnd):
        message = f"{done} after its part of the protocol is over"
    else:
        message = f"{done} while {_work_left(monitor)}"
    return Failure("output", message, transition.position, position, (transition,))


def refused_end(role: str, monitor: Monitor, transition: ModelEdge) -> Failure:
    message = f"{role} can end while {_work_left(monitor)}"
    return Failure("end", message, transition.position, terms.position_of(monitor), (transition,))


def stuck(role: str, monitor: Monitor, blackbox: Blackbox, state: str, buffer: Sequence[Action]) -> Failure:
    duty = "end" if isinstance(monitor, terms.MonitorEnd) else f"send {offers(terms.offered(monitor))}"
    reason = _why_stuck([transition.action for transition in blackbox.transitions[state]], buffer)
    message = f"{role} must {duty}, but is stuck in state {state}: {reason}"
    return Failure("progress", message, blackbox.positions[state], terms.position_of(monitor))


def wrong_monitor(role: str, disagreement: Disagreement, blackbox: Blackbox, state: str) -> Failure:
    message = f"the monitor of {role} disagrees with what must pass between it and {disagreement.peer}"
    return Failure(disagreement.clause, message, blackbox.positions[state])


def _why_stuck(reads: list[Action], buffer: Sequence[Action]) -> str:
    if not reads:
        return "no edge leaves it"
    by_source: dict[tuple[str, bool], list[str]] = {}
    for read in reads:
        by_source.setdefault((read.peer, read.kind == "dep"), []).append(read.label)
    wanted = either(_described(either(labels), *source) for source, labels in by_source.items())
    peers = {read.peer for read in reads}
    unread = [it for it in buffer if it.peer in peers] or buffer
    if not unread:
        return f"it waits for {wanted}, and nothing is on its way"
    first = unread[0]
    for read in reads:
        if read._replace(types=None).matches(first):
            return f"it reads {_typed(read)}, but {first.peer} sends {_typed(first)}"
    hint = f" (an edge {first} would read it)" if first.kind == "dep" else ""
    arrived = _described(first.label, first.peer, first.kind == "dep")
    return f"it can only read {wanted}, and what has arrived is {arrived}{hint}"


def _work_left(monitor: Monitor) -> str:
    if isinstance(monitor, terms.DependencyInput):
        return f"still waiting to hear from {monitor.teller} whether {either(monitor.branches)} was chosen"
    if isinstance(monitor, terms.Output):
        return f"it has yet to send {offers(terms.offered(monitor))}"
    return work_left(monitor)


def _described(labels: str, peer: str, dependency: bool) -> str:
    return f"{'the choice ' if dependency else ''}{labels} from {peer}"


def _typed(action: Action) -> str:
    return action.signature if action.types else f"{action.label} with no payload"
