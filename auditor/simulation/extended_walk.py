"""Random correct runs of an extended protocol: the walk, with open choices, rounds and give-ups.

A give-up starts a thread for the `catch`. The block's own threads go on beside it for a while, and each
of its messages may be lost. That one rule yields a request that is never sent or never arrives, a reply
that is lost or read late, and a peer that works on.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from random import Random

from auditor.protocol import types
from auditor.protocol.traversal import before_any_message, children, messages, postorder
from auditor.protocol.types import GlobalType, Message
from auditor.replay.semantics.payloads import Payload
from auditor.replay.semantics.session import Line
from auditor.simulation.graph import NOBODY, Graph, RoundEnd, Rounds, TryBlock, TryEnd
from auditor.simulation.threads import Attempt, Thread
from auditor.simulation.walk import RunStep, Unread, Walk, Walker

MAY_FAIL_CHANCE = 0.12
# In a try that may fail, at each place where its role could give up.
GIVE_UP_SENDING_CHANCE = 0.15
GIVE_UP_WAITING_CHANCE = 0.7
# In an abandoned block, for each message.
STOP_CHANCE = 0.3
LOSS_CHANCE = 0.4
OVERTAKEN_CHANCE = 0.5
MOST_EXTRA_TURNS = 500


@cache
def give_up_step(role: str, peer: str) -> RunStep:
    return RunStep(role, Line("giveup", None if peer == role else peer))


class ExtendedWalker(Walker):
    def __init__(self, graph: Graph, rng: Random, rounds: float) -> None:
        super().__init__(graph.protocol, rng, rounds)
        self.graph = graph
        self.may_close = cache(self._may_close)
        self.next_for = cache(self._next_for)
        self.no_turns = dict.fromkeys(self.loops.heads, 0)
        self.ends_of: dict[GlobalType, list[RunStep]] = {}
        """For each of several protocols. The roles of the others log nothing."""
        if len(graph.extended.names) > 1 and isinstance(root := graph.protocol.body, types.Choice):
            for branch in root.branches:
                roles = {role for message in messages(branch) for role in message.channel}
                self.ends_of[branch] = [end for end in self.ends if end.role in roles] or self.ends

    def new_walk(self) -> Walk:
        return _ExtendedWalk(self)

    def _next_for(self, role: str, start: GlobalType) -> Message | None:
        """The nearest message of `role` that may lie ahead, before any `try` begins or ends."""
        nodes, seen = [start], {start}
        for node in nodes:
            if isinstance(node, types.Exchange) and role in node.channel:
                return node.branches[0].message
            if not isinstance(self.graph.marks.get(node), TryBlock | TryEnd):
                nodes += [it for it in dict.fromkeys(children(node)) if it not in seen]
                seen.update(children(node))
        return None

    def _may_close(self, start: GlobalType) -> bool:
        """Whether a thread can finish from there with no further message."""
        reached = postorder(start, lambda node: before_any_message(node, self.loops.heads))
        return any(isinstance(node, types.End | types.Close) for node in reached)


class _ExtendedWalk(Walk):
    walker: ExtendedWalker

    def _move(self, thread: Thread) -> bool:
        node = thread.node
        if thread.abandoned():
            if isinstance(node, types.Exchange) and self._stops(thread, node.channel[0]):
                return True
            super()._move(thread)
            return True  # If guards hold it back, it stops here.
        if thread.attempt and self._gives_up(thread):
            return True
        turns_left = self._turns_left[node.variable] if isinstance(node, types.Call) else 0
        if isinstance(node, types.Call) and turns_left < -MOST_EXTRA_TURNS and not self._refused:
            # Its only way out is a `catch` that no give-up can reach.
            self.forced_turns -= turns_left
            self._unfinishable = self.loops.heads[node.variable]
            return True
        return super()._move(thread)

    def _branch(self, thread: Thread, choice: types.Choice) -> bool:
        match mark := self.walker.graph.marks.get(choice):
            case Rounds():
                drawn = self._draw_turns(choice, thread)
                if list(self.loops.wanted(choice, self._turns_left)) == [True, False]:
                    drawn = max(drawn, 1)
                thread.rounds[mark] = 0, drawn
                return self._next_round(thread, mark)
            case RoundEnd(rounds):
                return self._next_round(thread, rounds)
            case TryBlock():
                attempt = Attempt(mark, thread, self._may_fail(choice))
                return self._queue(
                    replace(thread, node=choice.branches[0], attempt=attempt, delayed=[], rounds={})
                )
            case TryEnd():
                return self._leave_block(thread, choice.branches[0])
        if not self._take_first(thread, [choice.branches[index] for index in self._preferences(choice)]):
            return False
        thread.choosing |= choice.chooser != NOBODY
        if choice is self.walker.protocol.body:
            self._ends = self.walker.ends_of.get(thread.node, self._ends)
        return self._queue(thread)

    def _take_first(self, thread: Thread, branches: Iterable[GlobalType]) -> bool:
        """Moves to the first of `branches` that guards allow."""
        for branch in branches:
            openings = self.walker.openings(branch)
            if self.walker.may_close(branch) or any(
                not first.guard or self._allowed(thread, first) for first in openings
            ):
                thread.node = branch
                return True
        return False

    def _next_round(self, thread: Thread, rounds: Rounds) -> bool:
        begun, drawn = thread.rounds[rounds]
        again = [rounds.body] if rounds.most is None or begun < rounds.most else []
        leave = [rounds.following] if begun >= rounds.least else []
        if not self._take_first(thread, again + leave if begun < drawn else leave + again):
            return False
        if thread.node is rounds.body:
            thread.rounds[rounds] = begun + 1, drawn
            self.forced_turns += begun >= max(drawn, rounds.least)
        return self._queue(thread)

    def _is_inner(self, loop: GlobalType, thread: Thread) -> bool:
        return loop in self.walker.graph.inside_repeat or super()._is_inner(loop, thread)

    def _may_fail(self, start: types.Choice) -> bool:
        """Rarely, unless it is time to leave a loop that only the `catch` leaves."""
        wanted = (self.loops.wanted(start, turns) for turns in (self.walker.no_turns, self._turns_left))
        return all(catch and not block for block, catch in wanted) or self.rng.random() < MAY_FAIL_CHANCE

    def _leave_block(self, thread: Thread, following: GlobalType) -> bool:
        assert thread.attempt
        block, outside = thread.attempt.block, thread.attempt.outside
        if thread.attempt.abandoned:
            return True
        for outer in outside.attempts():
            outer.follows_inner_choice |= block.has_choices and outer.block.role == block.role
        return self._queue(replace(outside, node=following, choosing=thread.choosing))

    def _close(self, thread: Thread, resting: bool) -> bool:
        # The thread of the `catch` has taken its place in the forks outside the block.
        attempt = thread.abandoned()
        if attempt and len(thread.branches) == len(attempt.outside.branches):
            return True
        return super()._close(thread, resting)

    def _may_delay(self, thread: Thread) -> bool:
        return thread.attempt is None

    def _gives_up(self, thread: Thread) -> bool:
        """Perhaps lets a role give up, if it has something ahead of it in its innermost block."""
        inner_roles = set()
        for attempt in thread.attempts():
            role = attempt.block.role
            if attempt.may_fail and role not in inner_roles:
                due = self.walker.next_for(role, thread.node)
                if due and self._draws_give_up(thread, attempt, due):
                    return True
            inner_roles.add(role)
        return False

    def _draws_give_up(self, thread: Thread, attempt: Attempt, due: Message) -> bool:
        role, sends = attempt.block.role, due.sender == attempt.block.role
        peer = due.receiver if sends else due.sender
        in_par = len(thread.branches) > len(attempt.outside.branches)
        is_next = isinstance(thread.node, types.Exchange) and thread.node.branches[0].message is due
        if peer in attempt.block.inner_roles and (in_par or attempt.follows_inner_choice or not is_next):
            return False  # The line might abandon that inner block instead.
        if self.rng.random() >= (GIVE_UP_SENDING_CHANCE if sends else GIVE_UP_WAITING_CHANCE):
            return False
        self._read_awaited(thread, role)
        self.steps.append(give_up_step(role, peer))
        self._just_read.pop(role, None)
        attempt.abandoned = True
        for inbox in self._inboxes.values():
            inbox[:] = [
                it for it in inbox if it.thread.abandoned() is not attempt or not self._is_lost(it, attempt)
            ]
        self._queue(thread)
        return self._queue(replace(attempt.outside, node=attempt.block.catch, choosing=False))

    def _stops(self, thread: Thread, sender: str) -> bool:
        return self.rng.random() < STOP_CHANCE or any(
            it.abandoned and (sender == it.block.role or sender in it.missed_a_message)
            for it in thread.attempts()
        )

    def _is_lost(self, unread: Unread, attempt: Attempt) -> bool:
        if self.rng.random() < LOSS_CHANCE:
            attempt.missed_a_message.add(unread.message.receiver)
        return unread.message.receiver in attempt.missed_a_message

    def _deliver(self, thread: Thread, message: Message, payload: Payload | None) -> None:
        attempt = thread.abandoned()
        if not (attempt and self._is_lost(Unread(message, payload, thread), attempt)):
            super()._deliver(thread, message, payload)

    def _awaited(self, thread: Thread, role: str) -> list[Unread]:
        around = [None, *thread.attempts()]
        return [it for it in super()._awaited(thread, role) if it.thread.abandoned() in around]

    def _read_awaited(self, thread: Thread, role: str) -> None:
        # A message from a parallel branch or an abandoned block may be ahead on the same channel.
        while self._inboxes[role] and self._awaited(thread, role):
            super()._read_awaited(thread, role)

    def _next_from(self, inbox: Sequence[Unread], sender: str) -> int:
        first = super()._next_from(inbox, sender)
        if inbox[first].thread.abandoned() and self.rng.random() < OVERTAKEN_CHANCE:
            return next(
                (at for at in range(first + 1, len(inbox)) if inbox[at].message.sender == sender), first
            )
        return first
