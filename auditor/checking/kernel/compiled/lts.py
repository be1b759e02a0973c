"""`network.lts`: the buffers, and the moves that monitors make by themselves."""

from auditor.checking.kernel.compiled.checks import agree
from auditor.checking.kernel.compiled.threads import advance, owe, owner, start_thread, stir, wake
from auditor.checking.kernel.layout import NONE, Kind, Machine
from auditor.compiling import inlined


@inlined
def take_arm(m: Machine, thread: int, arm: int, sent: int) -> None:
    """Enter a branch of a SELECT, or send a message of an OUTPUT. `sent` is the line that shows it."""
    branch = m.arms[arm].branch
    if branch != NONE and m.coverage[branch].last_session != m.state[0].session:
        m.coverage[branch].last_session = m.state[0].session
        m.coverage[branch].sessions += 1
    if m.nodes[m.threads[thread].node].kind == Kind.OUTPUT:
        _post(m, m.arms[arm].channel, m.arms[arm].message, sent)
    advance(m, thread, m.arms[arm].next)


@inlined
def _post(m: Machine, number: int, message: int, sent: int) -> None:
    channel, line = m.channels[number], m.lines[sent]
    line.message, line.next_sent, line.next_owed, line.accepted, line.read = (
        message,
        NONE,
        NONE,
        False,
        False,
    )
    if channel.tail != NONE:
        m.lines[channel.tail].next_sent = sent
    channel.tail = sent
    if channel.unaccepted == NONE:
        channel.unaccepted = sent
    if channel.unread == NONE:
        channel.unread = sent
    m.roles[channel.receiver].unread += 1
    m.state[0].in_flight += 2
    _match(m, number, sent)
    wake(m, owner(m, channel.receiver, number))
    stir(m, channel.receiver)


@inlined
def _match(m: Machine, channel: int, number: int) -> None:
    witness, sent = m.channels[channel].witness, m.lines[number]
    while witness != NONE:
        line = m.lines[witness]
        if not line.repeat or (
            m.keys[line.key].label == m.messages[sent.message].label
            and agree(m, sent.message, sent.payload, line.payload)
        ):
            m.channels[channel].witness = line.next_receive
            return
        witness = line.next_receive


@inlined
def buf_in(m: Machine, number: int) -> None:
    channel = m.channels[number]
    m.lines[channel.unread].read = True
    channel.unread = m.lines[channel.unread].next_sent
    m.roles[channel.receiver].unread -= 1
    m.state[0].in_flight -= 1


@inlined
def monitor_step(m: Machine, thread: int) -> bool:
    """Whether the thread moved and may move again."""
    it = m.threads[thread]
    node = m.nodes[it.node]
    if node.kind == Kind.INPUT:
        return _follow(m, thread, _mon_in(m, thread, node.channel))
    if node.kind == Kind.LISTEN:
        return _follow(m, thread, _mon_in_dep(m, node.channel))
    if node.kind == Kind.TELL:
        for arm in range(node.arms, node.arms_end):
            _mon_out_dep(m, m.arms[arm].channel, node.label)
        advance(m, thread, node.next)
        return True
    if node.kind == Kind.REST:
        it.node, it.resting = node.next, True
        return True
    if node.kind == Kind.FORK and not it.running:
        it.running = node.arms_end - node.arms
        for arm in range(node.arms, node.arms_end):
            start_thread(m, m.arms[arm].choice, m.arms[arm].next, thread)
    elif node.kind == Kind.END and it.parent != NONE:
        _close(m, thread)
    elif node.kind == Kind.ERROR:
        m.state[0].handed_back = True
    return False


@inlined
def _follow(m: Machine, thread: int, label: int) -> bool:
    if label == NONE:
        return False
    node = m.nodes[m.threads[thread].node]
    for arm in range(node.arms, node.arms_end):
        if m.arms[arm].label == label:
            advance(m, thread, m.arms[arm].next)
            return True
    m.state[0].handed_back = True
    return False


@inlined
def _mon_in(m: Machine, thread: int, number: int) -> int:
    """The label accepted, if any."""
    channel = m.channels[number]
    sent = channel.unaccepted
    if sent == NONE:
        return NONE
    channel.unaccepted, m.lines[sent].accepted = m.lines[sent].next_sent, True
    m.state[0].in_flight -= 1
    if m.roles[channel.receiver].eager:
        buf_in(m, number)
    elif not m.lines[sent].read:
        owe(m, thread, sent, sent)
    return m.messages[m.lines[sent].message].label


@inlined
def _mon_in_dep(m: Machine, route: int) -> int:
    state, head = m.state[0], m.routes[route].head
    if head == NONE:
        return NONE
    m.routes[route].head = m.dependencies[head].next
    m.dependencies[head].next, state.dependencies_free = state.dependencies_free, head
    state.in_flight -= 1
    return m.dependencies[head].label


@inlined
def _mon_out_dep(m: Machine, number: int, label: int) -> None:
    state, route = m.state[0], m.routes[number]
    place = state.dependencies_free
    if place != NONE:
        state.dependencies_free = m.dependencies[place].next
    elif state.dependencies_used < len(m.dependencies):
        place = state.dependencies_used
        state.dependencies_used += 1
    else:
        state.handed_back = True
        return
    m.dependencies[place].label, m.dependencies[place].next = label, NONE
    if route.head == NONE:
        route.head = place
    else:
        m.dependencies[route.tail].next = place
    route.tail = place
    state.in_flight += 1
    wake(m, owner(m, route.listener, route.topic))


@inlined
def _close(m: Machine, thread: int) -> None:
    parent = m.threads[thread].parent
    m.threads[thread].node = NONE
    m.threads[parent].running -= 1
    stir(m, m.threads[thread].role)
    if not m.threads[parent].running:
        fork = m.nodes[m.threads[parent].node]
        for arm in range(fork.arms, fork.arms_end):
            closed = m.threads[m.arms[arm].choice]
            if closed.owed != NONE:
                owe(m, parent, closed.owed, closed.owed_tail)
        advance(m, parent, fork.next)
        wake(m, parent)
