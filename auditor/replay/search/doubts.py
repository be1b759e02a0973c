"""Violations that may come from how the logs were collected. They are reported, but blame nobody."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from auditor.phrases import listed
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.diagnosis.first_cause import diagnose
from auditor.replay.search.best_first import Grade, SearchResult
from auditor.replay.search.orders import Attempt, best_orders
from auditor.replay.semantics.session import LineRef, Order, Session

Replayer = Callable[[Session], SearchResult]

AT_THE_BOUND = "too much is missing from the logs to decide: the search reached its bound"
ANOTHER_RUN = "another run of the protocol explains as many lines, and in it another role is at fault"
RESTS_ON_A_COPY = "this rests on a line that is an exact copy of another, and may be a duplicate"


def rests_on_two_clocks(roles: set[str]) -> str:
    return f"this rests on the times of {listed(sorted(roles))} in two files; for replicas, set `instance`"


def blaming_nobody(findings: list[Finding], doubt: str) -> list[Finding]:
    """The same findings, if there is no doubt."""
    if not doubt:
        return findings
    return [replace(it, blamed=None, doubt=doubt, message=f"{it.message} ({doubt})") for it in findings]


def reason_not_to_blame(session: Session, best: Sequence[Attempt], first: Attempt, replay: Replayer) -> str:
    """Empty if there is none. `best` are the orders that explain the most, and `first` is the likeliest."""
    if best[0].grade is not Grade.VIOLATION:
        return ""
    if session.copies and _rests_on_a_copy(session, best[0], replay):
        return RESTS_ON_A_COPY
    if session.instance_orders:
        either = [*session.other_orders, *session.instance_orders]
        freed = best_orders(replace(session, other_orders=either), first, replay)[0]
        if _has_no_violation(freed.result):
            return rests_on_two_clocks(
                {role for it in session.instance_orders for role in it} & {*freed.order}
            )
    if any(_blamed(best[0]).isdisjoint(_blamed(other)) for other in best[1:]):
        return "the order of the lines is open, and in another order another role is at fault"
    return ""


def _rests_on_a_copy(session: Session, attempt: Attempt, replay: Replayer) -> bool:
    """With coarse times, a loop writes equal lines too. So first only those go that could not be replayed."""
    halt = attempt.result.best
    orders = {role: attempt.order.get(role, range(len(lines))) for role, lines in session.lines.items()}
    replayed = {LineRef(role, it) for role, own in orders.items() for it in own[: halt.replay.cursors[role]]}
    for dropped in dict.fromkeys([session.copies - replayed, session.copies]):
        rest = session.without(dropped)
        if dropped and _has_no_violation(best_orders(rest, Attempt({}, replay(rest)), replay)[0].result):
            return True
    findings = diagnose(halt.standstill, halt.replay.assumed)
    return all(is_at_a_copy(session, attempt.order, finding) for finding in findings)


def is_at_a_copy(session: Session, order: Order, finding: Finding) -> bool:
    if finding.line is None:
        return False
    role, number = finding.line
    return (role, order[role][number] if role in order else number) in session.copies


def _has_no_violation(result: SearchResult) -> bool:
    return not result.gave_up and result.best.grade is not Grade.VIOLATION


def _blamed(attempt: Attempt) -> set[str | None]:
    halt = attempt.result.best
    return {finding.blamed for finding in diagnose(halt.standstill, halt.replay.assumed)}
