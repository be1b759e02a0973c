"""Searches again for the run that fits one session best, and tells that run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from auditor.checking.case import Case
from auditor.checking.clocks import Clocks
from auditor.explanation.guards import guard_operands
from auditor.explanation.model import Explanation, Operand
from auditor.explanation.of_runs.decisions import decisions
from auditor.explanation.of_runs.history import History
from auditor.explanation.of_runs.roles import next_messages, role_states
from auditor.explanation.of_runs.time_spent import time_spent
from auditor.explanation.outcome import Outcome
from auditor.explanation.places import Files, Lines
from auditor.replay.diagnosis.findings import Finding, first_of
from auditor.replay.search.best_first import Grade
from auditor.replay.semantics.session import LineRef, LoggingAssumptions, Session
from auditor.runs.deadlines.check import check_deadlines, may_be_late
from auditor.runs.deadlines.spans import Clock
from auditor.runs.diagnosis import Halt
from auditor.runs.judge import RunJudgement, judge
from auditor.runs.protocol_runs import Runs
from auditor.runs.search import Search, SearchResult
from auditor.runs.states import Stepper
from auditor.sessions.input_files import InputFile

_STATES = 150
_STATES_PER_LINE = 5


class RunReteller:
    def __init__(self, runs: Runs, assumed: LoggingAssumptions, files: Sequence[InputFile]) -> None:
        self._runs, self._assumed, self._clocks = runs, assumed, Clocks(files)

    def retell(
        self, case: Case, files: Files, *, redact: bool, transitions: bool
    ) -> tuple[Explanation, Outcome | None, Lines]:
        """The outcome is None where no other lines are worth trying."""
        judged = judge(self._runs, case.session, self._assumed)
        lines = Lines(case.in_order(judged.order), files, redact)
        clocks = self._clocks.of(case.rows, np.arange(len(case.rows)), case.rows_in(judged.order))
        timing = check_deadlines(judged, clocks) if may_be_late(judged) else None
        late = timing.late if timing else None
        findings = [late] if late else judged.findings
        finding = first_of(findings, lambda ref: lines.case.session.line(ref).time) if findings else None
        history = History(judged, finding, lines)
        failed = finding.line if finding and finding.kind == "guard-failed" else None
        explanation = Explanation(
            session=case.id,
            events=len(case.rows),
            finding=finding,
            place=lines.place(finding.line) if finding else None,
            arrows=history.diagram.arrows,
            transitions=history.transitions() if transitions else (),
            roles=role_states(judged.halt, finding, lines),
            operands=_operands(judged.halt, failed, history, lines) if failed else (),
            unchecked_guards=judged.halt.state.unchecked_guards,
            unchecked_deadlines=timing.unchecked if timing else 0,
            decisions=decisions(judged, lines),
            time_spent=time_spent(timing.spans, lines) if timing else (),
        )
        # To edit away a give-up or a delay would hide what happened, and mend nothing.
        if finding is None or finding.kind in ("late", "gave-up") or judged.result.at_bound:
            return explanation, None, lines
        return explanation, self._outcome(judged, finding, history, clocks), lines

    def _outcome(
        self, judged: RunJudgement, finding: Finding, history: History, clocks: Mapping[str, Clock]
    ) -> Outcome:
        halt, stepper = judged.halt, judged.halt.stepper

        def conforms(session: Session) -> bool | None:
            """The first search is quick, since it looks for no finding."""
            quick = _short_search(Stepper(stepper.runs, session, stepper.assumed), Grade.CONFORMING)
            if quick.grade is not Grade.CONFORMING:
                return None if quick.at_bound else False
            again = judge(self._runs, session, self._assumed)
            is_late = may_be_late(again) and check_deadlines(again, _clocks_of(session, clocks)).late
            return not (again.findings or is_late)

        def fits_if_lossy(name: str) -> bool | None:
            lossy = stepper.runs.for_members(replace(stepper.assumed, lossy=stepper.assumed.lossy | {name}))
            restoring = Stepper(stepper.runs, stepper.session, lossy, lost_lines_possible=True)
            result = _short_search(restoring, Grade.GAP)
            return result.grade < Grade.VIOLATION or (None if result.at_bound else False)

        stops = {log.role: len(log.lines) if log.end is None else log.end for log in stepper.logs}
        return Outcome(
            finding=finding,
            index=stepper.index,
            assumed=stepper.assumed,
            messages=stepper.runs.messages,
            cursors=stops | {role: ref.number for role, ref in halt.blocked.items()},
            blocked=halt.blocked,
            witness=halt.state.gap.witness if halt.state.gap else None,
            unread=history.unread,
            offered=lambda role: next_messages(halt, role),
            conforms=conforms,
            fits_if_lossy=fits_if_lossy,
            open_families=stepper.runs.protocol.open_families,
        )


def _short_search(stepper: Stepper, wanted: Grade) -> SearchResult:
    """A hint is not worth the time that a verdict is."""
    return Search(stepper, wanted=wanted, states=_STATES + _STATES_PER_LINE * stepper.lines).run()


def _clocks_of(edited: Session, clocks: Mapping[str, Clock]) -> dict[str, Clock]:
    """With each role's finest resolution, so that no repair is claimed which would be late."""
    found = {}
    for role, lines in edited.lines.items():
        clock = clocks.get(role, Clock([], [0], []))
        found[role] = Clock(
            [it.time for it in lines], [min(clock.resolutions)] * len(lines), [None] * len(lines)
        )
    return found


def _operands(halt: Halt, ref: LineRef, history: History, lines: Lines) -> list[Operand]:
    stepper, state = halt.stepper, halt.state
    moves = stepper.moves(state, stepper.logs[stepper.numbers[ref.role]], ref.number).moves
    message = next(it.message for it in moves if it.message and stepper.refusal(state, ref, it))
    return guard_operands(message, ref, state.memories[ref.role], history.diagram.arrows, lines)
