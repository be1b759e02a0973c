"""Replays one session against the monitors, this time keeping every step."""

from dataclasses import replace

from auditor.checking.case import Case
from auditor.explanation.guards import guard_operands
from auditor.explanation.model import Explanation, Operand
from auditor.explanation.of_monitors.choices import Choices
from auditor.explanation.of_monitors.history import History, with_buffers
from auditor.explanation.of_monitors.roles import role_states
from auditor.explanation.outcome import Outcome
from auditor.explanation.places import Files, Lines
from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.protocol.types import Message
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.engine.inference import InferringReplay
from auditor.replay.engine.losses import RestoringReplay
from auditor.replay.engine.session_index import SessionIndex
from auditor.replay.judge import Judgement, judge
from auditor.replay.search.best_first import Grade, search
from auditor.replay.semantics.session import LineRef, LoggingAssumptions, Session
from auditor.replay.semantics.threads import leaves, monitor_for

_STATES = 150


class MonitorReteller:
    def __init__(self, monitors: Monitors, assumed: LoggingAssumptions) -> None:
        self._monitors, self._assumed, self._choices = monitors, assumed, Choices(monitors.projection)

    def retell(
        self, case: Case, files: Files, *, redact: bool, transitions: bool
    ) -> tuple[Explanation, Outcome | None, Lines]:
        """The outcome is None where no other lines are worth trying."""
        judged = judge(self._monitors, case.session, self._assumed, recording=True)
        lines = Lines(case.in_order(judged.order), files, redact)
        finding, steps = judged.finding, judged.replay.network.steps()
        history = History(judged, steps, lines)
        failed = finding.line if finding and finding.kind == "guard-failed" else None
        explanation = Explanation(
            session=case.id,
            events=len(case.rows),
            finding=finding,
            place=lines.place(finding.line) if finding else None,
            arrows=history.diagram.arrows,
            transitions=list(with_buffers(history.transitions, steps)) if transitions else (),
            roles=role_states(judged, steps, self._choices, lines),
            operands=_operands(judged, failed, history, lines) if failed else (),
            unchecked_guards=judged.replay.unchecked_guards,
        )
        return explanation, self._outcome(judged, finding) if finding else None, lines

    def _outcome(self, judged: Judgement, finding: Finding) -> Outcome:
        monitors, assumed, replay, standstill = (
            self._monitors,
            self._assumed,
            judged.replay,
            judged.standstill,
        )

        def offered(role: str) -> list[Message]:
            threads = standstill.threads[role]
            return [it for path in leaves(threads) for it in terms.offered(threads[path].monitor)]

        # No protocol with monitors allows a giveup, so neither another line nor a lost one can mend it.
        def conforms(session: Session) -> bool | None:
            if replay.index.has_giveup:
                return None
            index = SessionIndex(monitors.protocol.roles, session, assumed)
            result = search(InferringReplay(monitors, index, assumed, recording=False), _STATES)
            return None if result.gave_up else result.best.grade is Grade.CONFORMING

        def fits_if_lossy(role: str) -> bool | None:
            if replay.index.has_giveup:
                return False
            lossy = replace(assumed, lossy=assumed.lossy | {role})
            index = SessionIndex(monitors.protocol.roles, replay.index.session, lossy)
            result = search(RestoringReplay(monitors, index, lossy, recording=False), _STATES)
            return result.best.grade is Grade.GAP or (None if result.gave_up else False)

        inboxes = replay.network.inboxes.items()
        return Outcome(
            finding=finding,
            index=replay.index,
            assumed=assumed,
            messages=monitors.messages,
            cursors=replay.cursors,
            blocked={role: it.ref for role, it in standstill.blocked.items()},
            witness=standstill.gap.witness if standstill.gap else None,
            unread={(peer, role): list(it.unread) for role, inbox in inboxes for peer, it in inbox.items()},
            offered=offered,
            conforms=conforms,
            fits_if_lossy=fits_if_lossy,
        )


def _operands(judged: Judgement, ref: LineRef, history: History, lines: Lines) -> list[Operand]:
    line = lines.case.session.line(ref)
    monitor = monitor_for(judged.standstill.threads[ref.role], (ref.role, line.peer or ""))
    message = terms.allowed_send(monitor, line.peer, line.label)
    assert message
    return guard_operands(message, ref, judged.replay.memories[ref.role], history.diagram.arrows, lines)
