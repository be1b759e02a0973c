"""Rows gathered by session, with each role's lines in its own order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from auditor.arrays import Ints, Mask, from_numpy, spans
from auditor.sessions.encoding import LINE_BITS
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import MISSING, Rows


@dataclass(frozen=True)
class Grouped:
    rows: Rows
    order: Ints
    """Row numbers, by session. Within one, the roles may be interleaved."""
    starts: Ints
    """Where each session begins in `order`, and where the last ends."""
    role_of_key: Ints
    first_lines: Ints
    """The row of each role's first line in each session."""

    def __len__(self) -> int:
        return len(self.starts) - 1

    def rows_of(self, session: int) -> Ints:
        return self.order[self.starts[session] : self.starts[session + 1]]


def group(rows: Rows, roles: Sequence[str], sources: Sequence[InputFile], *, compiled: bool) -> Grouped:
    """`rows` are in the order of their sources and lines."""
    rank = {role: number for number, role in enumerate(roles)}
    role_of_key = np.array([rank.get(key.role, 0) for key in rows.keys], np.int32)
    return (_with_numba if compiled else _with_numpy)(rows, role_of_key, _oldest_first(rows, sources))


def _with_numpy(rows: Rows, role_of_key: Ints, oldest_first: Ints | None) -> Grouped:
    rows, starts = _without_empty_sessions(rows, np.bincount(rows.session, minlength=len(rows.session_ids)))
    order = _in_own_order(rows, np.arange(len(rows)) if oldest_first is None else oldest_first, role_of_key)
    return Grouped(rows, order, starts, role_of_key, order[_opens_a_log(rows, order, role_of_key)])


def _with_numba(rows: Rows, role_of_key: Ints, oldest_first: Ints | None) -> Grouped:
    """Most logs are in order already, so only the sessions that are not get sorted by their clocks."""
    from auditor.sessions import counting_sort as sorting

    rows, starts = _without_empty_sessions(rows, sorting.lengths(rows.session, len(rows.session_ids)))
    order = sorting.by_session(rows.session, starts, oldest_first)
    clocks = [clock for clock in (rows.seq, rows.time) if clock is not None]
    disordered, firsts = sorting.survey(order, starts, rows.key, role_of_key, clocks)
    if disordered.any():
        positions = spans(starts[:-1][disordered], np.diff(starts)[disordered])
        order[positions] = _in_own_order(rows, order[positions], role_of_key)
        _, firsts = sorting.survey(order, starts, rows.key, role_of_key, [])
    return Grouped(rows, order, starts, role_of_key, order[firsts])


def _without_empty_sessions(rows: Rows, lengths: Ints) -> tuple[Rows, Ints]:
    """Also where each session will begin."""
    if not (used := lengths > 0).all():
        renumbered = (np.cumsum(used) - 1).astype(np.int32)
        ids = rows.session_ids.filter(from_numpy(used))
        rows = replace(rows, session_ids=ids, session=renumbered[rows.session])
    return rows, np.concatenate([[0], np.cumsum(lengths[used])])


def _oldest_first(rows: Rows, sources: Sequence[InputFile]) -> Ints | None:
    """The rows with each newest-first export turned round, or None if there is no such file."""
    exports = [number for number, source in enumerate(sources) if source.account.newest_first]
    if not exports:
        return None
    order, files = np.arange(len(rows), dtype=np.int32), rows.place >> LINE_BITS
    for number in exports:
        first, last = np.searchsorted(files, [number, number + 1])
        order[first:last] = order[first:last][::-1].copy()
    return order


def _in_own_order(rows: Rows, chosen: Ints, role_of_key: Ints) -> Ints:
    """Whole sessions, by role, and then by `seq` if each of the role's lines has one, else by time."""
    chosen = chosen[np.lexsort((role_of_key[rows.key[chosen]], rows.session[chosen]))]
    opens = _opens_a_log(rows, chosen, role_of_key)
    log = np.cumsum(opens) - 1
    key = np.zeros(len(chosen), np.int64)
    if rows.time is not None:
        # A line with no time stays behind the one before it.
        time = rows.time[chosen]
        key = time[np.maximum.accumulate(np.where(opens | (time != MISSING), np.arange(len(time)), 0))]
    if rows.seq is not None:
        seq = rows.seq[chosen]
        key = np.where(np.logical_and.reduceat(seq != MISSING, np.flatnonzero(opens))[log], seq, key)
    return chosen[np.lexsort((key, log))]


def _opens_a_log(rows: Rows, by_role: Ints, role_of_key: Ints) -> Mask:
    sessions, roles = rows.session[by_role], role_of_key[rows.key[by_role]]
    return np.logical_or(np.diff(sessions, prepend=-1), np.diff(roles, prepend=-1))
