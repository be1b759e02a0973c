"""The verdict on one session."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from auditor.monitors.synthesis import Monitors
from auditor.phrases import listed
from auditor.replay.diagnosis.findings import Finding, Verdict, first_of
from auditor.replay.diagnosis.first_cause import diagnose
from auditor.replay.engine.inference import InferringReplay
from auditor.replay.engine.losses import RestoringReplay
from auditor.replay.engine.session_index import SessionIndex
from auditor.replay.engine.standstill import Standstill
from auditor.replay.search.best_first import Grade, SearchResult, search
from auditor.replay.search.orders import Attempt, best_orders
from auditor.replay.semantics.session import LoggingAssumptions, Order, Session

_ALL_LOGGED = LoggingAssumptions()


@dataclass(frozen=True)
class Judgement:
    finding: Finding | None
    findings: list[Finding]
    """All that do not cause one another. Only times decide which of them is `finding`."""
    replay: InferringReplay
    """The one that the verdict rests on, where it ended."""
    standstill: Standstill
    order: Order
    """Where the verdict rests on another order than the likeliest. Lines are numbered in that order."""

    @property
    def verdict(self) -> Verdict:
        return self.finding.verdict if self.finding else "conforming"

    @property
    def resends(self) -> int:
        index = self.replay.index
        ended = (role for role, end in index.ends.items() if self.replay.cursors[role] == end)
        return self.replay.resends + sum(ref in index.repeats for it in ended for ref in index.after_end(it))


def judge(
    monitors: Monitors,
    session: Session,
    assumed: LoggingAssumptions = _ALL_LOGGED,
    *,
    recording: bool = False,
) -> Judgement:
    """With `recording`, the network of the outcome's replay keeps its steps."""

    def replay(ordered: Session, kind: type[InferringReplay] = InferringReplay) -> SearchResult:
        index = SessionIndex(monitors.protocol.roles, ordered, assumed)
        return search(kind(monitors, index, assumed, recording))

    first = Attempt({}, replay(session))
    best = (
        best_orders(session, session.other_orders, first, replay) if _may_improve(first, session) else [first]
    )
    order, result = chosen = best[0]
    if assumed.lossy or any(session.gaps.values()):
        for tried in [chosen, first] if order else [chosen]:
            if not result.gave_up and result.best.grade in (Grade.INCOMPLETE, Grade.VIOLATION):
                restored = replay(session.in_order(tried.order), RestoringReplay)
                if _better(result, restored) is restored:
                    order, result = tried.order, restored
    findings = _findings(result)
    if result.best.grade is Grade.VIOLATION and not result.gave_up:
        doubt = _doubt(session, best if result is chosen.result else [Attempt(order, result)], first, replay)
        findings = (
            [replace(it, blamed=None, doubt=doubt, message=f"{it.message} ({doubt})") for it in findings]
            if doubt
            else findings
        )
    halt = result.best
    earliest = first_of(findings, lambda ref: halt.replay.index.session.line(ref).time) if findings else None
    return Judgement(earliest, findings, halt.replay, halt.standstill, order)


def _may_improve(attempt: Attempt, session: Session) -> bool:
    return bool(session.other_orders) and attempt.rank[0] is not Grade.CONFORMING


def _findings(result: SearchResult) -> list[Finding]:
    standstill, assumed = result.best.standstill, result.best.replay.assumed
    return [_at_the_bound(standstill, assumed)] if result.gave_up else diagnose(standstill, assumed)


def _doubt(
    session: Session, best: Sequence[Attempt], first: Attempt, replay: Callable[[Session], SearchResult]
) -> str:
    """Why the violation in the `best` orders may not be the fault of the role that they blame."""

    def blame(result: SearchResult) -> set[str | None] | None:
        found = [it for it in _findings(result) if it.verdict == "violation"]
        return {it.blamed for it in found} if found else None

    blamed = blame(best[0].result) or set()
    if session.copies:
        kept = {
            role: [n for n in best[0].order.get(role, range(len(lines))) if (role, n) not in session.copies]
            for role, lines in session.lines.items()
        }
        if blamed.isdisjoint(blame(replay(session.in_order(kept))) or ()):
            return "this rests on a line that is an exact copy of another, and may be a duplicate"
    if session.instance_orders:
        freed, *_ = best_orders(session, [*session.other_orders, *session.instance_orders], first, replay)
        if not freed.result.gave_up and blame(freed.result) is None:
            roles = listed(sorted({role for it in session.instance_orders for role in it} & {*freed.order}))
            return f"this rests on the times of {roles} in two files, which may be of two instances"
    if any(blamed.isdisjoint(blame(it.result) or ()) for it in best[1:]):
        return "the order of the lines is open, and in another order another role is at fault"
    return ""


def _better(as_logged: SearchResult, restored: SearchResult) -> SearchResult:
    if restored.best.grade is Grade.GAP:
        return restored
    if as_logged.best.grade is not Grade.VIOLATION:
        return as_logged
    return restored if restored.gave_up or restored.best.explained > as_logged.best.explained else as_logged


def _at_the_bound(standstill: Standstill, assumed: LoggingAssumptions) -> Finding:
    incomplete = [standstill.gap.role] if standstill.gap else []
    incomplete += [role for role in standstill.threads if role in assumed.lossy | assumed.unlogged]
    lines = [*(line.ref for line in standstill.blocked.values()), *standstill.last_lines.values()]
    return Finding(
        "log-gap",
        "too much is missing from the logs to decide: the search reached its bound",
        lines[0] if lines else None,
        waiting_on=incomplete[0] if incomplete else None,
    )
