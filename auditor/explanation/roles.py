"""Where each role stood when the replay ended, and what a failed guard saw."""

import json
from collections.abc import Sequence

from auditor.explanation.choices import Choices
from auditor.explanation.model import ChoiceMade, Operand, RoleState
from auditor.explanation.places import Lines
from auditor.monitors import terms
from auditor.monitors.terms import Monitor
from auditor.protocol.expressions import Count
from auditor.protocol.types import Message
from auditor.replay.diagnosis import wording
from auditor.replay.diagnosis.wording import either, named
from auditor.replay.judge import Judgement
from auditor.replay.semantics.session import LineRef
from auditor.replay.semantics.steps import SentMessage, Step, StepRule
from auditor.replay.semantics.threads import leaves, monitor_for, unfinished


def role_states(
    outcome: Judgement, steps: Sequence[Step], choices: Choices, lines: Lines
) -> dict[str, RoleState]:
    standstill, made = outcome.standstill, choices.made_in(steps)
    fault = outcome.finding.line if outcome.finding else None
    states = {}
    for role, threads in standstill.threads.items():
        busy = [threads[path].monitor for path in unfinished(threads)]
        monitors = busy or [threads[path].monitor for path in leaves(threads)]
        due = [message for monitor in monitors for message in _due(monitor)]
        cause = choices.leading_to(made, due) if due else choices.ending(made, role)
        last, blocked = standstill.last_lines.get(role), standstill.blocked.get(role)
        states[role] = RoleState(
            role=role,
            logged=role not in outcome.replay.assumed.unlogged,
            finished=not busy,
            expected=wording.expected(monitors),
            work=tuple(map(_work, busy)),
            position=terms.position_of(monitors[0]),
            because=cause and _choice(cause, lines),
            last_line=last and lines.event(last),
            held_at=lines.event(blocked.ref) if blocked and blocked.ref != fault else None,
        )
    return states


def _due(monitor: Monitor) -> list[Message]:
    if isinstance(monitor, terms.DependencyInput):
        return [message for firsts in monitor.decision.firsts for message in firsts]
    return terms.offered(monitor)


def _work(monitor: Monitor) -> str:
    match monitor:
        case terms.Input():
            return f"waits for {either(map(named, monitor.branches))} from {monitor.channel[0]}"
        case terms.DependencyInput(_, decision):
            return f"waits for {decision.chooser} to choose {either(map(named, decision.labels))}"
    return f"has to send {wording.offers(terms.offered(monitor))}"


def _choice(sent: SentMessage, lines: Lines) -> ChoiceMade:
    return ChoiceMade(sent.message.sender, sent.message.label, lines.place(sent.source))


def guard_operands(outcome: Judgement, steps: Sequence[Step], lines: Lines) -> list[Operand]:
    finding = outcome.finding
    if finding is None or finding.kind != "guard-failed" or finding.line is None:
        return []
    role, line = finding.line.role, lines.case.session.line(finding.line)
    monitor = monitor_for(outcome.standstill.threads[role], (role, line.peer or ""))
    message = terms.allowed_send(monitor, line.peer, line.label)
    assert message
    operands = []
    for read, seen in outcome.replay.memories[role].guard_values(message, line.payload, finding.line).items():
        value: str | None = json.dumps(seen.value, ensure_ascii=False)
        if isinstance(read, Count):
            name, refs = f"count({read.label})", _receives(steps, role, read.label)
        else:
            name, refs, value = read.name, [seen.source], None if lines.redact else value
        operands.append(Operand(name, value, tuple(filter(None, map(lines.place, refs)))))
    return operands


def _receives(steps: Sequence[Step], role: str, label: str) -> list[LineRef | None]:
    return [it.line for it in steps if (it.rule, it.role, it.label) == (StepRule.BUF_IN, role, label)]
