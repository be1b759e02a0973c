"""The ways to take one line. This is all that the search and the compiled path know of terms."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple

from auditor.protocol.types import Channel, Message
from auditor.replay.semantics.coverage import Branch
from auditor.runs.semantics import channels
from auditor.runs.semantics.acting import Acted, Action, act
from auditor.runs.semantics.finishing import Task, Way, shortest_way, tasks_of
from auditor.runs.semantics.marks import collect_marks
from auditor.runs.semantics.passing import Passer, passing
from auditor.runs.semantics.terms import NEVER_READ, NOBODY, Roles, Term, cached

Overtaken = frozenset[tuple[Channel, int]]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Rest:
    """What is left of the protocol. Make it with `rest_of`, which returns one object for equal ones."""

    term: Term
    unseen: Roles
    silent_readers: Roles
    overtaken: Overtaken
    """For some channels, how many of the unread messages the next line to read one will pass over."""

    def passer(self, role: str) -> Passer:
        return Passer(frozenset([role]), self.unseen, self.silent_readers)

    def has_nothing_for(self, channel: Channel) -> bool:
        """Whether a read on the channel has to wait. That is so for most roles most of the time."""
        return channel not in self.term.in_flight and channel[0] not in self.unseen

    def with_unseen(self, roles: Roles) -> Rest:
        return rest_of(self.term, self.unseen | roles, self.silent_readers | roles, self.overtaken)

    @property
    def way_to_finish(self) -> Way:
        way = shortest_way(self.term, self.unseen, self.silent_readers)
        assert way
        return way

    @property
    def closing_branches(self) -> tuple[Branch, ...]:
        """Those that a session takes by ending here, such as a last `optional` that it skips."""
        return collect_marks(self.way_to_finish.term)[1]

    @property
    def tasks(self) -> list[Task]:
        return tasks_of(self.way_to_finish, self.unseen, self.silent_readers)


@cached
def rest_of(term: Term, unseen: Roles, silent_readers: Roles, overtaken: Overtaken, /) -> Rest:
    return Rest(term, unseen, silent_readers, overtaken)


class MoveKind(IntEnum):
    SEND = 0
    """Or a step."""
    READ = 1
    READ_UNSEEN = 2
    """The message is sent and read at once, since only its receiver's line shows it."""
    WAIT = 3
    """The line is left for a message that has yet to be sent, and that overtakes those on the way."""
    OTHER = 4
    """A `giveup`, an `end`, or a line that means nothing here."""


class Move(NamedTuple):
    kind: MoveKind
    rest: Rest
    message: Message | None = None
    place: int | None = None
    """Of the message among the unread ones of its channel, if it is or was one of them.

    A read has none if it may be that of any message of its label that has no place in the term.
    """
    branches: tuple[Branch, ...] = ()
    """Those that this line shows to be taken."""
    presumed: Roles = NOBODY
    is_abandoned: bool = False
    """It sends or takes a step in a block that has already been given up on."""


class Moves(NamedTuple):
    moves: tuple[Move, ...]
    """The likeliest first."""
    are_final: bool
    """No other role's line can add to them, so nothing is lost by taking this line first."""
    are_all: bool = True


class LineKey(NamedTuple):
    role: str
    action: str
    peer: str | None
    label: str | None

    def without_reason(self) -> LineKey:
        """The label of a `giveup` is no label of the protocol."""
        return self._replace(label=None) if self.action == "giveup" else self


@cached
def moves_for(rest: Rest, line: LineKey, is_read: bool = True, only_if_abandoned: bool = False, /) -> Moves:
    """`is_read` is False for a send that no line is left to read."""
    role, action, peer, label = line
    if action == "recv":
        return _reads(rest, (peer or "", role), label, only_if_abandoned)
    if action == "end":
        return _end(rest, role)
    if action == "dep":
        return Moves((Move(MoveKind.OTHER, rest),), True)
    if action == "send" and peer in (None, role):
        return Moves((), True)
    peer = role if action == "step" else peer
    place = len(channels.in_flight(rest.term, (role, peer or ""))) if is_read else NEVER_READ
    wanted = Action(role, peer, label, rest.passer(role), action == "giveup", place, only_if_abandoned)
    found, are_final = _acts(rest, wanted)
    moves = tuple(_after_acting(rest, it, wanted) for it in found)
    return Moves(moves, are_final, not any(it.is_last_tried for it in found))


