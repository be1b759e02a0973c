"""The search for orders in which the most lines can be replayed, taking one line at a time.

It only proposes: it assumes more freely than a replay does, and each order that it finds is then judged
as any session is. A replay cannot do this search itself, since it infers from the order of later lines.
"""

import heapq
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count, islice
from operator import methodcaller

from auditor.protocol.types import Message
from auditor.replay.engine.inference import Guess, InferringReplay, first_messages
from auditor.replay.search.best_first import STATES, STATES_PER_LINE
from auditor.replay.search.open_order import OpenOrder, Position
from auditor.replay.semantics.session import Line, LineRef, Order
from auditor.replay.semantics.threads import leaves, owner

_COMPLETE_ORDERS = 8
_PARTIAL_ORDERS = 3

_History = tuple[LineRef, "_History"] | None
"""The line taken last and those before it, so that states share it."""


@dataclass(slots=True)
class _State:
    replay: InferringReplay
    positions: dict[str, Position]
    history: _History = None
    explained: int = 0
    assumed_in_a_row: int = 0
    """How many steps that no line shows were made since the last line."""

    def copy(self) -> "_State":
        return replace(self, replay=self.replay.copy(), positions=dict(self.positions))

    def key(self) -> Hashable:
        memories = tuple(memory.key() for memory in self.replay.memories.values())
        return tuple(self.positions.values()), memories, self.replay.network.key()


_Step = Callable[[InferringReplay], None]


