"""The search for the order of each role's lines, where its logs leave that open.

Each order is replayed from the start, since inference looks ahead at lines that a move could reorder.
Where one replay stops shows which line is worth bringing forward in the next.
"""

import heapq
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from auditor.replay.engine.occurrences import has_impossible_line
from auditor.replay.search.best_first import Grade, Halt, SearchResult
from auditor.replay.semantics.session import Line, LineRef, Order, Session

MOST_ORDERS = 400
MOST_LINES = 100_000
"""For all the orders of one session together."""
_ORDERS_IF_INCOMPLETE = 8
_LINES_AROUND = 64


class Attempt(NamedTuple):
    order: Order
    result: SearchResult

    @property
    def grade(self) -> Grade:
        return Grade.GAP if self.result.gave_up else self.result.best.grade

    @property
    def rank(self) -> tuple[int, ...]:
        """Lower is better."""
        return self.grade, *self.result.best.rank[1:]


def best_orders(
    session: Session,
    others: Sequence[Order],
    first: Attempt,
    replay: Callable[[Session], SearchResult],
    most: int | None = None,
) -> list[Attempt]:
    """Those that rank best, `first` before others. `first` is the one to start from."""
    if not others or first.grade is Grade.CONFORMING:
        return [first]
    places = _places(session, others)
    lines = sum(map(len, session.lines.values()))
    budget = len(others) + min(most or MOST_ORDERS, MOST_LINES // max(1, lines))
    best, best_rank, arrivals = [first], first.rank, count()
    waiting: list[tuple[tuple[int, ...], Order]] = [((-1, next(arrivals)), order) for order in ({}, *others)]
    tried: set[Hashable] = {_key(first.order)}
    expanded: set[Hashable] = set()

    def expand(attempt: Attempt) -> None:
        if (state := _state(attempt)) not in expanded:
            expanded.add(state)
            for distance, order in _next_orders(attempt, places):
                heapq.heappush(
                    waiting,
                    ((attempt.grade, -attempt.result.best.explained, distance, next(arrivals)), order),
                )

    expand(first)
    while waiting and best[0].grade is not Grade.CONFORMING:
        _, order = heapq.heappop(waiting)
        if _key(order) in tried:
            continue
        if best[0].grade is not Grade.VIOLATION and len(tried) > min(_ORDERS_IF_INCOMPLETE, budget):
            break
        if len(tried) > budget:
            halted = best[0].result.best.replay
            if has_impossible_line(halted.network.monitors, halted.index):
                break
            return [best[0]._replace(result=best[0].result._replace(gave_up=True))]
        tried.add(_key(order))
        attempt = Attempt(order, replay(session.in_order(order)))
        if (rank := attempt.rank) <= best_rank:
            best, best_rank = [attempt] if rank < best_rank else [*best, attempt], rank
        expand(attempt)
    return best


def _places(session: Session, others: Sequence[Order]) -> dict[str, list[tuple[int, ...]]]:
    """For each line of a role whose order is open, its place in each order."""
    places = {}
    for role in sorted({role for order in others for role in order}):
        numbers = range(len(session.lines[role]))
        ranks = (sorted(numbers, key=order[role].__getitem__) for order in others if role in order)
        places[role] = list(zip(numbers, *ranks, strict=True))
    return places


def _next_orders(attempt: Attempt, places: dict[str, list[tuple[int, ...]]]) -> Iterator[tuple[int, Order]]:
    """Each brings one line forward, and comes with how far that lies from where its role stopped."""
    halt = attempt.result.best
    for role, ranks in places.items():
        numbers, lines = list(attempt.order.get(role, range(len(ranks)))), halt.replay.index.lines[role]
        cursor = halt.replay.cursors[role]
        refused = [line.ref.number for line in halt.standstill.refused if line.ref.role == role]
        for at in {*range(max(0, cursor - _LINES_AROUND), min(cursor + 1, len(lines))), *refused}:
            seen = {lines[at]._replace(time=None)}
            for later in range(at + 1, min(at + _LINES_AROUND, len(lines))):
                own = ranks[numbers[later]]
                if any(all(map(int.__lt__, ranks[it], own)) for it in numbers[at:later]):
                    continue
                line = lines[later]._replace(time=None)
                if line not in seen and _may_help(halt, LineRef(role, at), line):
                    seen.add(line)
                    moved = [*numbers[:at], numbers[later], *numbers[at:later], *numbers[later + 1 :]]
                    yield abs(cursor - at), {**attempt.order, role: moved}


def _may_help(halt: Halt, at: LineRef, line: Line) -> bool:
    """Whether putting `line` before the line `at` can take the replay further."""
    replay = halt.replay
    displaced = replay.index.session.line(at)
    is_inferred = (
        line.action == "recv" and line.peer in replay.cursors and replay.has_stopped(line.peer or "")
    )
    if at.number != replay.cursors[at.role]:
        # Only a send chooses a branch, or the receive from which a send is inferred.
        same_channel = is_inferred and line.peer == displaced.peer
        return line.action == displaced.action and (line.action == "send" or same_channel)
    if line.action in ("end", "dep"):
        return line.action == "dep"
    obstacle = replay.obstacle(at.role, line)
    needs_guess = is_inferred or (line.action == "send" and any(map(replay.has_stopped, replay.cursors)))
    return obstacle is None or (not obstacle.final and needs_guess)


def _state(attempt: Attempt) -> Hashable:
    """The same for orders that stop at the same lines, in the same state."""
    replay = attempt.result.best.replay
    stops = []
    for role, cursor in replay.cursors.items():
        numbers = attempt.order.get(role, range(len(replay.index.lines[role])))
        stops.append((frozenset(numbers[:cursor]), *numbers[cursor : cursor + 1]))
    return tuple(stops), attempt.result.best.standstill.refused, replay.network.key()


def _key(order: Order) -> Hashable:
    return frozenset((role, tuple(it)) for role, it in order.items() if list(it) != sorted(it))
