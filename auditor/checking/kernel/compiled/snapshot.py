"""`network.snapshot`: a halt as a list of notes.

Notes hold no line numbers, so sessions that went wrong in the same way have the same ones. The line that
a note speaks of goes in `cited`, beside it.
"""

from typing import Any

from auditor.checking.kernel.compiled.inference import UNSEEN, UNSEEN_TO_EAGER, guess, witness_for
from auditor.checking.kernel.compiled.replay import CLEAR, delay, receive_obstacle, send_obstacle
from auditor.checking.kernel.compiled.threads import kind_of, owner, walk
from auditor.checking.kernel.layout import NONE, WALK, Act, Kind, Machine, Mood, Tag
from auditor.compiling import called, inlined
from auditor.replay.engine.standstill import Obstacle


@inlined
def line_after_end(m: Machine, role: int) -> int:
    """The first that is no resend."""
    number = m.lines[m.roles[role].end].next
    while number != NONE and m.lines[number].repeat:
        number = m.lines[number].next
    return number


@called
def write_notes(m: Machine, notes: Any, cited: Any) -> None:
    state = m.state[0]
    _mark_roles_behind(m)
    for role in range(len(m.roles)):
        it = m.roles[role]
        sending = it.cursor != NONE and it.cursor <= it.last_send
        _note(
            m,
            notes,
            cited,
            (Tag.ROLE.value, role, +it.behind, +sending, +(it.cursor == NONE), +(it.last != NONE)),
            it.last,
        )
        _note_threads(m, notes, cited, role)
        if it.cursor != NONE:
            _note_blocked(m, notes, cited, role)
    for number in range(len(m.channels)):
        sent = m.channels[number].unread
        if sent != NONE and m.lines[sent].accepted:
            writer = m.keys[m.lines[sent].key].role
            _note(m, notes, cited, (Tag.UNDELIVERED.value, writer, m.lines[sent].message, 0, 0, 0), sent)
    if state.stopped_logs_go_on:
        reader = m.keys[m.lines[state.gap_witness].key].role
        _note(m, notes, cited, (Tag.GAP.value, state.gap_role, reader, 0, 0, 0), state.gap_witness)


@inlined
def _note(m: Machine, notes: Any, cited: Any, fields: tuple[int, ...], line: int) -> None:
    note = notes[m.state[0].notes]
    note.tag, note.role, note.a, note.b, note.c, note.d = fields
    cited[m.state[0].notes] = line
    m.state[0].notes += 1


@inlined
def _mark_roles_behind(m: Machine) -> None:
    for role in range(len(m.roles)):
        m.roles[role].behind = False
    for channel in range(len(m.channels)):
        m.roles[m.channels[channel].receiver].behind |= m.channels[channel].unaccepted != NONE
    for route in range(len(m.routes)):
        m.roles[m.routes[route].listener].behind |= m.routes[route].head != NONE


@inlined
def _note_threads(m: Machine, notes: Any, cited: Any, role: int) -> None:
    refused, obstacle = NONE, CLEAR
    for index in range(walk(m, role)):
        thread = m.stacks[WALK, index]
        it = m.threads[thread]
        mood = Mood.RESTING.value * it.resting
        if m.roles[role].cursor == NONE and kind_of(m, thread) <= Kind.SELECT:
            arm, _, alternatives = guess(m, thread)
            mood |= Mood.CAN_GUESS.value * (arm != NONE or alternatives != 0)
            mood |= Mood.CAN_FINISH.value * (alternatives & UNSEEN_TO_EAGER != 0)
            if arm == NONE and not alternatives & UNSEEN:
                refused, obstacle = _first_refused(m, it.node, refused, obstacle)
        _note(m, notes, cited, (Tag.THREAD.value, role, it.node, mood, it.depth, it.number), NONE)
    if refused != NONE:
        key = m.lines[refused].key
        _note(m, notes, cited, (Tag.REFUSED.value, m.keys[key].role, key, obstacle, NONE, 0), refused)


@inlined
def _first_refused(m: Machine, node: int, refused: int, obstacle: int) -> tuple[int, int]:
    """Of `refused` and this node's witnesses, the one whose reader comes first."""
    for arm in range(m.nodes[node].arms, m.nodes[node].arms_end):
        witness = witness_for(m, node, m.arms[arm].channel)
        if witness == NONE:
            continue
        key = m.keys[m.lines[witness].key]
        if refused == NONE or key.role < m.keys[m.lines[refused].key].role:
            refused, obstacle = witness, Obstacle.WRONG_LABEL.value
        if refused == witness and key.label == m.arms[arm].label:
            obstacle = Obstacle.WRONG_PAYLOAD.value
    return refused, obstacle


@inlined
def _note_blocked(m: Machine, notes: Any, cited: Any, role: int) -> None:
    number = m.roles[role].cursor
    key, unread, overdrawn = m.keys[m.lines[number].key], NONE, False
    if key.act == Act.SEND:
        thread = owner(m, role, key.channel)
        obstacle = send_obstacle(m, thread, number)[0]
        unread = _first_overdue_channel(m, thread)
    elif key.act == Act.RECV:
        obstacle = receive_obstacle(m, number)
        overdrawn = obstacle == Obstacle.NOT_SENT and _is_overdrawn(m, number)
        unread = NONE if obstacle == Obstacle.NOT_SENT else key.channel
    elif m.roles[role].unread and not m.roles[role].eager:
        obstacle, unread = Obstacle.UNREAD.value, _first_unread_channel(m, role)
    else:
        obstacle = delay(m, role, True)
    if obstacle == CLEAR:
        number, obstacle = line_after_end(m, role), Obstacle.ENDED.value
    if number != NONE:
        message = NONE if unread == NONE else m.lines[m.channels[unread].unread].message
        _note(
            m,
            notes,
            cited,
            (Tag.BLOCKED.value, role, m.lines[number].key, obstacle, message, +overdrawn),
            number,
        )


@inlined
def _earlier_sender(m: Machine, channel: int, best: int) -> int:
    return channel if best == NONE or m.channels[channel].sender < m.channels[best].sender else best


@inlined
def _first_overdue_channel(m: Machine, thread: int) -> int:
    best = NONE
    while thread != NONE:
        sent = m.threads[thread].owed
        while sent != NONE:
            if not m.lines[sent].read:
                best = _earlier_sender(m, m.messages[m.lines[sent].message].channel, best)
            sent = m.lines[sent].next_owed
        thread = m.threads[thread].parent
    return best


@inlined
def _first_unread_channel(m: Machine, role: int) -> int:
    best = NONE
    for channel in range(len(m.channels)):
        if m.channels[channel].receiver == role and m.channels[channel].unread != NONE:
            best = _earlier_sender(m, channel, best)
    return best


@inlined
def _is_overdrawn(m: Machine, receive: int) -> bool:
    channel = m.keys[m.lines[receive].key].channel
    if channel == NONE:
        return True
    balance = 0
    while receive != NONE:
        balance += not m.lines[receive].repeat
        receive = m.lines[receive].next_receive
    sender = m.roles[m.channels[channel].sender]
    number = sender.cursor
    while number != NONE and number != sender.end:
        key = m.keys[m.lines[number].key]
        balance -= key.act == Act.SEND and key.channel == channel
        number = m.lines[number].next
    return balance > 0
