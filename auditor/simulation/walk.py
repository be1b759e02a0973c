"""Random correct runs of a global type.

A walk has a thread for each branch of a `par`, and moves one at random. A message is read at any time
after it was sent, and at the latest before a send that the protocol puts after it. A send may be overtaken
by later ones that do not depend on it, but nothing crosses a choice.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import sqrt
from random import Random
from typing import NamedTuple

from auditor.errors import AuditorError
from auditor.protocol import types
from auditor.protocol.expressions import operands
from auditor.protocol.traversal import first_messages, messages
from auditor.protocol.types import GlobalType, Message, Protocol, Variable
from auditor.replay.semantics.guards import Memory
from auditor.replay.semantics.payloads import Payload
from auditor.replay.semantics.session import Line, LineRef
from auditor.simulation.loops import Loops
from auditor.simulation.threads import Fork, Thread
from auditor.simulation.values import Values

READ_CHANCE = 0.6
OVERTAKE_CHANCE = 0.2
# Loops inside loops stay short, or a session would grow with a power of `rounds`.
MOST_INNER_ROUNDS = 3
MOST_ATTEMPTS = 2000
MOST_FORCED_TURNS = 100_000


@dataclass(frozen=True, slots=True, eq=False)
class RunStep:
    """One log line of a run."""

    role: str
    line: Line
    message: Message | None = None
    answers: bool = False
    """It is a send that had to wait for the receive on its role's previous line."""


Run = list[RunStep]
"""In an order in which the steps can happen. It closes with an `end` for each role."""


