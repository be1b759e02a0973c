"""The states in which a line is taken to be missing from a log."""

from collections.abc import Iterator

from auditor.protocol.types import Message
from auditor.replay.engine.standstill import Gap
from auditor.replay.semantics.session import LineRef
from auditor.runs.role_logs import RoleLog
from auditor.runs.semantics import channels
from auditor.runs.semantics.acting import offers
from auditor.runs.semantics.moves import LineKey, MoveKind, moves_for
from auditor.runs.states import State, Stepper


def with_stopped_logs_going_on(stepper: Stepper, state: State) -> State | None:
    """A role with no lines left and no `end` line may have gone on unseen. None if there is no such role."""
    logs = zip(stepper.logs, state.cursors, strict=True)
    roles = frozenset(log.role for log, cursor in logs if log.end is None and not log.next_lines(cursor))
    return state._replace(rest=state.rest.with_unseen(roles)) if roles - state.rest.unseen else None


def gap_shown_by(stepper: Stepper, before: State, widened: State, ref: LineRef) -> Gap:
    """Which of the logs that stopped the line `ref` needs more of."""
    stopped = [it for it in stepper.numbers if it in widened.rest.unseen - before.rest.unseen]
    line = stepper.session.line(ref)
    if line.action == "recv" and line.peer in stopped:
        return Gap(line.peer, ref)
    owing = (task.chain()[-1].role for task in before.rest.tasks)
    return Gap(next((role for role in owing if role in stopped), stopped[0]), ref)


def may_lack_a_line(stepper: Stepper, state: State, log: RoleLog) -> bool:
    """Before its next one."""
    cursor = state.cursors[stepper.numbers[log.role]]
    # More than that would go round a loop that no line shows.
    has_lost_enough = state.lost_lines > state.explained + 2 * len(stepper.runs.messages)
    if log.role in state.rest.unseen or log.has_ended(cursor) or has_lost_enough:
        return False
    gaps = stepper.session.gaps.get(log.role, ())
    return log.role in stepper.assumed.lossy or len(log.lines) - len(log.left(cursor)) in gaps


def with_a_lost_line(stepper: Stepper, state: State, log: RoleLog) -> Iterator[State]:
    role, rest = log.role, state.rest
    cursor = state.cursors[stepper.numbers[role]]
    here = LineRef(role, len(log.lines) - len(log.left(cursor)))
    keys = [LineKey(role, "giveup", None, None)]
    for message in offers(rest.term, role, rest.passer(role)):
        if message.is_step or _could_be_lost(stepper, state, message):
            keys.append(LineKey(role, "step" if message.is_step else "send", message.receiver, message.label))
    for message in stepper.runs.messages if role not in rest.silent_readers else ():
        if message.receiver == role and not message.is_step:
            keys.append(LineKey(role, "recv", message.sender, message.label))
    shown_by = here if here.number < len(log.lines) else log.last_line
    marked = state._replace(gap=state.gap or Gap(role, shown_by), put_back=state.put_back | {here})
    for key in dict.fromkeys(keys):
        for move in moves_for(rest, key).moves:
            if move.kind is not MoveKind.WAIT and (move.kind is not MoveKind.READ or move.place is not None):
                yield stepper.after(marked, role, None, move)


def _could_be_lost(stepper: Stepper, state: State, message: Message) -> bool:
    """Only if its receiver's log shows it, or could not have. Otherwise any silence would be excused."""
    if (number := stepper.numbers.get(message.receiver)) is None:
        return False
    log, waiting = stepper.logs[number], channels.in_flight(state.rest.term, message.channel)
    reads = log.count_left(state.cursors[number], "recv", message.sender, message.label)
    if reads > sum(it.label == message.label for it in waiting):
        return True
    cannot_show = (
        not log.lines or log.role in state.rest.silent_readers or may_lack_a_line(stepper, state, log)
    )
    return cannot_show and not waiting
