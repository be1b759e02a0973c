"""`network.replay`: why a line cannot be replayed, and replaying one that can."""

from auditor.checking.kernel.compiled.checks import FAILS, UNCHECKED, agree, fits, judge_guard, remember
from auditor.checking.kernel.compiled.lts import buf_in, take_arm
from auditor.checking.kernel.compiled.threads import kind_of, may_stop, overdue, owner, stir, wake, walk
from auditor.checking.kernel.layout import NONE, UNNAMED, WALK, Act, Kind, Machine
from auditor.compiling import called, inlined
from auditor.replay.engine.standstill import Obstacle

CLEAR = 0
"""No obstacle."""


@inlined
def step(m: Machine, role: int) -> bool:
    number = m.roles[role].cursor
    if number == NONE or number == m.roles[role].end:
        return False
    line = m.lines[number]
    if m.keys[line.key].act == Act.SEND:
        thread = owner(m, role, m.keys[line.key].channel)
        obstacle, arm, guard = send_obstacle(m, thread, number)
        if obstacle == CLEAR:
            _take_send(m, thread, arm, number, guard)
    else:
        obstacle = receive_obstacle(m, number)
        if obstacle == CLEAR:
            _take_receive(m, role, number)
    if obstacle > Obstacle.WAITS and line.repeat:
        drop_line(m, role)
        return True
    return obstacle == CLEAR


@inlined
def send_obstacle(m: Machine, thread: int, number: int) -> tuple[int, int, int]:
    """Also the arm that allows the line, and the verdict of its guard."""
    line, node = m.lines[number], m.nodes[m.threads[thread].node]
    if overdue(m, thread) != NONE:
        return Obstacle.UNREAD.value, NONE, NONE
    if node.kind == Kind.END:
        return Obstacle.FINISHED.value, NONE, NONE
    if node.kind == Kind.FORK:
        return delay(m, thread, False), NONE, NONE
    if node.kind > Kind.SELECT:
        return Obstacle.WAITS.value if _is_patient(m, thread) else Obstacle.TOO_EARLY.value, NONE, NONE
    key = m.keys[line.key]
    right_peer = key.peer == UNNAMED
    for arm in range(node.arms, node.arms_end):
        right_peer |= m.arms[arm].channel == key.channel
        if m.arms[arm].channel == key.channel and m.arms[arm].label == key.label:
            if not fits(m, m.arms[arm].message, line.payload):
                return Obstacle.WRONG_PAYLOAD.value, NONE, NONE
            guard = judge_guard(m, m.arms[arm].message, line.payload)
            return Obstacle.GUARD_FAILED.value if guard == FAILS else CLEAR, arm, guard
    return Obstacle.WRONG_LABEL.value if right_peer else Obstacle.WRONG_PEER.value, NONE, NONE


@inlined
def receive_obstacle(m: Machine, number: int) -> int:
    key = m.keys[m.lines[number].key]
    if key.channel == NONE or m.channels[key.channel].unread == NONE:
        return Obstacle.NOT_SENT.value
    sent = m.lines[m.channels[key.channel].unread]
    if m.messages[sent.message].label != key.label:
        return Obstacle.OTHER_LABEL.value
    payload = m.lines[number].payload
    if sent.payload == NONE:
        return CLEAR if fits(m, sent.message, payload) else Obstacle.WRONG_PAYLOAD.value
    return CLEAR if agree(m, sent.message, sent.payload, payload) else Obstacle.OTHER_PAYLOAD.value


@called
def delay(m: Machine, top: int, ending: bool) -> int:
    """The obstacle that the threads from `top` down are to a `send` or an `end` line."""
    obstacle = CLEAR
    for index in range(walk(m, top)):
        thread = m.stacks[WALK, index]
        if not ending and kind_of(m, thread) == Kind.LISTEN:
            return Obstacle.WAITS.value
        if not m.threads[thread].running and not (ending and may_stop(m, thread)):
            obstacle = max(
                obstacle, Obstacle.WAITS.value if _is_patient(m, thread) else Obstacle.TOO_EARLY.value
            )
    return obstacle


@inlined
def _is_patient(m: Machine, thread: int) -> bool:
    kind = kind_of(m, thread)
    return kind == Kind.LISTEN or (kind == Kind.INPUT and m.roles[m.threads[thread].role].eager)


@inlined
def _take_send(m: Machine, thread: int, arm: int, number: int, guard: int) -> None:
    # At a SELECT the line only picks the branch, and is replayed there.
    if kind_of(m, thread) == Kind.OUTPUT:
        message = m.messages[m.arms[arm].message]
        m.state[0].unchecked_guards += guard == UNCHECKED
        remember(m, message.sent, message.sent_end, m.lines[number].payload)
        _pass_line(m, m.threads[thread].role)
    take_arm(m, thread, arm, number)
    wake(m, thread)


@inlined
def _take_receive(m: Machine, role: int, number: int) -> None:
    channel = m.keys[m.lines[number].key].channel
    message = m.messages[m.lines[m.channels[channel].unread].message]
    remember(m, message.read, message.read_end, m.lines[number].payload)
    if message.count != NONE:
        m.cells[message.count].value += 1
    buf_in(m, channel)
    _pass_line(m, role)


@called
def drop_line(m: Machine, role: int) -> None:
    number = m.roles[role].cursor
    key = m.keys[m.lines[number].key]
    m.state[0].resends += 1
    _pass_line(m, role)
    stir(m, role)
    if key.act == Act.RECV and key.channel != NONE:
        if m.channels[key.channel].witness != NONE and m.channels[key.channel].witness <= number:
            m.channels[key.channel].witness = m.lines[number].next_receive
        wake(m, owner(m, key.peer, key.channel))


@inlined
def _pass_line(m: Machine, role: int) -> None:
    m.roles[role].cursor = m.lines[m.roles[role].cursor].next
    if m.roles[role].cursor == NONE and m.state[0].stopped_logs_go_on:
        wake_all(m, role)


@called
def wake_all(m: Machine, role: int) -> None:
    for index in range(walk(m, role)):
        wake(m, m.stacks[WALK, index])
