"""Replays the few sessions that a report shows, this time keeping every step."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from auditor.checking.case import Case
from auditor.explanation.channel_faults import channel_faults
from auditor.explanation.choices import Choices
from auditor.explanation.history import History, with_buffers
from auditor.explanation.model import Examples, Explanation, LoggedAction, LogPosition, Repair
from auditor.explanation.places import Files, Lines
from auditor.explanation.repair import Edit, like_loss_by, smallest_repair
from auditor.explanation.roles import guard_operands, role_states
from auditor.explanation.selection import problems_to_show
from auditor.protocol.collector import collector_paused
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.judge import judge
from auditor.replay.semantics.session import LineRef
from auditor.replay.semantics.steps import in_order
from auditor.results.audit_result import AuditResult
from auditor.results.lookup import as_values, finding_of

# The most events of a session that is replayed as an example, and of one that the user asked for.
LONGEST_EXAMPLE = 10_000
LONGEST_SESSION = 100_000
MOST_EXAMPLES = 10


class Explainer:
    def __init__(self, audit: AuditResult, *, redact: bool = False, transitions: bool = False) -> None:
        self._audit, self._files = audit, Files(audit.sources)
        self._redact, self._transitions = redact, transitions

    @cached_property
    def examples(self) -> Examples:
        problems = self._audit.problems
        numbers = problems_to_show(problems, MOST_EXAMPLES)
        explanations = [self._explain(problems[number].example, LONGEST_EXAMPLE) for number in numbers]
        return dict(zip(numbers, self._quoted(explanations, [it.place for it in explanations]), strict=True))

    def session(self, case: Case) -> Explanation:
        explanation = self._explain(case, LONGEST_SESSION)
        last_lines = (state.last_line.place for state in explanation.roles.values() if state.last_line)
        return self._quoted([explanation], [explanation.place, *last_lines])[0]

    @cached_property
    def _choices(self) -> Choices:
        return Choices(self._audit.monitors.protocol)

    def _quoted(
        self, explanations: list[Explanation], places: Sequence[LogPosition | None]
    ) -> list[Explanation]:
        quotes = {} if self._redact else self._files.quote(filter(None, places))
        return [replace(it, quotes=quotes) for it in explanations]

    @collector_paused()
    def _explain(self, case: Case, longest: int) -> Explanation:
        if len(case.rows) > longest:
            return self._without_replay(case)
        monitors, lines = self._audit.monitors, Lines(case, self._files, self._redact)
        outcome = judge(monitors, case.session, self._audit.assumed, recording=True)
        finding, steps = outcome.finding, in_order(outcome.replay.network.trail)
        history = History(outcome, steps, lines)
        edit = smallest_repair(monitors, outcome) if finding else None
        return Explanation(
            session=case.id,
            events=len(case.rows),
            finding=finding,
            place=lines.place(finding.line) if finding else None,
            arrows=history.arrows,
            transitions=list(with_buffers(history.transitions, steps)) if self._transitions else (),
            roles=role_states(outcome, steps, self._choices, lines),
            operands=guard_operands(outcome, steps, lines),
            unchecked_guards=outcome.replay.unchecked_guards,
            repair=edit and _repair(edit, lines),
            channel_faults=channel_faults(outcome),
            like_loss_by=like_loss_by(monitors, outcome) if outcome.verdict == "violation" else (),
        )

    def _without_replay(self, case: Case) -> Explanation:
        """What the audit itself found."""
        found, finding, place = finding_of(self._audit, case.id), None, None
        if len(found):
            row = as_values(found)
            problem = self._audit.problems[row["problem"]]
            finding = problem.finding
            if problem.example.id != case.id:
                position = None if finding.waiting_on else finding.position
                finding = Finding(
                    finding.kind, row["message"], None, position, finding.blamed, finding.waiting_on
                )
            place = self._files.place(row["file"], row["line"], row["time"]) if row["file"] else None
        return Explanation(case.id, len(case.rows), finding, place, replayed=False)


def _repair(edit: Edit, lines: Lines) -> Repair:
    role, number = edit.ref
    new = edit.line and LoggedAction(edit.line.action, edit.line.peer, edit.line.label)
    if edit.kind == "add":
        return Repair("add", role, lines.event(LineRef(role, number - 1)) if number else None, new)
    other = lines.event(LineRef(role, number + 1)) if edit.kind == "swap" else new
    return Repair(edit.kind, role, lines.event(edit.ref), other)
