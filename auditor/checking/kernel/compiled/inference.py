"""`network.inference`: the sends of a role with no lines left, as far as its peers' logs show them."""

from auditor.checking.kernel.compiled.checks import fits
from auditor.checking.kernel.compiled.lts import buf_in, take_arm
from auditor.checking.kernel.compiled.replay import drop_line, wake_all
from auditor.checking.kernel.compiled.threads import kind_of, overdue, wake, walk
from auditor.checking.kernel.layout import NONE, WALK, Kind, Machine
from auditor.compiling import called, inlined

# What a thread can have done besides the first send that has a witness.
RIVAL = 1
"""Taken another branch."""
DOUBT = 2
"""Nothing, since a witness may be a resend."""
UNSEEN = 4
"""A send with no witness."""
UNSEEN_TO_EAGER = 8
"""Such a send to a role that logs no receives."""


@inlined
def guess(m: Machine, thread: int) -> tuple[int, int, int]:
    """The first arm with a witness, that witness, and the alternatives."""
    number = m.threads[thread].node
    chosen, shown_by, alternatives = NONE, NONE, 0
    least, most = len(m.arms), NONE
    for arm in range(m.nodes[number].arms, m.nodes[number].arms_end):
        witness = witness_for(m, number, m.arms[arm].channel)
        receiver = m.roles[m.channels[m.arms[arm].channel].receiver]
        if witness != NONE:
            alternatives |= DOUBT * m.lines[witness].repeat
            if not _shows(m, witness, arm):
                continue
            if chosen == NONE:
                chosen, shown_by = arm, witness
        elif receiver.eager or receiver.end == NONE:
            alternatives |= UNSEEN | UNSEEN_TO_EAGER * receiver.eager
        else:
            continue
        least, most = min(least, m.arms[arm].choice), max(most, m.arms[arm].choice)
    return chosen, shown_by, alternatives | RIVAL * (least < most)


@inlined
def witness_for(m: Machine, node: int, channel: int) -> int:
    witness = m.channels[channel].witness
    while witness != NONE and m.lines[witness].repeat:
        for arm in range(m.nodes[node].arms, m.nodes[node].arms_end):
            if m.arms[arm].channel == channel and _shows(m, witness, arm):
                return witness
        witness = m.lines[witness].next_receive
    return witness


@inlined
def _shows(m: Machine, witness: int, arm: int) -> bool:
    line = m.lines[witness]
    return m.keys[line.key].label == m.arms[arm].label and fits(m, m.arms[arm].message, line.payload)


@inlined
def infer(m: Machine, thread: int) -> bool:
    """At an OUTPUT or a SELECT. Whether the thread moved."""
    role, state = m.roles[m.threads[thread].role], m.state[0]
    if not (role.unlogged or (state.stopped_logs_go_on and role.cursor == NONE)):
        return False
    arm, witness, alternatives = guess(m, thread)
    if arm == NONE or (alternatives & (RIVAL | DOUBT) and state.forced != thread):
        return False
    state.forced = NONE
    while overdue(m, thread) != NONE:
        buf_in(m, m.messages[m.lines[overdue(m, thread)].message].channel)
    message = m.messages[m.arms[arm].message]
    state.unchecked_guards += kind_of(m, thread) == Kind.OUTPUT and message.guard != message.guard_end
    take_arm(m, thread, arm, witness)
    return True


@called
def unstick(m: Machine) -> bool:
    """Nothing can move. Let stopped logs go on, or else make the search's likeliest move, if there is one."""
    state = m.state[0]
    for role in range(len(m.roles)):
        stopped = m.roles[role].cursor == NONE and not m.roles[role].unlogged
        if stopped and not state.stopped_logs_go_on:
            _, witness = _witnessed_thread(m, role, RIVAL | DOUBT)
            if witness != NONE:
                state.stopped_logs_go_on, state.gap_role, state.gap_witness = True, role, witness
                for other in range(len(m.roles)):
                    wake_all(m, other)
                return True
    for role in range(len(m.roles)):
        if m.roles[role].unlogged:
            thread, _ = _witnessed_thread(m, role, 0)
            if thread != NONE:
                state.forced, state.guessed = thread, True
                wake(m, thread)
                return True
    for role in range(len(m.roles)):
        if m.roles[role].cursor != NONE and m.lines[m.roles[role].cursor].repeat:
            state.guessed = True
            drop_line(m, role)
            return True
    return False


@called
def _witnessed_thread(m: Machine, role: int, unless: int) -> tuple[int, int]:
    for index in range(walk(m, role)):
        thread = m.stacks[WALK, index]
        if kind_of(m, thread) <= Kind.SELECT:
            arm, witness, alternatives = guess(m, thread)
            if arm != NONE and not alternatives & unless:
                return thread, witness
    return NONE, NONE
