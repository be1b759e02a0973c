"""Lists the runs of a protocol. A run is a tuple of events, each with those that must come before it."""

from abc import ABC, abstractmethod
from functools import lru_cache
from math import inf
from typing import NamedTuple

from tests.support.extended.tree import (
    Choice,
    Continue,
    Deadline,
    Message,
    Optional,
    Par,
    ParFor,
    Rec,
    Repeat,
    Try,
    has_way_out,
    messages,
    roles,
    statements,
)

MARKS = ("maybe", "past")
"""Places in a role's part: where another run has more for it, and after the attempt that `label` numbers."""
NEVER = -1
"""In place of a giveup that is no event."""


class Attempt(NamedTuple):
    """One pass through the block of a `try`."""

    number: int
    role: str
    peers: frozenset
    before: frozenset
    giveup: int | None
    """The event that abandons it in this run."""


class Event(NamedTuple):
    role: str
    action: str
    """As in a log, or one of the MARKS."""
    peer: str | None = None
    label: str | None = None
    deadline: Deadline | None = None
    before: frozenset = frozenset()
    """What the run puts before it for its role, by position in the run. A send is just before its receive."""
    inside: tuple = ()
    """The attempts around it, outermost first."""
    catching: tuple = ()
    """The giveups in whose `catch` it lies."""
    line: int | None = None
    """Which line of its role's log it is."""

    @property
    def abandoned(self):
        return any(it.giveup is not None for it in self.inside)


class Run(NamedTuple):
    events: tuple
    past: dict
    """For each role, the events that its next one must follow."""
    attempts: tuple = ()
    jump: str | None = None
    """The `rec` that it is on its way back to."""
    lacks_members: bool = False


class Place(NamedTuple):
    inside: tuple = ()
    catching: tuple = ()
    in_par: bool = False
    loops: tuple = ()
    ahead: frozenset = frozenset()
    """The kinds of event that a run may list after this statement."""

    def followed_by(self, block):
        return self._replace(ahead=self.ahead | kinds(block))

    @property
    def abandoned(self):
        return any(it.giveup is not None for it in self.inside)


