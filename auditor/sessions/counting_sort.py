"""The passes of `grouping` that NumPy has no fast way to make."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from auditor.arrays import Ints, Mask
from auditor.compiling import entry, frozen
from auditor.sessions.rows import MISSING


def lengths(session: Ints, sessions: int) -> Ints:
    counts = np.zeros(sessions, np.int64)
    _count(frozen(session, np.int32), counts)
    return counts


def by_session(session: Ints, starts: Ints, rows_in_order: Ints | None) -> Ints:
    """A stable counting sort."""
    order = np.empty(len(session), np.int32)
    _scatter(frozen(session, np.int32), frozen(rows_in_order, np.int32), starts[:-1].astype(np.int32), order)
    return order


def survey(
    order: Ints, starts: Ints, key: Ints, role_of_key: Ints, clocks: Sequence[Ints]
) -> tuple[Mask, Mask, Ints]:
    """The sessions in which a role's clock runs back, and those in which one stands still.

    Also the place in `order` of each role's first line.
    """
    roles = int(role_of_key.max()) + 1
    disordered, tied = np.zeros((2, len(starts) - 1), np.bool_)
    firsts = np.empty(min(len(order), len(disordered) * roles), np.int32)
    columns = (
        frozen(order, np.int32),
        frozen(starts, np.int64),
        frozen(key, np.int32),
        frozen(role_of_key, np.int32),
    )
    for clock in clocks or [np.empty(0, np.int64)]:
        found = _survey(
            *columns, frozen(clock, np.int64), np.full((roles, 2), -1, np.int64), disordered, tied, firsts
        )
    return disordered, tied, firsts[:found]


@entry
def _count(session: Any, counts: Any) -> None:
    for number in session:
        counts[number] += 1


@entry
def _scatter(session: Any, rows_in_order: Any, free: Any, order: Any) -> None:
    for index in range(len(session)):
        row = rows_in_order[index] if len(rows_in_order) else index
        order[free[session[row]]] = row
        free[session[row]] += 1


@entry
def _survey(
    order: Any,
    starts: Any,
    key: Any,
    role_of_key: Any,
    clock: Any,
    latest: Any,
    disordered: Any,
    tied: Any,
    firsts: Any,
) -> int:
    """`latest` holds, for each role, the session of its latest line and the latest time in that session."""
    found = 0
    for session in range(len(disordered)):
        for place in range(starts[session], starts[session + 1]):
            row = order[place]
            role, time = role_of_key[key[row]], clock[row] if len(clock) else MISSING
            if latest[role, 0] != session:
                latest[role, 0], latest[role, 1], firsts[found] = session, time, place
                found += 1
            elif time != MISSING:
                disordered[session] |= time < latest[role, 1]
                tied[session] |= time == latest[role, 1]
                latest[role, 1] = time
    return found
