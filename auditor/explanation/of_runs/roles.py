"""Where each role stands in a run. What it has left to do follows the shortest way to finish."""

from auditor.errors import Position
from auditor.explanation.model import RoleState
from auditor.explanation.places import Lines
from auditor.protocol.types import Message
from auditor.replay.diagnosis import wording
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.diagnosis.wording import either, named
from auditor.runs.diagnosis import Halt
from auditor.runs.semantics import terms
from auditor.runs.semantics.acting import offers
from auditor.runs.semantics.finishing import Task


def role_states(halt: Halt, finding: Finding | None, lines: Lines) -> dict[str, RoleState]:
    states = {}
    for role in halt.stepper.numbers:
        due, last, blocked = halt.due(role), halt.last_lines.get(role), halt.blocked.get(role)
        possible = next_messages(halt, role) if finding else []
        expected = [wording.as_expected(it, role) for it in possible]
        expected += ["giveup" for it in due if it.message is None] if due else ["end"]
        is_at_fault = finding is not None and blocked == finding.line
        states[role] = RoleState(
            role=role,
            logged=role not in halt.stepper.assumed.unlogged,
            finished=not due,
            expected=tuple(dict.fromkeys(expected)),
            work=tuple(dict.fromkeys(_work(halt, role, it) for it in due)),
            position=_position(due[0]) if due else None,
            because=None,
            last_line=last and lines.event(last),
            held_at=lines.event(blocked) if blocked and not is_at_fault else None,
            may=wording.acts(possible) if possible and not due else "",
        )
    return states


def next_messages(halt: Halt, role: str) -> list[Message]:
    """What the role has to read, send or do next, and then what else it could send or do."""
    due = [message for task in halt.due(role) for message in _messages(halt, role, task)]
    return list(dict.fromkeys([*due, *offers(halt.any_run, role, halt.state.rest.passer(role))]))


def _messages(halt: Halt, role: str, task: Task) -> list[Message]:
    if isinstance(task.term, terms.Unread):
        return [task.term.message]
    return [it for it in halt.alternatives(task) if role in it.channel]


def _work(halt: Halt, role: str, task: Task) -> str:
    if isinstance(task.term, terms.Try):
        return "has to give up, for the other logs to fit"
    messages = _messages(halt, role, task)
    if isinstance(task.term, terms.Unread):
        return f"has to read {named(messages[0].label)} from {messages[0].sender}"
    if task.role == role:
        return f"has to {wording.acts(messages)}"
    return f"waits for {either(named(it.label) for it in messages)} from {task.role}"


def _position(task: Task) -> Position:
    return task.term.block.caught.choice if isinstance(task.term, terms.Try) else task.term.message.position
