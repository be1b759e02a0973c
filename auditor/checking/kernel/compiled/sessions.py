"""The kernel's entry: replay one session after another."""

from typing import Any, NamedTuple

from auditor.checking.kernel.compiled.inference import infer, unstick
from auditor.checking.kernel.compiled.lts import monitor_step
from auditor.checking.kernel.compiled.replay import CLEAR, delay, step
from auditor.checking.kernel.compiled.snapshot import line_after_end, write_notes
from auditor.checking.kernel.compiled.threads import kind_of, may_stop, start_thread, stir
from auditor.checking.kernel.layout import NONE, RESTLESS, STIRRED, Act, Kind, Machine, Outcome
from auditor.compiling import entry, inlined


class Logs(NamedTuple):
    """`order` and `starts` as in `Grouped`. The rest are by row, and the last two may be empty."""

    order: Any
    starts: Any
    key: Any
    first_fact: Any
    repeat: Any


class Halts(NamedTuple):
    result: Any
    notes_end: Any
    """For each session asked for, its result and where its notes end."""
    notes: Any
    cited: Any
    """For each note, a line of its session, or NONE."""


@entry
def replay_sessions(m: Machine, logs: Logs, sessions: Any, halts: Halts, most_notes: int) -> int:
    """Stops while there is still room for `most_notes`. Returns how many sessions were replayed."""
    state = m.state[0]
    state.notes = 0
    for index in range(len(sessions)):
        if state.notes + most_notes > len(halts.notes):
            return index
        _reset(m, sessions[index])
        _load(m, logs, logs.starts[sessions[index]], logs.starts[sessions[index] + 1])
        halts.result[index] = _replay(m, halts)
        halts.notes_end[index] = state.notes
    return len(sessions)


@inlined
def _replay(m: Machine, halts: Halts) -> int:
    state, complete = m.state[0], False
    while True:
        _run(m)
        complete = _is_complete(m)
        if complete or state.handed_back or not unstick(m):
            break
    _count_resends_after_end(m)
    if not (complete or state.guessed or state.handed_back):
        earlier = state.notes
        write_notes(m, halts.notes, halts.cited)
        if not state.handed_back:
            return Outcome.HALTED.value
        state.notes = earlier
    return Outcome.CONFORMS.value if complete and not state.handed_back else Outcome.HANDED_BACK.value


@inlined
def _run(m: Machine) -> None:
    state = m.state[0]
    while state.restless or state.stirred:
        if state.restless:
            state.restless -= 1
            thread = m.stacks[RESTLESS, state.restless]
            m.threads[thread].queued = False
            moved = m.threads[thread].node != NONE
            while moved:
                moved = infer(m, thread) if kind_of(m, thread) <= Kind.SELECT else monitor_step(m, thread)
        elif not step(m, m.stacks[STIRRED, state.stirred - 1]):
            state.stirred -= 1
            m.roles[m.stacks[STIRRED, state.stirred]].queued = False


@inlined
def _is_complete(m: Machine) -> bool:
    if m.state[0].in_flight or m.state[0].stopped_logs_go_on:
        return False
    for role in range(len(m.roles)):
        it = m.roles[role]
        if it.cursor != it.end or (it.end != NONE and line_after_end(m, role) != NONE):
            return False
        if not (delay(m, role, True) == CLEAR if m.threads[role].running else may_stop(m, role)):
            return False
    return True


@inlined
def _count_resends_after_end(m: Machine) -> None:
    for role in range(len(m.roles)):
        number = m.roles[role].end if m.roles[role].cursor == m.roles[role].end else NONE
        while number != NONE:
            m.state[0].resends += m.lines[number].repeat
            number = m.lines[number].next


@inlined
def _reset(m: Machine, session: int) -> None:
    state = m.state[0]
    state.session, state.in_flight, state.forced = session, 0, NONE
    state.dependencies_used, state.dependencies_free = 0, NONE
    state.stopped_logs_go_on = state.guessed = state.handed_back = False
    for role in range(len(m.roles)):
        it = m.roles[role]
        it.cursor = it.last = it.end = it.last_send = NONE
        it.unread = 0
        start_thread(m, role, it.initial, NONE)
        stir(m, role)
    for number in range(len(m.channels)):
        it = m.channels[number]
        it.unaccepted = it.unread = it.tail = it.witness = NONE
    for route in range(len(m.routes)):
        m.routes[route].head = NONE
    for cell in range(len(m.cells)):
        m.cells[cell].sort, m.cells[cell].value = m.cells[cell].initial_sort, 0


@inlined
def _load(m: Machine, logs: Logs, start: int, stop: int) -> None:
    """Link each role's lines, and the receives on each channel."""
    for number in range(stop - start):
        row, line = logs.order[start + number], m.lines[number]
        line.key, line.next, line.next_receive = logs.key[row], NONE, NONE
        line.payload = logs.first_fact[row] if len(logs.first_fact) else NONE
        line.repeat = logs.repeat[row] if len(logs.repeat) else False
        key = m.keys[line.key]
        role = m.roles[key.role]
        if role.last == NONE:
            role.cursor = number
        else:
            m.lines[role.last].next = number
        role.last = number
        if role.end == NONE:
            _index(m, number)


@inlined
def _index(m: Machine, number: int) -> None:
    key = m.keys[m.lines[number].key]
    if key.act == Act.SEND:
        m.roles[key.role].last_send = number
    elif key.act == Act.END:
        m.roles[key.role].end = number
    elif key.act == Act.DEP:
        m.state[0].handed_back = True
    elif key.channel != NONE:
        channel = m.channels[key.channel]
        if channel.witness == NONE:
            channel.witness = number
        else:
            m.lines[channel.last_receive].next_receive = number
        channel.last_receive = number
