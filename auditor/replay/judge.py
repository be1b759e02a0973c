"""The verdict on one session."""

from dataclasses import dataclass

from auditor.monitors.synthesis import Monitors
from auditor.replay.diagnosis.findings import Finding, Verdict, first_of
from auditor.replay.diagnosis.first_cause import diagnose
from auditor.replay.engine.inference import InferringReplay
from auditor.replay.engine.losses import RestoringReplay
from auditor.replay.engine.session_index import SessionIndex
from auditor.replay.engine.standstill import Standstill
from auditor.replay.search.best_first import Grade, SearchResult, search
from auditor.replay.semantics.session import LoggingAssumptions, Session

_ALL_LOGGED = LoggingAssumptions()


@dataclass(frozen=True)
class Judgement:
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
    index = SessionIndex(monitors.protocol.roles, session, assumed)
    result = search(InferringReplay(monitors, index, assumed, recording))
    sign_of_loss = assumed.lossy or any(session.gaps.values())
    if sign_of_loss and not result.gave_up and result.best.grade in (Grade.INCOMPLETE, Grade.VIOLATION):
        result = _better(result, search(RestoringReplay(monitors, index, assumed, recording)))
    replay, standstill = result.best.replay, result.best.standstill
    findings = [_at_the_bound(standstill, assumed)] if result.gave_up else diagnose(standstill, assumed)
    first = first_of(findings, lambda ref: session.line(ref).time) if findings else None
    return Judgement(first, findings, replay, standstill)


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