class Unfolding(ABC):
    """A subclass says which runs it wants, with the first four methods."""

    @abstractmethod
    def pick(self, options):
        """The options to follow."""

    @abstractmethod
    def versions(self, run, event, place):
        """The versions of the event with which the run may go on."""

    @abstractmethod
    def is_idle(self, events):
        """Whether a round with these events is of no interest. That is what ends a loop."""

    def idle_rounds(self, place):
        """How many such rounds a loop may have all the same."""
        return 0

    def runs(self, protocols):
        for block in self.pick(protocols):
            yield from self.block(block, Run((), {}), Place())

    def block(self, block, run, place):
        if not block or run.jump:
            yield run
            return
        for longer in self.statement(block[0], run, place.followed_by(block[1:])):
            yield from self.block(block[1:], longer, place)

    def statement(self, statement, run, place):
        match statement:
            case Message(label, sender, None, deadline):
                yield from self.add(run, Event(sender, "step", None, label, deadline), place)
            case Message(label, sender, receiver, deadline):
                for sent in self.add(run, Event(sender, "send", receiver, label, deadline), place):
                    yield from self.add(sent, Event(receiver, "recv", sender, label, deadline), place)
            case Choice(blocks, at):
                for block in self.pick(blocks):
                    yield from self.block(block, _passing_over(blocks, block, run, place, at), place)
            case Optional([block]):
                yield from self.statement(Choice((block, ())), run, place)
            case Repeat():
                yield from self.repeat(statement, 0, run, place, self.idle_rounds(place))
            case Rec():
                yield from self.rec(statement, run, place, self.idle_rounds(place))
            case Continue(name):
                yield run._replace(jump=name)
            case Par(blocks):
                yield from self.par(blocks, run.past, run, place._replace(in_par=True))
            case ParFor([block]):
                yield from self.without_members(block, run, place)
            case Try():
                for gives_up in self.pick((False, True)):
                    yield from (self.abandon if gives_up else self.attempt)(statement, run, place)

    def add(self, run, event, place):
        before = run.past.get(event.role, frozenset())
        event = event._replace(before=before, inside=place.inside, catching=place.catching)
        for version in self.versions(run, event, place):
            yield _with(run, version)

    def repeat(self, loop, rounds, run, place, idle_left):
        may_stop, may_go_on = rounds >= loop.least, rounds != loop.most
        for goes_on in self.pick([True] * may_go_on + [False] * may_stop):
            if not goes_on:
                yield _passing_over(loop.blocks, (), run, place) if may_go_on else run
                continue
            for longer in self.block(loop.blocks[0], run, place.followed_by((loop,))):
                idle = may_stop and self.is_idle(longer.events[len(run.events) :])
                if idle <= idle_left:
                    yield from self.repeat(loop, rounds + 1, longer, place, idle_left - idle)

    def rec(self, loop, run, place, idle_left):
        for goes_on in self.pick((True,) if has_way_out(loop.blocks[0]) else (True, False)):
            if not goes_on:
                yield run
                continue
            inner = place.followed_by((loop,))._replace(loops=(*place.loops, loop))
            for longer in self.block(loop.blocks[0], run, inner):
                idle = self.is_idle(longer.events[len(run.events) :])
                if longer.jump != loop.name:
                    yield longer
                elif idle <= idle_left:
                    yield from self.rec(loop, longer._replace(jump=None), place, idle_left - idle)

    def par(self, blocks, start, run, place):
        if not blocks:
            yield run
            return
        for longer in self.block(blocks[0], run._replace(past=start), place.followed_by((Par(blocks[1:]),))):
            past = {role: it | run.past.get(role, frozenset()) for role, it in longer.past.items()}
            yield from self.par(blocks[1:], start, longer._replace(past=run.past | past), place)

    def without_members(self, block, run, place):
        """The part of a member that no line names. Nobody waits for it, as if it had been abandoned."""
        run = run._replace(lacks_members=run.lacks_members or not place.abandoned)
        for longer in self.attempt(Try((block, ()), None), run, place, giveup=NEVER):
            yield longer._replace(past=run.past)

    def attempt(self, statement, run, place, giveup=None):
        block, role = statement.blocks[0], statement.at
        before = run.past.get(role, frozenset())
        attempt = Attempt(len(run.attempts), role, frozenset(roles(block) - {role}), before, giveup)
        run = run._replace(attempts=(*run.attempts, attempt))
        return self.block(block, run, place._replace(inside=(*place.inside, attempt)))

    def abandon(self, statement, run, place):
        """The giveup is listed ahead of the block, but neither has to wait for the other."""
        catch, giveup = statement.blocks[1], len(run.events)
        in_catch = place._replace(catching=(*place.catching, giveup))
        for given_up in self.add(run, Event(statement.at, "giveup"), place.followed_by((statement,))):
            for longer in self.attempt(
                statement, given_up._replace(past=run.past), place.followed_by(catch), giveup
            ):
                longer = longer._replace(past=given_up.past)
                for role in sorted({it.role for it in place.inside} - {statement.at, None}):
                    longer = _marked(longer, Event(role, "past", label=len(run.attempts)), place)
                yield from self.block(catch, longer, in_catch)


@lru_cache(4096)
def kinds(block):
    """What lines the block's events can be: role, action, peer and label, but no peer for a giveup."""
    found = {(it.at, "giveup", None, None) for it in statements(block) if isinstance(it, Try)}
    for it in messages(block):
        found.add((it.sender, "send" if it.receiver else "step", it.receiver, it.label))
        found.add((it.receiver, "recv", it.sender, it.label))
    return frozenset(found)


def _with(run, event):
    past = run.past | {event.role: event.before | {len(run.events)}}
    return Run((*run.events, event), past, run.attempts, run.jump, run.lacks_members)


def _marked(run, mark, place):
    return _with(run, mark._replace(before=run.past.get(mark.role, frozenset()), inside=place.inside))


def _passing_over(blocks, taken, run, place, chooser=None):
    """The run with a `maybe` for each role in a `try` to which another block would have given more to do."""
    for role in sorted({it.role for it in place.inside} - {chooser, None}):
        if _could_have_more(blocks, taken, role, place.loops):
            run = _marked(run, Event(role, "maybe"), place)
    return run


@lru_cache(4096)
def _could_have_more(blocks, taken, role, loops):
    return max(_most_events(it, role, loops) for it in blocks) > _most_events(taken, role, loops)


def _most_events(block, role, loops):
    total = 0
    for statement in block:
        counts = [_most_events(it, role, loops) for it in getattr(statement, "blocks", ())]
        match statement:
            case Message(_, sender, receiver):
                total += role in (sender, receiver)
            case Continue(name):
                total += inf if any(it.name == name and role in roles((it,)) for it in loops) else 0
            case Choice():
                total += max(counts)
            case Repeat() | Rec():
                total += counts[0] and counts[0] * (getattr(statement, "most", None) or inf)
            case _:
                total += sum(counts)
    return total
