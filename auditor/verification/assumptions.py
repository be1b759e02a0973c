"""Definition "Assumptions": what the paper takes for granted of every blackbox."""

from collections.abc import Iterator

from auditor.verification.blackbox import Blackbox, ModelEdge
from auditor.verification.graphs import BreadthFirst, endless
from auditor.verification.results import Failure

Reachable = BreadthFirst[str, ModelEdge]


def broken_assumption(role: str, blackbox: Blackbox) -> Failure | None:
    reachable = reachable_states(blackbox)
    failures = (
        next(check(role, blackbox, reachable), None)
        for check in (_finite_tau, _input_output, _nothing_after_end)
    )
    return min(filter(None, failures), key=lambda failure: len(failure.path), default=None)


def reachable_states(blackbox: Blackbox) -> Reachable:
    search = Reachable(blackbox.start)
    for state in search:
        for transition in blackbox.transitions[state]:
            search.reach(state, transition, transition.target)
    return search


def _finite_tau(role: str, blackbox: Blackbox, reachable: Reachable) -> Iterator[Failure]:
    silent = {
        state: {it.target: it for it in blackbox.transitions[state] if it.action.kind == "tau"}
        for state in reachable.parents
    }
    spinning = endless(silent)
    for first in (state for state in silent if state in spinning):
        state, loop = first, dict[str, ModelEdge]()
        while state not in loop:
            loop[state] = next(it for target, it in silent[state].items() if target in spinning)
            state = loop[state].target
        path = (*reachable.path_to(first), *loop.values())
        message = f"{role} can take silent steps for ever, from state {first}"
        yield Failure("finite-tau", message, path[-1].position, None, path)


def _input_output(role: str, blackbox: Blackbox, reachable: Reachable) -> Iterator[Failure]:
    for state in reachable.parents:
        read = next((it for it in blackbox.transitions[state] if it.action.reads), None)
        send = next((it for it in blackbox.transitions[state] if it.action.kind == "send"), None)
        if read and send:
            message = f"in state {state}, {role} can both receive ({read.action}) and send ({send.action})"
            yield Failure("input-output", message, send.position, None, reachable.path_to(state))


def _nothing_after_end(role: str, blackbox: Blackbox, reachable: Reachable) -> Iterator[Failure]:
    for state in reachable.parents:
        for end in blackbox.transitions[state]:
            if end.action.kind == "end" and (later := blackbox.transitions[end.target]):
                path = (*reachable.path_to(state), end, later[0])
                message = f"{role} can still act after it has ended, in state {end.target}"
                yield Failure("nothing-after-end", message, later[0].position, None, path)