class Walker:
    """Draws runs of one protocol, in which a loop turns `rounds` times on average."""

    def __init__(self, protocol: Protocol, rng: Random, rounds: float) -> None:
        self.protocol, self.rng, self.rounds = protocol, rng, rounds
        self.loops = Loops(protocol.body)
        self.messages = messages(protocol.body)
        self.values = Values(self.messages, rng)
        guards = [message.guard for message in self.messages if message.guard]
        self.watched = frozenset(operand for guard in guards for operand in operands(guard.expression))
        self.guarded = {message.sender for message in self.messages if message.guard}
        self.ends = [RunStep(role, Line("end")) for role in protocol.roles]
        self.send_step, self.receive_step = cache(_send_step), cache(_receive_step)
        self.openings = cache(lambda node: first_messages(node, self.loops.heads))

    def new_walk(self) -> Walk:
        return Walk(self)

    def run(self) -> Run:
        forced_turns = 0
        for _ in range(MOST_ATTEMPTS):
            walk = self.new_walk()
            # An early choice may have barred a loop's way out for good, so start afresh ever less often.
            obstacle = walk.finish(most_forced=10 + forced_turns // 3)
            if obstacle is None:
                return walk.steps
            forced_turns += walk.forced_turns
            if forced_turns >= MOST_FORCED_TURNS:
                break
        if isinstance(obstacle, Message) and obstacle.guard:
            raise AuditorError(
                f"found no run in which the guard `{obstacle.guard.text}` holds",
                obstacle.position,
                "check that it can hold there; if it counts the turns of a loop, set --rounds to match",
            )
        if isinstance(obstacle, types.Rec):
            raise AuditorError(
                "found no run that finishes: this loop has no place to stop",
                obstacle.position,
                "give the loop a way out",
            )
        raise AuditorError(
            "found no run that finishes: a branch of this `par` never ends, so nothing can follow it",
            obstacle.position if obstacle else None,
            "give the loop a way out, or move what follows into a branch of its own",
        )


def _send_step(message: Message, payload: Payload | None, answers: bool) -> RunStep:
    if message.is_step:
        return RunStep(message.sender, Line("step", None, message.label, payload), message, answers)
    return RunStep(message.sender, Line("send", message.receiver, message.label, payload), message, answers)


def _receive_step(message: Message, payload: Payload | None) -> RunStep:
    return RunStep(message.receiver, Line("recv", message.sender, message.label, payload), message)


class Unread(NamedTuple):
    message: Message
    payload: Payload | None
    thread: Thread


class Walk:
    """One attempt at a run."""

    def __init__(self, walker: Walker) -> None:
        self.walker, self.rng, self.loops = walker, walker.rng, walker.loops
        self.steps: Run = []
        self.forced_turns = 0
        """Turns beyond those drawn, as when a guard bars the way out of a loop."""
        self._threads = [Thread(walker.protocol.body)]
        self._ends = walker.ends
        self._turns_left: dict[Variable, int] = {}
        self._inboxes: dict[str, list[Unread]] = {role: [] for role in walker.protocol.roles}
        self._just_read: dict[str, Thread] = {}
        self._memories = {role: Memory(walker.watched) for role in walker.guarded}
        self._refused: Message | None = None
        self._unfinishable: types.Par | types.Rec | None = None

    def finish(self, most_forced: int) -> Message | types.Par | types.Rec | None:
        """Walk to the end, or return what stands in the way after `most_forced` forced turns."""
        threads, blocked = self._threads, []
        while threads:
            thread = threads.pop(int(self.rng.random() * len(threads)))
            if not self._move(thread):
                blocked.append(thread)
            elif blocked:
                threads += blocked
                blocked = []
            if self._refused and self.forced_turns >= most_forced:
                return self._refused
        if blocked or self._unfinishable:
            return self._unfinishable or self._refused
        for role in self._inboxes:
            self._read_all(role)
        self.steps += self._ends
        return None

    def _move(self, thread: Thread) -> bool:
        """False if guards hold the thread back. One that moved and has more to do is queued again."""
        match node := thread.node:
            case types.Exchange():
                if not self._exchange(thread, node):
                    return self._send_delayed(thread) and self._queue(thread)
            case types.Choice():
                self._send_delayed(thread)
                return self._branch(thread, node)
            case types.Rec() if self.loops.cannot_stop_again(node):
                if not thread.choosing:
                    return self._close(thread, resting=True)
                self._unfinishable = node
                return True
            case types.Rec():
                self._turns_left[node.variable] = self._draw_turns(node, thread)
                thread.node = node.body
            case types.Call(variable):
                head = self.loops.heads[variable]
                self._turns_left[variable] -= 1
                if self._turns_left[variable] <= 0 and head in self.loops.endless and not thread.choosing:
                    return self._close(thread, resting=True)
                self.forced_turns += self._turns_left[variable] < 0 and self._refused is not None
                thread.node = head.body
            case types.Par():
                return self._fork(thread, node)
            case types.End() | types.Close():
                return self._close(thread, resting=False)
        return self._queue(thread)

    def _queue(self, thread: Thread) -> bool:
        self._threads.append(thread)
        return True

    def _draw_turns(self, loop: GlobalType, thread: Thread) -> int:
        mean = self.walker.rounds
        if self._is_inner(loop, thread):
            mean = min(mean, MOST_INNER_ROUNDS)
        return max(0, round(self.rng.gauss(mean, sqrt(mean))))

    def _is_inner(self, loop: GlobalType, thread: Thread) -> bool:
        return thread.repeated or self.loops.may_repeat(loop)

    def _fork(self, thread: Thread, par: types.Par) -> bool:
        self._send_delayed(thread)
        fork = Fork(par, thread, len(par.branches))
        repeated = thread.repeated or self.loops.may_repeat(par)
        for index, branch in enumerate(par.branches):
            branches = {**thread.branches, fork: index}
            self._queue(Thread(branch, branches, thread.choosing, repeated, thread.attempt))
        thread.node, thread.choosing = par.continuation, False
        return True

    def _close(self, thread: Thread, resting: bool) -> bool:
        self._send_delayed(thread)
        if not thread.branches:
            return True
        fork = next(reversed(thread.branches))
        fork.unfinished -= 1
        fork.resting |= resting
        if fork.unfinished:
            return True
        if not fork.resting:
            return self._queue(fork.parent)
        if not isinstance(fork.par.continuation, types.End | types.Close):
            self._unfinishable = fork.par
        return self._close(fork.parent, resting=True)

    def _preferences(self, node: types.Exchange | types.Choice) -> Sequence[int]:
        random = self.rng.random
        ranks = [random() - wanted for wanted in self.loops.wanted(node, self._turns_left)]
        return sorted(range(len(ranks)), key=ranks.__getitem__)

    def _branch(self, thread: Thread, choice: types.Choice) -> bool:
        for index in self._preferences(choice):
            if any(self._allowed(thread, first) for first in self.walker.openings(choice.branches[index])):
                thread.node, thread.choosing = choice.branches[index], True
                return self._queue(thread)
        return False

    def _exchange(self, thread: Thread, exchange: types.Exchange) -> bool:
        branches = exchange.branches
        first, decides = branches[0].message, thread.choosing or len(branches) > 1
        if (
            not decides
            and not first.guard
            and self._may_delay(thread)
            and self.rng.random() < OVERTAKE_CHANCE
        ):
            thread.delayed.append(first)
            thread.node = branches[0].continuation
            return True
        if thread.delayed and (decides or any(first.sender in late.channel for late in thread.delayed)):
            self._send_delayed(thread)
        for index in self._preferences(exchange) if len(branches) > 1 else (0,):
            message = branches[index].message
            for payload in self._allowed(thread, message):
                read = self._just_read.get(message.sender)
                self._send(
                    thread, message, payload, read is thread or bool(read and not read.is_beside(thread))
                )
                thread.node, thread.choosing = branches[index].continuation, False
                return True
        return False

    def _may_delay(self, thread: Thread) -> bool:
        return True

    def _send_delayed(self, thread: Thread) -> bool:
        """Returns whether there was anything to send."""
        delayed, thread.delayed = thread.delayed, []
        for message in delayed:
            self._read_awaited(thread, message.sender)
            self._send(thread, message, self.walker.values.any_payload(message), answers=False)
        return bool(delayed)

    def _allowed(self, thread: Thread, message: Message) -> list[Payload | None]:
        """Have the sender read what it must. Then a payload that it may send, or nothing."""
        sender, values = message.sender, self.walker.values
        self._read_awaited(thread, sender)
        if not message.guard:
            return [values.any_payload(message)]
        while not (payloads := values.allowed_payloads(message, self._memories[sender])):
            if not self._inboxes[sender]:
                self._refused = message
                break
            self._read_any(sender)
        return payloads

    def _send(self, thread: Thread, message: Message, payload: Payload | None, answers: bool) -> None:
        self.steps.append(self.walker.send_step(message, payload, answers))
        self._just_read.pop(message.sender, None)
        if memory := self._memories.get(message.sender):
            memory.note_payload(message, payload, LineRef(message.sender, 0))
        if not message.is_step:
            self._deliver(thread, message, payload)

    def _deliver(self, thread: Thread, message: Message, payload: Payload | None) -> None:
        inbox = self._inboxes[message.receiver]
        inbox.append(Unread(message, payload, thread))
        while inbox and self.rng.random() < READ_CHANCE:
            self._read_any(message.receiver)

    def _awaited(self, thread: Thread, role: str) -> list[Unread]:
        return [unread for unread in self._inboxes[role] if not unread.thread.is_beside(thread)]

    def _read_awaited(self, thread: Thread, role: str) -> None:
        if self._inboxes[role]:
            awaited = self._awaited(thread, role)
            if len(awaited) > 1:
                self.rng.shuffle(awaited)
            for unread in awaited:
                self._read_next(role, unread.message.sender)

    def _read_all(self, role: str) -> None:
        while self._inboxes[role]:
            self._read_any(role)

    def _read_any(self, role: str) -> None:
        inbox = self._inboxes[role]
        self._read_next(role, inbox[int(self.rng.random() * len(inbox))].message.sender)

    def _next_from(self, inbox: Sequence[Unread], sender: str) -> int:
        index = 0
        while inbox[index].message.sender != sender:
            index += 1
        return index

    def _read_next(self, role: str, sender: str) -> None:
        inbox = self._inboxes[role]
        index = self._next_from(inbox, sender)
        message, payload, self._just_read[role] = inbox.pop(index)
        self.steps.append(self.walker.receive_step(message, payload))
        if memory := self._memories.get(role):
            memory.note_receive(message, payload, LineRef(role, 0))
