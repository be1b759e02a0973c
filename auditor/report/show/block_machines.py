"""A view of an extended protocol as states and arrows. It is built from its end back to its start."""

from typing import NamedTuple

from auditor.protocol.lowering import fragments
from auditor.protocol.lowering.fragments import Fragment
from auditor.protocol.trampoline import Task, run
from auditor.protocol.types import Call, Message, Variable
from auditor.report.show.blocks import repeat_heading
from auditor.report.show.machines import Kind, StateArrow, StateMachine
from auditor.report.show.notation import signature
from auditor.report.show.views import View


class _Entry(NamedTuple):
    """The way into a fragment: its first message and the state after that, or else its first state."""

    target: int
    message: str = ""


def view_machine(view: View) -> StateMachine:
    return _Builder(view).build()


class _Builder:
    def __init__(self, view: View) -> None:
        self._view = view
        self._kinds: list[Kind] = []
        self._arrows: list[list[StateArrow]] = []
        self._loops: dict[Variable, int] = {}
        self._same_as: dict[int, int] = {}
        self._shared: dict[tuple[Fragment, int], _Entry] = {}

    def build(self) -> StateMachine:
        """Only the states that can be reached, numbered from the start."""
        start = self._add("start")
        self._arrow(start, self._state(run(self._enter(self._view.body, self._add("end")))), dashed=False)
        machine, reached, numbers = StateMachine(self._view.title), [start], {start: 0}
        for state in reached:
            machine.states.append(self._kinds[state])
            for arrow in self._arrows[state]:
                target = self._resolved(arrow.target)
                if target not in numbers:
                    numbers[target] = len(reached)
                    reached.append(target)
                machine.arrows.append(arrow._replace(source=numbers[state], target=numbers[target]))
        return machine

    def _enter(self, fragment: Fragment, after: int) -> Task[_Entry]:
        match shape := fragment.shape:
            case Message():
                return _Entry(after, " ".join([self._message(shape), *self._view.conditions(shape)]))
            case Call(variable):
                return _Entry(self._loops[variable])
            case fragments.Series(parts):
                entry = _Entry(after)
                for part in reversed(parts):
                    entry = yield self._enter(part, self._state(entry))
                return entry
            case fragments.Shared(body):
                if (fragment, after) not in self._shared:
                    self._shared[fragment, after] = _Entry(self._state((yield self._enter(body, after))))
                return self._shared[fragment, after]
            case fragments.Alternatives():
                return (yield self._choice(shape, after))
            case fragments.Concurrent(branches):
                return (yield self._fork(branches, "", after))
            case fragments.Memberless(body):
                return (yield self._fork((body,), "each member", after))
            case fragments.Loop():
                return (yield self._loop(shape, after))
            case fragments.Repeat():
                return (yield self._repeat(shape, after))
            case fragments.Try():
                return (yield self._try(shape, after))

    def _choice(self, choice: fragments.Alternatives, after: int) -> Task[_Entry]:
        state = self._add()
        chooses = "either" if choice.chooser is None else f"{self._view.spelt(choice.chooser)} chooses"
        for branch in choice.branches:
            entry = yield self._enter(branch, after)
            self._lead(state, entry, "skip" if entry == _Entry(after) else chooses)
        return _Entry(state)

    def _fork(self, branches: tuple[Fragment, ...], label: str, after: int) -> Task[_Entry]:
        fork, join = self._add("fork"), self._add("join")
        for branch in branches:
            self._arrow(fork, self._state((yield self._enter(branch, join))), label)
        self._arrow(join, after)
        return _Entry(fork)

    def _loop(self, loop: fragments.Loop, after: int) -> Task[_Entry]:
        head = self._loops[loop.variable] = self._add()
        first = self._resolved(self._state((yield self._enter(loop.body, after))))
        if first != head:
            self._same_as[head] = first
        return _Entry(first)

    def _repeat(self, repeat: fragments.Repeat, after: int) -> Task[_Entry]:
        head = self._add()
        last = after if repeat.most == 1 else self._add()
        self._lead(head, (yield self._enter(repeat.body, last)))
        if last != after:
            self._arrow(last, head, repeat_heading(repeat))
            self._arrow(last, after, "done")
        if not repeat.least:
            self._arrow(head, after, "skip")
        return _Entry(head)

    def _try(self, attempt: fragments.Try, after: int) -> Task[_Entry]:
        opening, closing = self._add("try"), self._add("end try")
        self._lead(opening, (yield self._enter(attempt.body, closing)))
        self._arrow(closing, after)
        catch = self._state((yield self._enter(attempt.catch, after)))
        is_logged = self._view.role in (None, attempt.role)
        label = f"{self._view.spelt(attempt.role)} gives up at any point"
        self._arrow(opening, catch, label, dashed=not is_logged)
        return _Entry(opening)

    def _message(self, message: Message) -> str:
        what, role = signature(message, "()", guard=False), self._view.role
        sender, receiver = map(self._view.spelt, message.channel)
        if message.is_step:
            return f"step at {sender}: {what}" if role is None else f"step: {what}"
        if role is None:
            return f"{sender} to {receiver}: {what}"
        return f"send {receiver}: {what}" if role == message.sender else f"recv {sender}: {what}"

    def _add(self, kind: Kind = "state") -> int:
        self._kinds.append(kind)
        self._arrows.append([])
        return len(self._kinds) - 1

    def _state(self, entry: _Entry) -> int:
        """The state just before a fragment."""
        if not entry.message:
            return entry.target
        state = self._add()
        self._lead(state, entry)
        return state

    def _lead(self, source: int, entry: _Entry, otherwise: str = "") -> None:
        self._arrow(source, entry.target, entry.message or otherwise, dashed=not entry.message)

    def _arrow(self, source: int, target: int, label: str = "", *, dashed: bool = True) -> None:
        self._arrows[source].append(StateArrow(source, target, label, dashed))

    def _resolved(self, state: int) -> int:
        while state in self._same_as:
            state = self._same_as[state]
        return state
