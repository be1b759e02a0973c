"""Where each role stood when the replay ended."""

from collections.abc import Sequence

from auditor.explanation.model import ChoiceMade, RoleState
from auditor.explanation.of_monitors.choices import Choices
from auditor.explanation.places import Lines
from auditor.monitors import terms
from auditor.monitors.terms import Monitor
from auditor.protocol.types import Message
from auditor.replay.diagnosis import wording
from auditor.replay.diagnosis.wording import either, named
from auditor.replay.judge import Judgement
from auditor.replay.semantics.steps import SentMessage, Step
from auditor.replay.semantics.threads import leaves, unfinished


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