def _acts(rest: Rest, action: Action) -> tuple[tuple[Acted, ...], bool]:
    """Also whether they are final. A role whose reads are not logged may only be waiting for a send."""
    found = act(rest.term, action)
    if action.role not in rest.silent_readers:
        return found, True
    unhindered = action._replace(passer=action.passer._replace(not_waiting=rest.silent_readers))
    return found, found == act(rest.term, unhindered)


def _move(kind: MoveKind, rest: Rest, term: Term, overtaken: Overtaken | None = None) -> Move:
    term, branches = collect_marks(term)
    term, moved_up = channels.without_needless_places(term)
    overtaken = rest.overtaken if overtaken is None else overtaken
    if overtaken and moved_up:
        overtaken = frozenset((it, left) for it, n in overtaken if (left := n - moved_up.get(it, 0)) > 0)
    return Move(kind, rest_of(term, rest.unseen, rest.silent_readers, overtaken), branches=branches)


def _after_acting(rest: Rest, acted: Acted, action: Action) -> Move:
    move = _move(MoveKind.OTHER, rest, acted.passed.term)
    move = move._replace(presumed=acted.passed.presumed, is_abandoned=acted.is_abandoned)
    if isinstance(what := acted.what, Message):
        is_in_flight = not (
            what.is_step or what.receiver in rest.silent_readers or action.place == NEVER_READ
        )
        return move._replace(kind=MoveKind.SEND, message=what, place=action.place if is_in_flight else None)
    by_peer = [what.caught._replace(label=what.peers[action.peer])] if action.peer else []
    return move._replace(branches=(what.caught, *by_peer, *move.branches))


def _end(rest: Rest, role: str) -> Moves:
    passer = rest.passer(role)
    passed = passing(rest.term, passer, None)
    is_final = passed == passing(rest.term, passer._replace(not_waiting=rest.silent_readers), None)
    if passed is None:
        return Moves((), is_final)
    return Moves((_move(MoveKind.OTHER, rest, passed.term)._replace(presumed=passed.presumed),), is_final)


def _reads(rest: Rest, channel: Channel, label: str | None, only_if_abandoned: bool) -> Moves:
    waiting, first = channels.in_flight(rest.term, channel), dict(rest.overtaken).get(channel, 0)
    others, sender = rest.overtaken - {(channel, first)}, channel[0]
    ahead = channels.count_without_place(rest.term, channel)

    def read(term: Term, message: Message, place: int, kind: MoveKind, is_abandoned: bool) -> list[Move]:
        passed_over = channels.abandoning(term, channel, place + is_abandoned)
        left = passed_over and channels.without(passed_over, channel, place)
        return (
            [_move(kind, rest, left, others)._replace(message=message, place=ahead + place)] if left else []
        )

    # These can wait, and so are tried only when nothing else can be done.
    late = [
        _move(MoveKind.READ, rest, left, others)._replace(message=message)
        for message, left in (channels.late_reads(rest.term, channel, label) if ahead else ())
    ]
    if first < len(waiting):
        passing_over = (
            (n, channels.abandoning(rest.term, channel, n)) for n in range(first, len(waiting) + 1)
        )
        reachable = dict(takewhile(lambda it: it[1], passing_over))
        places = [it for it in reachable if it < len(waiting) and waiting[it].label == label]
        moves = [
            it for n in places for it in read(rest.term, waiting[n], n, MoveKind.READ, only_if_abandoned)
        ]
        if term := reachable.get(len(waiting)):
            late.append(_move(MoveKind.WAIT, rest, term, others | {(channel, len(waiting))}))
        return Moves((*moves, *late), True)
    if sender not in rest.unseen or sender == channel[1]:
        return Moves(tuple(late), False)
    passer = rest.passer(sender)._replace(channel=channel)
    found, are_final = _acts(rest, Action(sender, channel[1], label, passer, False, first, only_if_abandoned))
    moves = [
        move._replace(presumed=it.passed.presumed)
        for it in found
        if isinstance(it.what, Message)
        for move in read(it.passed.term, it.what, first, MoveKind.READ_UNSEEN, False)
    ]
    return Moves((*moves, *late), are_final, not any(it.is_last_tried for it in found))
