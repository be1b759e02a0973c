"""The best verdict among the orders that a session's logs leave open."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from auditor.replay.engine.inference import InferringReplay
from auditor.replay.engine.losses import RestoringReplay
from auditor.replay.engine.occurrences import has_impossible_line
from auditor.replay.engine.session_index import SessionIndex
from auditor.replay.search.best_first import Grade, SearchResult
from auditor.replay.search.open_order import OpenOrder
from auditor.replay.search.order_search import OrderSearch
from auditor.replay.semantics.session import Order, Session

LONGEST_BLOCK = 2000
"""The most lines of a role whose order among themselves is searched."""
MOST_WHOLE_ORDERS = 256
_SHORT_BLOCK = 32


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


def best_orders(session: Session, first: Attempt, replay: Callable[[Session], SearchResult]) -> list[Attempt]:
    """Those that rank best, `first` before others. `first` is the one to start from."""
    model = first.result.best.replay
    goal = Grade.GAP if isinstance(model, RestoringReplay) else Grade.CONFORMING
    if not (session.other_orders or session.whole_orders) or _reaches(first, goal):
        return [first]
    candidates = _Candidates(session, model)
    best, best_rank, tried = [first], first.rank, {_key(first.order)}
    for order in candidates:
        if _key(order) not in tried:
            tried.add(_key(order))
            attempt = Attempt(order, replay(session.in_order(order)))
            if _reaches(attempt, goal):
                return [attempt]
            if (rank := attempt.rank) <= best_rank:
                best, best_rank = [attempt] if rank < best_rank else [*best, attempt], rank
    result = best[0].result
    is_undecided = best[0].grade is Grade.VIOLATION and candidates.left_some_out
    if is_undecided and not has_impossible_line(model.network.monitors, result.best.replay.index):
        return [best[0]._replace(result=result._replace(gave_up=True))]
    return best


class _Candidates:
    """The orders that are worth a replay like `model`."""

    def __init__(self, session: Session, model: InferringReplay) -> None:
        self._session, self._model = session, model
        self.left_some_out = False

    def __iter__(self) -> Iterator[Order]:
        session = self._session
        # Where a role's order is open in both ways, any mix of them is allowed.
        is_open = {role for order in session.other_orders for role in order}
        others = [
            *session.other_orders,
            *({r: it[r] for r in is_open & {*it}} for it in session.whole_orders),
        ]
        roles = sorted({role for order in session.whole_orders for role in order} - is_open)
        choices = [[*({it: own[it]} for own in session.whole_orders if it in own), {}] for it in roles]
        for number, chosen in enumerate(product(*choices)):
            if number == MOST_WHOLE_ORDERS:
                self.left_some_out = True
                return
            whole = {role: numbers for order in chosen for role, numbers in order.items()}
            for order in self._found(session.in_order(whole), others) if is_open else [{}]:
                yield {**whole, **order}

    def _found(self, session: Session, others: Sequence[Order]) -> Iterator[Order]:
        monitors, assumed = self._model.network.monitors, self._model.assumed
        index = SessionIndex(monitors.protocol.roles, session, assumed)
        orders = {it: OpenOrder(own, [o[it] for o in others if it in o]) for it, own in index.lines.items()}
        lossy = assumed.lossy.union(role for role, gaps in session.gaps.items() if gaps)
        lossy = lossy if isinstance(self._model, RestoringReplay) else frozenset()
        search = OrderSearch(InferringReplay(monitors, index, assumed, recording=False), orders, lossy)
        longest = max(order.longest_block for order in orders.values())
        # In a long block, one of the given orders is quicker to try than to find.
        yield from others if longest > _SHORT_BLOCK else ()
        yield from search.proposals() if longest <= LONGEST_BLOCK else ()
        self.left_some_out |= search.gave_up or longest > LONGEST_BLOCK
        yield from ({}, *others) if search.gave_up or lossy else ()


def _reaches(attempt: Attempt, goal: Grade) -> bool:
    return attempt.result.best.grade is goal and not attempt.result.gave_up


def _key(order: Order) -> Hashable:
    return frozenset((role, tuple(it)) for role, it in order.items() if list(it) != sorted(it))
