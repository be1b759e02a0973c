"""The states in which a line is taken to be missing from a log."""

from collections.abc import Iterable, Iterator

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
    """Whether a line may have been lost before its next one."""
    cursor = state.cursors[stepper.numbers[log.role]]
    gaps = stepper.session.gaps.get(log.role, ())
    is_at_gap = log.role in stepper.assumed.lossy or len(log.lines) - len(log.left(cursor)) in gaps
    return is_at_gap and _may_act(stepper, state, log)


def _may_act(stepper: Stepper, state: State, log: RoleLog) -> bool:
    # More than that would go round a loop that no line shows.
    is_enough = state.lost_lines > 3 * state.explained + 2 * len(stepper.runs.messages)
    has_left = log.role in state.stopped or log.has_ended(state.cursors[stepper.numbers[log.role]])
    return not (is_enough or has_left or log.role in state.rest.unseen)


def with_a_lost_line(stepper: Stepper, state: State, log: RoleLog) -> Iterator[State]:
    here = LineRef(log.role, len(log.lines) - len(log.left(state.cursors[stepper.numbers[log.role]])))
    shown_by = here if here.number < len(log.lines) else log.last_line
    marked = state._replace(gap=state.gap or Gap(log.role, shown_by), put_back=state.put_back | {here})
    for key in _possible_lines(stepper, state, log.role):
        if key.action != "send" or _could_be_lost(stepper, state, key):
            yield from _without_a_line(stepper, marked, key)


def with_an_implied_line(stepper: Stepper, state: State, log: RoleLog) -> Iterator[State]:
    """A send is put in only where its receiver's log shows it or could not, or a later line may need it."""
    role, implied = log.role, stepper.assumed.implied
    has_lines_left = bool(log.next_lines(state.cursors[stepper.numbers[role]]))
    for key in _possible_lines(stepper, state, role) if _may_act(stepper, state, log) else ():
        if (role, "giveup" if key.action == "giveup" else key.label) in implied:
            cannot_show = key.peer in state.rest.silent_readers or (key.peer, key.label) in implied
            if key.action != "send" or _is_sendable(stepper, state, key, cannot_show or has_lines_left):
                yield from _without_a_line(stepper, state, key)


def _possible_lines(stepper: Stepper, state: State, role: str) -> Iterable[LineKey]:
    """Those that the role could write now, the likeliest last."""
    rest, keys = state.rest, [LineKey(role, "giveup", None, None)]
    for message in offers(rest.term, role, rest.passer(role)):
        keys.append(LineKey(role, "step" if message.is_step else "send", message.receiver, message.label))
    for sender, label in stepper.runs.reads_of(role) if role not in rest.silent_readers else ():
        keys += [] if rest.has_nothing_for((sender, role)) else [LineKey(role, "recv", sender, label)]
    return dict.fromkeys(keys)


def _without_a_line(stepper: Stepper, state: State, key: LineKey) -> Iterator[State]:
    for move in reversed(moves_for(state.rest, key).moves):
        if move.kind is not MoveKind.WAIT:
            yield stepper.after(state, key.role, None, stepper.placed(state, None, move))


def _could_be_lost(stepper: Stepper, state: State, send: LineKey) -> bool:
    """Only if its receiver's log shows it, or could not have. Otherwise any silence would be excused."""
    if (number := stepper.numbers.get(send.peer or "")) is None:
        return False
    log = stepper.logs[number]
    is_silent = log.role in state.rest.silent_readers or (log.role, send.label) in stepper.assumed.implied
    return _is_sendable(
        stepper, state, send, is_silent or not log.lines or may_lack_a_line(stepper, state, log)
    )


def _is_sendable(stepper: Stepper, state: State, send: LineKey, even_unshown: bool) -> bool:
    """Whether more are read than the logs send. Of sends that no read shows, one at a time is enough."""
    if (number := stepper.numbers.get(send.peer or "")) is None:
        return False
    reads = stepper.logs[number].count_left(state.cursors[number], "recv", send.role, send.label)
    unread = sum(
        it.label == send.label for it in channels.in_flight(state.rest.term, (send.role, send.peer or ""))
    )
    sender = stepper.numbers[send.role]
    logged = stepper.logs[sender].count_left(state.cursors[sender], "send", send.peer or "", send.label)
    return reads > unread + logged or (even_unshown and not unread)