class OrderSearch:
    def __init__(
        self, start: InferringReplay, orders: Mapping[str, OpenOrder], lossy: frozenset[str]
    ) -> None:
        """The logs of the roles in `lossy` may lack any line."""
        self._start, self._orders, self._lossy = start, orders, lossy
        self._lines, self._assumed = start.index.lines, start.assumed
        self.gave_up = False

    def proposals(self) -> Iterator[Order]:
        """Those that use up every line or, failing that, those that get furthest."""
        budget = STATES + STATES_PER_LINE * sum(map(len, self._lines.values()))
        self._start.network.settle()
        arrivals, complete = count(), 0
        first = _State(self._start, dict.fromkeys(self._lines, Position()))
        frontier: list[tuple[tuple[int, ...], _State, LineRef | _Step | None]] = [((), first, None)]
        seen: set[Hashable] = set()
        furthest: list[_State] = []
        while frontier and complete < _COMPLETE_ORDERS:
            if (budget := budget - 1) < 0:
                self.gave_up = not complete
                break
            _, state, move = heapq.heappop(frontier)
            state = state.copy()
            lines, is_closed = self._go_on(state, move)
            if (key := state.key()) in seen:
                continue
            seen.add(key)
            if self._is_complete(state):
                complete += 1
                yield self._order_of(state)
                continue
            if not lines:
                furthest = sorted([*furthest, state], key=lambda it: -it.explained)[:_PARTIAL_ORDERS]
            moves: list[LineRef | _Step] = [*lines]
            if not is_closed:
                moves += [*self._resends(state), *self._unseen_steps(state)]
            has_gap = state.replay.gap is not None and not self._lossy
            for move in moves:
                rank = has_gap, -state.explained, state.assumed_in_a_row, next(arrivals)
                heapq.heappush(frontier, (rank, state, move))
        yield from map(self._order_of, furthest)

    def _go_on(self, state: _State, move: LineRef | _Step | None) -> tuple[list[LineRef], bool]:
        """Makes the move and takes every line that has no rival.

        Returns the lines to try next, and whether one of them has to be taken whatever else happens.
        """
        if isinstance(move, LineRef):
            self._take(state, move)
        elif move:
            move(state.replay)
            state.replay.network.settle()
            state.assumed_in_a_row += 1
        while True:
            explained, groups = state.explained, []
            for role in self._lines:
                own = self._rivals(state, role)
                while sure := [lines[0] for lines, is_closed in own if is_closed and len(lines) == 1]:
                    self._take(state, sure[0])
                    own = self._rivals(state, role)
                groups += own
            if state.explained == explained:
                closed_groups = [lines for lines, closed in groups if closed]
                if closed_groups:
                    return min(closed_groups, key=len), True
                return [line for lines, _ in groups for line in lines], False

    def _rivals(self, state: _State, role: str) -> list[tuple[list[LineRef], bool]]:
        """The lines that can be taken now, grouped by the step that they compete for.

        A group is closed if no other line could take that step later instead.
        """
        start, taken = state.positions[role]
        block, replay = self._orders[role].block(start), state.replay
        groups: dict[Hashable, list[int]] = {}
        for line, numbers in block.alike.items():
            left = [it for it in numbers if not taken >> it & 1]
            if not left or line.action == "end" or replay.obstacle(role, line) is not None:
                continue
            # Of two equal lines, it is enough to try the one that more lines have to wait for.
            kept: list[int] = []
            for number in left:
                if not any(self._stands_for(role, start, taken, it, number) for it in kept):
                    kept.append(number)
            is_send = line.action == "send"
            step = owner(replay.network.threads[role], (role, line.peer or "")) if is_send else line.peer
            groups.setdefault((line.action, step), []).extend(kept)
        # What a guard allows depends on every line before it, and a lost line may have taken the step.
        is_free = role not in self._lossy and (role not in replay.memories or block.size == 1)
        found = []
        for numbers in groups.values():
            members = sum(1 << it for it in numbers)
            firsts = sorted(it for it in numbers if not block.before[it] & members)
            ready = [LineRef(role, start + it) for it in firsts if not block.before[it] & ~taken]
            if ready:
                found.append((ready, is_free and len(ready) == len(firsts)))
        return found

    def _stands_for(self, role: str, start: int, taken: int, one: int, other: int) -> bool:
        block = self._orders[role].block(start)
        is_as_early = not block.before[one] & ~block.before[other] & ~taken
        return is_as_early and not block.after[other] & ~block.after[one]

    def _take(self, state: _State, ref: LineRef) -> None:
        """A line that cannot be replayed is dropped as a resend."""
        role, replay = ref.role, state.replay
        replay.cursors[role] = ref.number
        if replay.obstacle(role) is None:
            replay.take_line(role)
            replay.network.settle()
        state.positions[role] = self._orders[role].after_taking(state.positions[role], ref.number)
        state.history, state.explained, state.assumed_in_a_row = (ref, state.history), state.explained + 1, 0

    def _next_lines(self, state: _State, role: str) -> list[tuple[LineRef, Line]]:
        numbers = self._orders[role].next_lines(state.positions[role])
        return [
            (LineRef(role, it), line) for it in numbers if (line := self._lines[role][it]).action != "end"
        ]

    def _is_complete(self, state: _State) -> bool:
        return not any(self._next_lines(state, role) for role in self._lines)

    def _resends(self, state: _State) -> Iterator[LineRef]:
        for role in self._lines if self._assumed.repeatable else ():
            for ref, line in self._next_lines(state, role):
                is_stuck = line.label in self._assumed.repeatable and state.replay.obstacle(role, line)
                earlier = (it for it in _taken(state.history) if it.role == role)
                if is_stuck and any(_may_repeat(line, self._lines[role][it.number]) for it in earlier):
                    yield ref

    def _unseen_steps(self, state: _State) -> Iterator[_Step]:
        """Those of a role that has no lines left, or may have lost some."""
        network = state.replay.network
        # More than that would go round a loop that no line shows.
        if state.assumed_in_a_row > 2 * len(network.monitors.messages):
            return
        for role, lines in self._lines.items():
            if role in self._lossy:
                for sender in network.unread_senders(role):
                    yield methodcaller("read", role, sender, None)
            elif state.positions[role].start < len(lines):
                continue
            for path in leaves(network.threads[role]):
                for branch, message in first_messages(network.threads[role][path].monitor):
                    if self._may_be_next(state, message):
                        yield methodcaller("infer", Guess(role, path, branch, message, None))

    def _may_be_next(self, state: _State, message: Message) -> bool:
        """Whether the receiver's lines allow it as the next message on its channel."""
        sender, receiver = message.channel
        if receiver in self._lossy or not self._assumed.logs_receives(receiver):
            return True
        order, lines = self._orders[receiver], self._lines[receiver]

        def receives() -> Iterator[int]:
            return (it for it in order.left(state.positions[receiver]) if lines[it][:2] == ("recv", sender))

        buffer = state.replay.network.inboxes[receiver].get(sender)
        number = next(islice(receives(), len(buffer.unread) if buffer else 0, None), None)
        if number is None:
            return receiver not in state.replay.index.ends
        end = len(lines) if self._assumed.repeatable else order.end_of_block(number)
        first = next((it for it in receives() if it >= end or lines[it].label == message.label), end)
        return first < end

    def _order_of(self, state: _State) -> Order:
        """The lines taken, then the one at which the role stopped, then the rest as they were."""
        order: dict[str, list[int]] = {role: [] for role in self._lines}
        for ref in reversed(list(_taken(state.history))):
            order[ref.role].append(ref.number)
        for role, numbers in order.items():
            stop = [ref.number for ref, _ in self._next_lines(state, role)[:1]]
            numbers += stop + [it for it in self._orders[role].left(state.positions[role]) if it not in stop]
        return {role: numbers for role, numbers in order.items() if numbers != sorted(numbers)}


def _may_repeat(line: Line, earlier: Line) -> bool:
    has_other_payload = line.payload and earlier.payload and line.payload.text != earlier.payload.text
    return line[:3] == earlier[:3] and not has_other_payload


def _taken(history: _History) -> Iterator[LineRef]:
    while history:
        ref, history = history
        yield ref
