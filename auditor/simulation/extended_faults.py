"""Faults for extended protocols, where a changed run may well be another legal one.

So each kind is put only where the protocol's text shows that no run can have the result.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from random import Random

from auditor.protocol.traversal import children, messages, postorder
from auditor.protocol.types import Exchange, GlobalType, Message
from auditor.role_names import family_of
from auditor.simulation.deadlines import timed_spans
from auditor.simulation.extended_walk import give_up_step
from auditor.simulation.faults import Change, Faulty, Injector, describe, earlier_lines
from auditor.simulation.graph import Graph, TryBlock
from auditor.simulation.walk import Run

# In microseconds. A late line takes twice its limit and this, which is far above the logs' resolution.
EXTRA_DELAY = 100_000
LONGEST_DELAY = 3650 * 24 * 3600 * 10**6

Key = tuple[str, str, str]
"""All that a log shows of a message: its sender, its receiver and its label."""


def _key(message: Message) -> Key:
    return message.sender, message.receiver, message.label


class ExtendedInjector(Injector):
    def __init__(self, graph: Graph, rng: Random) -> None:
        super().__init__(graph.protocol, rng)
        self._root = graph.protocol.body
        self._members = {
            role for role in graph.protocol.roles if family_of(role, graph.extended.open_families)
        }
        self._alike: dict[Key, list[Message]] = defaultdict(list)
        for message in messages(self._root):
            self._alike[_key(message)].append(message)
        blocks = [mark for mark in graph.marks.values() if isinstance(mark, TryBlock)]
        self._in_a_try = {_key(message) for block in blocks for message in block.messages}
        self._may_give_up_on = {
            (block.role, peer) for block in blocks for message in block.messages for peer in message.channel
        }
        self._sent_without = cache(self._find_sent_without)
        self._has_give_up = False
        self._timed: set[int] = set()
        self.kinds |= {"gave-up": self._give_up, "late": self._delay}

    def inject(self, run: Run, kinds: Sequence[str] = ()) -> Faulty | None:
        self._has_give_up = any(step.line.action == "giveup" for step in run)
        self._timed = {end for _, end, _ in timed_spans(run)}
        return super().inject(run, kinds)

    def _change(self, kind: str, run: Run, place: int) -> Change | None:
        message = run[place].message
        change = message and self._is_sure(kind, run, place, message) and super()._change(kind, run, place)
        if not change:
            return None
        # With a member fewer, it would be a session of another protocol.
        named = {name for step in change.run for name in (step.role, step.line.peer)}
        return change if self._members <= named else None

    def _is_sure(self, kind: str, run: Run, place: int, message: Message) -> bool:
        key = _key(message)
        match kind:
            case "wrong-payload":
                return all(other.payload == message.payload for other in self._alike[key])
            case "swapped":
                return run[place].answers and self._answers_first_question(run, place, key)
            case "early-end":
                return key not in self._in_a_try  # Or a give-up that is yet to come would excuse it.
            case "dropped" | "repeated" | "cut-log":
                # Sends and receives no longer match, which only a give-up allows. A step has no other side.
                return not message.is_step and not (self._has_give_up and key in self._in_a_try)
        return True

    def _answers_first_question(self, run: Run, place: int, answer: Key) -> bool:
        question, *before = (run[at].message for at in earlier_lines(run, place))
        if question is None or any(it and _key(it) == _key(question) for it in before):
            return False
        return answer not in self._sent_without(_key(question))

    def _find_sent_without(self, avoided: Key) -> set[Key]:
        """Every message that some run may reach with no `avoided` before it."""

        def onward(node: GlobalType) -> Sequence[GlobalType]:
            if isinstance(node, Exchange):
                return [it.continuation for it in node.branches if _key(it.message) != avoided]
            return children(node)

        reached = [node for node in postorder(self._root, onward) if isinstance(node, Exchange)]
        return {_key(branch.message) for node in reached for branch in node.branches}

    def _give_up(self, run: Run, place: int) -> Change | None:
        role, line = run[place].role, run[place].line
        peer = line.peer or role
        if (role, peer) in self._may_give_up_on:
            return None
        return Change([*run[:place], give_up_step(role, peer)], place, f"gave up before it {describe(line)}")

    def _delay(self, run: Run, place: int) -> Change | None:
        # With no give-up, no run that fits has an abandoned block.
        message = run[place].message
        if self._has_give_up or place not in self._timed or not (message and message.deadline):
            return None
        deadline = message.deadline
        if any(other.deadline != deadline for other in self._alike[_key(message)]):
            return None
        if (delay := 2 * deadline.limit // 1000 + EXTRA_DELAY) > LONGEST_DELAY:
            return None
        detail = f"{describe(run[place].line)} after a pause of {delay / 1e6:g}s (limit {deadline.text})"
        return Change(run, place, detail, delay)
