"""An oracle that knows only the global type: it tries every run of a small protocol against the logs.

Whether a send must wait for another role's choice is for the monitors to say, so the oracle gives two
bounds. Under `ordered`, all that follows a choice waits for it, and logs that fit are surely right. Without
it, only messages order anything, and logs that do not fit are surely wrong. Payloads and guards are ignored.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

from auditor.protocol.traversal import binders, bottom_up, children, messages
from auditor.protocol.types import Call, Choice, Close, End, Exchange, Message, Par, Rec

MOST_STEPS = 1500
LONGEST_RUN = 150


class TooManyRuns(Exception):
    pass


@dataclass(frozen=True)
class _Transfer:
    message: Message
    after: frozenset
    """The transfers that the protocol puts before it."""
    gate: frozenset
    """Those up to the latest choice."""


@dataclass(frozen=True)
class _Point:
    """A run so far, and where one of its threads stands in it."""

    transfers: tuple = ()
    after: frozenset = frozenset()
    gate: frozenset = frozenset()
    choosing: bool = False
    resting: bool = False


def bounds(protocol, logs, unlogged=()):
    """The verdicts that a session may be given."""
    logged = sum(line.action != "end" for lines in logs.values() for line in lines)
    # Each line may need a whole turn of messages that nobody logged, and so may the way to the end.
    oracle = _Oracle(protocol, logs, (logged + 2) * len(messages(protocol.body)), unlogged)
    if oracle.shows_a_whole_run(ordered=True):
        return {"conforming"}
    verdicts = set()
    if oracle.shows_a_whole_run(ordered=False):
        verdicts.add("conforming")
    if oracle.shows_part_of_a_run(ordered=False):
        verdicts.add("incomplete")
        # Groups that never talk are each at rest after their own number of turns, which no one run shows.
        if any(map(_falls_apart, oracle.endless)):
            verdicts.add("conforming")
    if not oracle.shows_part_of_a_run(ordered=True):
        verdicts.add("violation")
    return verdicts


class _Oracle:
    """Judges one session by the runs that have at most `longest` messages."""

    def __init__(self, protocol, logs, longest, unlogged):
        self.protocol, self.longest = protocol, longest
        self.unlogged = set(unlogged)
        self.logs = {role: list(logs.get(role, ())) for role in protocol.roles}
        self.ended = {role for role, log in self.logs.items() if log and log[-1].action == "end"}
        self.loops = binders(protocol.body)
        self.endless = {loop for loop in self.loops.values() if _is_endless(loop)}
        self.labels = defaultdict(list)
        for role, log in self.logs.items():
            for line in log:
                self.labels[role, line.action, line.peer].append(line.label)
        self.steps = 0
        self.runs = [point.transfers for point in self._unfold(protocol.body, _Point())]

    def shows_a_whole_run(self, *, ordered):
        """Some run gives each role that keeps a log exactly these lines."""
        whole = set(self.protocol.roles) - self.unlogged
        return any(self._fits(run, whole, ordered) for run in self.runs)

    def shows_part_of_a_run(self, *, ordered):
        """Some run gives each role a log that begins with these lines."""
        # A role may leave an endless loop before it learns of work to come, which is only a stall.
        whole = self.ended if ordered or not self.endless else set()
        return any(self._fits(run, whole, ordered) for run in self.runs)

    def _unfold(self, node, point):
        self.steps += 1
        if self.steps > MOST_STEPS or len(point.transfers) > LONGEST_RUN:
            raise TooManyRuns
        match node:
            case End() | Close():
                yield point
            case Call(variable):
                yield from self._unfold(self.loops[variable], point)
            case Rec(_, body):
                if node in self.endless and not point.choosing:
                    yield replace(point, resting=True)
                yield from self._unfold(body, point)
            case Choice(_, branches):
                for branch in branches:
                    yield from self._unfold(branch, replace(point, choosing=True))
            case Exchange(branches):
                for branch in branches:
                    if len(point.transfers) < self.longest and self._may_be_next(branch.message, point):
                        after = point.after | {len(point.transfers)}
                        gate = after if point.choosing or len(branches) > 1 else point.gate
                        transfers = (*point.transfers, _Transfer(branch.message, point.after, point.gate))
                        yield from self._unfold(branch.continuation, _Point(transfers, after, gate))
            case Par(branches, continuation):
                for joined in self._unfold_all(branches, point, replace(point, choosing=False)):
                    if not joined.resting or isinstance(continuation, End | Close):
                        yield from self._unfold(continuation, joined)

    def _unfold_all(self, branches, fork, joined):
        if not branches:
            yield joined
            return
        for close in self._unfold(branches[0], replace(fork, transfers=joined.transfers)):
            after, gate = joined.after | close.after, joined.gate | close.gate
            both = _Point(close.transfers, after, gate, resting=joined.resting or close.resting)
            yield from self._unfold_all(branches[1:], fork, both)

    def _may_be_next(self, message, point):
        """Prunes runs in which a channel carries another label than a log shows."""
        index = sum(transfer.message.channel == message.channel for transfer in point.transfers)
        sender, receiver = message.channel
        sides = self.labels[sender, "send", receiver], self.labels[receiver, "recv", sender]
        return all(index >= len(labels) or labels[index] == message.label for labels in sides)

    def _fits(self, run, whole, ordered):
        """Whether all events, logged or not, have one order that the run and every log agree with."""
        order = TopologicalSorter()
        events = {role: defaultdict(list) for role in self.logs}
        for index, transfer in enumerate(run):
            sender, receiver = transfer.message.channel
            order.add(("recv", index), ("send", index), *events[receiver]["recv", sender][-1:])
            events[sender]["send", receiver].append(("send", index))
            events[receiver]["recv", sender].append(("recv", index))
            for earlier in transfer.after:
                if run[earlier].message.sender == sender or (ordered and earlier in transfer.gate):
                    order.add(("send", index), ("send", earlier))
                if run[earlier].message.receiver == sender:
                    order.add(("send", index), ("recv", earlier))
        for role, log in self.logs.items():
            left, previous = events[role], []
            for line in log[:-1] if role in self.ended else log:
                if not left[line.action, line.peer]:
                    return False
                event = left[line.action, line.peer].pop(0)
                order.add(event, *previous)
                previous = [event]
            for event in (event for rest in left.values() for event in rest):
                if role in whole:
                    return False
                order.add(event, *previous)
        try:
            order.prepare()
        except CycleError:
            return False
        return True


def _is_endless(loop):
    """It repeats, and no way out is written in it. The closes of a `par` inside it are none."""
    inside = bottom_up(loop)
    bound = {node.variable for node in inside if isinstance(node, Rec)}
    spine, stack = set(), [loop]
    while stack:
        node = stack.pop()
        if isinstance(node, End | Close) or (isinstance(node, Call) and node.variable not in bound):
            return False
        if node not in spine:
            spine.add(node)
            stack += [node.continuation] if isinstance(node, Par) else children(node)
    return any(isinstance(node, Call) and node.variable is loop.variable for node in inside)


def _falls_apart(loop):
    """Its roles form several groups with no message between them."""
    channels = [set(message.channel) for message in messages(loop)]
    group = set(channels[0])
    for _ in channels:
        group = group.union(*(channel for channel in channels if channel & group))
    return any(not channel & group for channel in channels)
