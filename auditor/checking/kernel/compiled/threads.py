"""`network.threads`, and the stacks of threads and roles that may be able to move."""

from auditor.checking.kernel.layout import NONE, PENDING, RESTLESS, STIRRED, WALK, Kind, Machine
from auditor.compiling import called, inlined


@inlined
def kind_of(m: Machine, thread: int) -> int:
    return m.nodes[m.threads[thread].node].kind


@inlined
def wake(m: Machine, thread: int) -> None:
    if not m.threads[thread].queued:
        m.threads[thread].queued = True
        m.stacks[RESTLESS, m.state[0].restless] = thread
        m.state[0].restless += 1


@inlined
def stir(m: Machine, role: int) -> None:
    if not m.roles[role].queued:
        m.roles[role].queued = True
        m.stacks[STIRRED, m.state[0].stirred] = role
        m.state[0].stirred += 1


@inlined
def start_thread(m: Machine, thread: int, node: int, parent: int) -> None:
    it = m.threads[thread]
    it.node, it.parent, it.resting, it.running, it.owed = node, parent, False, 0, NONE
    it.depth = 0 if parent == NONE else m.threads[parent].depth + 1
    wake(m, thread)


@inlined
def advance(m: Machine, thread: int, node: int) -> None:
    m.threads[thread].node = node
    stir(m, m.threads[thread].role)
    while thread != NONE:
        m.threads[thread].resting = False
        thread = m.threads[thread].parent


@inlined
def owner(m: Machine, role: int, channel: int) -> int:
    thread = role
    while m.threads[thread].running:
        fork = m.nodes[m.threads[thread].node]
        low, high = fork.uses, fork.uses_end
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if m.arms[middle].channel <= channel else (low, middle)
        if m.arms[low].channel != channel or m.threads[m.arms[low].choice].node == NONE:
            break
        thread = m.arms[low].choice
    return thread


@called
def walk(m: Machine, top: int) -> int:
    """List a thread and those below it in WALK, each before its branches, and count them."""
    m.stacks[PENDING, 0], pending, listed = top, 1, 0
    while pending:
        pending -= 1
        thread = m.stacks[WALK, listed] = m.stacks[PENDING, pending]
        listed += 1
        if m.threads[thread].running:
            fork = m.nodes[m.threads[thread].node]
            for arm in range(fork.arms_end - 1, fork.arms - 1, -1):
                if m.threads[m.arms[arm].choice].node != NONE:
                    m.stacks[PENDING, pending] = m.arms[arm].choice
                    pending += 1
    return listed


@inlined
def may_stop(m: Machine, leaf: int) -> bool:
    allowed = m.threads[leaf].resting or kind_of(m, leaf) == Kind.END
    above = m.threads[leaf].parent
    while above != NONE:
        nothing_follows = m.nodes[m.nodes[m.threads[above].node].next].kind == Kind.END
        allowed = m.threads[above].resting or (allowed and nothing_follows)
        above = m.threads[above].parent
    return allowed


@inlined
def owe(m: Machine, thread: int, first: int, last: int) -> None:
    """Add a list of messages to those that the role must read before this thread sends."""
    it = m.threads[thread]
    if it.owed == NONE:
        it.owed = first
    else:
        m.lines[it.owed_tail].next_owed = first
    it.owed_tail = last


@inlined
def overdue(m: Machine, thread: int) -> int:
    """Any message that the monitor has accepted on the way to this thread, and the role has not read."""
    while thread != NONE:
        it = m.threads[thread]
        while it.owed != NONE and m.lines[it.owed].read:
            it.owed = m.lines[it.owed].next_owed
        if it.owed != NONE:
            return it.owed
        thread = it.parent
    return NONE
