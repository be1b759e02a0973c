"""`network.replay`: why a line cannot be replayed, and replaying one that can."""

from auditor.batch.kernel.checks import FAILS, UNCHECKED, agree, fits, judge_guard, remember
from auditor.batch.kernel.compiling import called, inlined
from auditor.batch.kernel.layout import NONE, UNNAMED, WALK, Act, Kind, Machine
from auditor.batch.kernel.lts import buf_in, take_arm
from auditor.batch.kernel.threads import kind_of, may_stop, overdue, owner, stir, wake, walk
from auditor.network.standstill import Obstacle

CLEAR = 0
"""No obstacle."""


@inlined
def step(m: Machine, role: int) -> bool:
    number = m.roles[role].cursor
    if number == NONE or number == m.roles[role].end:
        return False
    line = m.lines[number]
    if m.deeds[line.deed].act == Act.SEND:
        thread = owner(m, role, m.deeds[line.deed].channel)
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
    deed = m.deeds[line.deed]
    right_peer = deed.peer == UNNAMED
    for arm in range(node.arms, node.arms_end):
        right_peer |= m.arms[arm].channel == deed.channel
        if m.arms[arm].channel == deed.channel and m.arms[arm].label == deed.label:
            if not fits(m, m.arms[arm].message, line.payload):
                return Obstacle.WRONG_PAYLOAD.value, NONE, NONE
            guard = judge_guard(m, m.arms[arm].message, line.payload)
            return Obstacle.GUARD_FAILED.value if guard == FAILS else CLEAR, arm, guard
    return Obstacle.WRONG_LABEL.value if right_peer else Obstacle.WRONG_PEER.value, NONE, NONE


@inlined
def receive_obstacle(m: Machine, number: int) -> int:
    deed = m.deeds[m.lines[number].deed]
    if deed.channel == NONE or m.channels[deed.channel].unread == NONE:
        return Obstacle.NOT_SENT.value
    letter = m.lines[m.channels[deed.channel].unread]
    if m.messages[letter.message].label != deed.label:
        return Obstacle.OTHER_LABEL.value
    payload = m.lines[number].payload
    if letter.payload == NONE:
        return CLEAR if fits(m, letter.message, payload) else Obstacle.WRONG_PAYLOAD.value
    return CLEAR if agree(m, letter.message, letter.payload, payload) else Obstacle.OTHER_PAYLOAD.value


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
    channel = m.deeds[m.lines[number].deed].channel
    message = m.messages[m.lines[m.channels[channel].unread].message]
    remember(m, message.read, message.read_end, m.lines[number].payload)
    if message.count != NONE:
        m.cells[message.count].value += 1
    buf_in(m, channel)
    _pass_line(m, role)


@called
def drop_line(m: Machine, role: int) -> None:
    number = m.roles[role].cursor
    deed = m.deeds[m.lines[number].deed]
    m.state[0].resends += 1
    _pass_line(m, role)
    stir(m, role)
    if deed.act == Act.RECV and deed.channel != NONE:
        if m.channels[deed.channel].witness != NONE and m.channels[deed.channel].witness <= number:
            m.channels[deed.channel].witness = m.lines[number].next_receive
        wake(m, owner(m, deed.peer, deed.channel))


@inlined
def _pass_line(m: Machine, role: int) -> None:
    m.roles[role].cursor = m.lines[m.roles[role].cursor].next
    if m.roles[role].cursor == NONE and m.state[0].stopped_logs_go_on:
        wake_all(m, role)


@called
def wake_all(m: Machine, role: int) -> None:
    for index in range(walk(m, role)):
        wake(m, m.stacks[WALK, index])
