"""The verdict on one session."""

from dataclasses import dataclass

from auditor.monitors.synthesis import Monitors
from auditor.network.diagnosis import diagnose
from auditor.network.findings import Finding, Verdict, first_of
from auditor.network.inference import InferringReplay
from auditor.network.logbook import Logbook
from auditor.network.losses import RestoringReplay
from auditor.network.search import Grade, Result, search
from auditor.network.session import Evidence, Session
from auditor.network.standstill import Standstill

_FULL_EVIDENCE = Evidence()


@dataclass(frozen=True)
class Outcome:
    finding: Finding | None
    findings: list[Finding]
    """All that do not cause one another. Only times decide which of them is `finding`."""
    replay: InferringReplay
    """The one that the verdict rests on, where it ended."""
    standstill: Standstill

    @property
    def verdict(self) -> Verdict:
        return self.finding.verdict if self.finding else "conforming"

    @property
    def resends(self) -> int:
        book = self.replay.book
        ended = (role for role, end in book.ends.items() if self.replay.cursors[role] == end)
        return self.replay.resends + sum(ref in book.repeats for it in ended for ref in book.after_end(it))


def judge(
    monitors: Monitors, session: Session, evidence: Evidence = _FULL_EVIDENCE, *, recording: bool = False
) -> Outcome:
    """With `recording`, the network of the outcome's replay keeps its steps."""
    book = Logbook(monitors.protocol.roles, session, evidence)
    result = search(InferringReplay(monitors, book, evidence, recording))
    sign_of_loss = evidence.lossy or any(session.gaps.values())
    if sign_of_loss and not result.gave_up and result.best.grade in (Grade.INCOMPLETE, Grade.VIOLATION):
        result = _better(result, search(RestoringReplay(monitors, book, evidence, recording)))
    replay, standstill = result.best.replay, result.best.standstill
    findings = [_at_the_bound(standstill, evidence)] if result.gave_up else diagnose(standstill, evidence)
    first = first_of(findings, lambda ref: session.line(ref).time) if findings else None
    return Outcome(first, findings, replay, standstill)


def _better(as_logged: Result, restored: Result) -> Result:
    if restored.best.grade is Grade.GAP:
        return restored
    if as_logged.best.grade is not Grade.VIOLATION:
        return as_logged
    return restored if restored.gave_up or restored.best.explained > as_logged.best.explained else as_logged


def _at_the_bound(standstill: Standstill, evidence: Evidence) -> Finding:
    suspects = [standstill.gap.role] if standstill.gap else []
    suspects += [role for role in standstill.threads if role in evidence.lossy | evidence.unlogged]
    lines = [*(line.ref for line in standstill.blocked.values()), *standstill.last_lines.values()]
    return Finding(
        "log-gap",
        "too much is missing from the logs to decide: the search reached its bound",
        lines[0] if lines else None,
        waiting_on=suspects[0] if suspects else None,
    )
