"""How far a session has been explained, and the states that one more line leads to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from auditor.protocol.types import Channel, Message
from auditor.replay.engine.session_index import SessionIndex
from auditor.replay.engine.standstill import Gap, Obstacle
from auditor.replay.semantics.guards import Memory, initial_memories
from auditor.replay.semantics.payloads import Payload, agree, fits
from auditor.replay.semantics.session import LineRef, LoggingAssumptions, Session
from auditor.runs.protocol_runs import Runs
from auditor.runs.role_logs import Cursor, RoleLog
from auditor.runs.semantics import channels
from auditor.runs.semantics.moves import LineKey, Move, MoveKind, Moves, Rest, moves_for
from auditor.runs.semantics.terms import NOBODY, Roles

TooLateFor = Mapping[LineRef, frozenset[Message]]
"""For some lines, the messages that they would be too late for."""


_NOT_YET = Moves((), False)


class Event(NamedTuple):
    """A move of the run that explains a session."""

    role: str
    line: LineRef | None
    """None for a line that is implied, or taken to be lost."""
    move: Move | None
    """None for a line that is taken to be a resend."""
    source: LineRef | None
    """For a read, the line that sent it."""
    earlier: Event | None


class State(NamedTuple):
    rest: Rest
    cursors: tuple[Cursor, ...]
    sources: Mapping[Channel, tuple[LineRef | None, ...]]
    """The line that sent each unread message."""
    memories: Mapping[str, Memory]
    explained: int = 0
    latest: Event | None = None
    turn: int = 0
    """The role to try first: whoever was just sent something, so that a wrong guess shows at once."""
    stopped: Roles = NOBODY
    """The roles that take no more lines, because their next one breaks the protocol."""
    presumed: Roles = NOBODY
    gap: Gap | None = None
    put_back: frozenset[LineRef] = frozenset()
    """Where lost lines were assumed, each as the line after."""
    lost_lines: int = 0
    unchecked_guards: int = 0

    def events(self) -> list[Event]:
        events, event = [], self.latest
        while event:
            events.append(event)
            event = event.earlier
        return events[::-1]


class Stepper:
    """Takes the lines of one session."""

    def __init__(
        self,
        runs: Runs,
        session: Session,
        assumed: LoggingAssumptions,
        *,
        late: TooLateFor | None = None,
        lost_lines_possible: bool = False,
    ) -> None:
        self.runs, self.session, self.assumed, self._late = runs, session, assumed, late
        self.index = SessionIndex(runs.protocol.roles, session, assumed)
        self.logs = [RoleLog(role, self.index) for role in runs.protocol.roles]
        self.numbers = {role: number for number, role in enumerate(runs.protocol.roles)}
        self.lines = sum(len(log.lines) for log in self.logs)
        self._has_payloads = any(line.payload for log in self.logs for line in log.lines)
        self.lost_lines_possible = lost_lines_possible
        self.left_moves_out = False
        self.implying = frozenset(role for role, _ in assumed.implied) - assumed.unlogged
        """The roles that may leave some lines out."""

    @cached_property
    def _likely_lost(self) -> set[LineRef]:
        """The sends that are followed by a `giveup`, where their receivers read fewer than were sent.

        Their senders go on first, so that the receivers' lines are matched with the next attempt.
        """
        found, counts = set(), Counter(key for log in self.logs if self.index.has_giveup for key in log.keys)
        for log in self.logs if counts else ():
            gives_up = False
            for number, key in reversed(list(enumerate(log.keys))):
                read = LineKey(key.peer or "", "recv", key.role, key.label)
                if gives_up and key.action == "send" and counts[key] > counts[read]:
                    found.add(LineRef(log.role, number))
                gives_up = key.action == "giveup" or (gives_up and key.action != "recv")
        return found

    def restricted_to(self, roles: Roles) -> Stepper:
        """For the same session as if no other role kept a log."""
        session, others = self.session, frozenset(self.numbers) - roles
        lines = {role: own for role, own in session.lines.items() if role in roles}
        orders = [{role: it[role] for role in roles & {*it}} for it in session.other_orders]
        return Stepper(
            self.runs,
            Session(lines, session.gaps, orders),
            replace(self.assumed, unlogged=self.assumed.unlogged | others),
            late=self._late,
            lost_lines_possible=self.lost_lines_possible,
        )

    def start(self) -> State:
        memories = initial_memories(self.runs.messages, self.assumed)
        return State(self.runs.start(self.assumed), tuple(log.start for log in self.logs), {}, memories)

    def key(self, state: State) -> Hashable:
        key = state.rest, state.cursors, state.stopped, state.presumed, state.gap is None
        if not (self._has_payloads or state.memories):
            return key
        sent = frozenset((channel, *map(self.payload, own)) for channel, own in state.sources.items() if own)
        return key, sent, *(memory.key() for memory in state.memories.values())

    def payload(self, ref: LineRef | None) -> Payload | None:
        return self.session.line(ref).payload if ref else None

    def moves(self, state: State, log: RoleLog, number: int) -> Moves:
        """Whatever the line's payload."""
        key = log.keys[number]
        if log.end is not None and log.has_ended(state.cursors[self.numbers[log.role]]):
            return Moves((), True)
        if key.action == "recv" and state.rest.has_nothing_for((key.peer or "", key.role)):
            return _NOT_YET
        is_read = key.action != "send" or self.may_be_read(state, (key.role, key.peer or ""))
        found = moves_for(state.rest, key, is_read)
        self.left_moves_out |= not found.are_all
        if self._late and (late := self._late.get(LineRef(log.role, number))):
            excused = [it for it in moves_for(state.rest, key, is_read, True).moves if it.message in late]
            return found._replace(moves=(*(it for it in found.moves if it.message not in late), *excused))
        return found

    def is_in_protocol(self, log: RoleLog, number: int) -> bool:
        """False for a line about a message or a step that the protocol has nowhere."""
        role, action, peer, label = log.keys[number]
        channel = {"send": (role, peer or ""), "recv": (peer or "", role), "step": (role, role)}.get(action)
        return channel is None or (channel, label) in self.runs.messages_by_label

    def may_be_read(self, state: State, channel: Channel) -> bool:
        if (number := self.numbers.get(channel[1])) is None or self.lost_lines_possible:
            return True
        if channel[1] in self.implying:
            return True
        return channel[1] not in state.stopped and self.logs[number].may_read(channel, state.cursors[number])

    def successors(self, state: State, log: RoleLog, number: int, found: Moves) -> Iterator[State]:
        ref = LineRef(log.role, number)
        for move in found.moves:
            if move.kind is MoveKind.WAIT:
                yield from self._waiting(state._replace(rest=move.rest), ref, log.keys[number])
                continue
            move = self.placed(state, ref, move)
            if not (self._has_payloads or state.memories) or self.refusal(state, ref, move) is None:
                yield self.after(state, log.role, ref, move)
        if self.index.repeats and ref in self.index.repeats:
            yield self.after(state, log.role, ref, None)

    def _waiting(self, state: State, ref: LineRef, key: LineKey) -> Iterator[State]:
        """Unless the message that it waits for cannot come."""
        if (number := self.numbers.get(key.peer or "")) is None:
            return
        sender = self.logs[number]
        is_free = sender.role in state.rest.unseen or (sender.role, key.label) in self.assumed.implied
        if is_free or sender.has_send_left(state.cursors[number], ref.role, key.label):
            yield state
        elif sender.end is None or self.lost_lines_possible:
            yield state._replace(gap=state.gap or Gap(sender.role, ref))

    def placed(self, state: State, ref: LineRef | None, move: Move) -> Move:
        """Of the abandoned messages that a read may be of, it takes the first that has its payload."""
        if move.kind is not MoveKind.READ or move.place is not None or move.message is None:
            return move
        channel, label, fields = move.message.channel, move.message.label, move.message.payload
        sources = state.sources[channel][: channels.count_without_place(state.rest.term, channel)]
        places = [n for n, it in enumerate(sources) if it is None or self.session.line(it).label == label]
        alike = (n for n in places if agree(self.payload(sources[n]), self.payload(ref), fields))
        return move._replace(place=next(alike, places[0]))

    def refusal(self, state: State, ref: LineRef, move: Move) -> Obstacle | None:
        """Why the line's values rule the move out."""
        if (message := move.message) is None:
            return None
        payload = self.payload(ref)
        sent = self.payload(self._source(state, self.placed(state, ref, move)))
        if not agree(sent, payload, message.payload):
            return Obstacle.OTHER_PAYLOAD
        if sent is None and not fits(payload, message.payload):
            return Obstacle.WRONG_PAYLOAD
        is_guarded = move.kind is MoveKind.SEND and message.guard
        holds = state.memories[ref.role].guard_holds(message, payload) if is_guarded else None
        return Obstacle.GUARD_FAILED if holds is False else None

    def _source(self, state: State, move: Move) -> LineRef | None:
        is_read = move.kind is MoveKind.READ and move.message
        return state.sources[move.message.channel][move.place or 0] if is_read and move.message else None

    def after(self, state: State, role: str, ref: LineRef | None, move: Move | None) -> State:
        own = self.numbers[role]
        rest, cursors, sources, memories, explained = state[:5]
        presumed, unchecked, source, turn = state.presumed, state.unchecked_guards, None, own + 1
        if ref:
            cursors = (*cursors[:own], self.logs[own].after(cursors[own], ref.number), *cursors[own + 1 :])
            explained += 1
        if move:
            rest, presumed = move.rest, presumed | move.presumed if move.presumed else presumed
        if move and (message := move.message):
            channel, place = message.channel, move.place
            if move.kind is MoveKind.READ:
                queue, place = sources[channel], place or 0
                source, sources = queue[place], {**sources, channel: queue[:place] + queue[place + 1 :]}
            elif move.kind is MoveKind.SEND and place is not None:
                sources = {**sources, channel: (*sources.get(channel, ()), ref)}
            turn = turn if message.is_step else self.numbers.get(message.receiver, turn)
            if memories:
                memories, unchecked = self._remember(state, role, ref, move, message)
        turn = own if ref in self._likely_lost else turn
        progress = (
            rest,
            cursors,
            sources,
            memories,
            explained,
            Event(role, ref, move, source, state.latest),
            turn,
        )
        assumed = state.stopped, presumed, state.gap, state.put_back, state.lost_lines + (ref is None)
        return State(*progress, *assumed, unchecked)

    def _remember(
        self, state: State, role: str, ref: LineRef | None, move: Move, message: Message
    ) -> tuple[Mapping[str, Memory], int]:
        memories, unchecked, payload = dict(state.memories), state.unchecked_guards, self.payload(ref)
        if move.kind is not MoveKind.READ and message.sender in memories:
            memory = memories[message.sender] = memories[message.sender].copy()
            logged = ref if move.kind is MoveKind.SEND else None
            unchecked += bool(message.guard) and not (logged and memory.guard_holds(message, payload))
            memory.note_payload(message, payload if logged else None, logged)
        if move.kind is not MoveKind.SEND and role in memories:
            memories[role] = memories[role].copy()
            memories[role].note_receive(message, payload, ref)
        return memories, unchecked
