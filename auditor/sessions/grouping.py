"""Rows gathered by session, with each role's lines in its own order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from auditor.arrays import Ints, Mask, factorize, from_numpy, spans
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import MISSING, Rows, file_of

COMPILE_FROM = 200_000
"""Fewer rows are sorted faster than Numba starts."""


@dataclass(frozen=True)
class Sessions:
    rows: Rows
    order: Ints
    """Row numbers, by session. Within one, the roles may be interleaved."""
    starts: Ints
    """Where each session begins in `order`, and where the last ends."""
    first_lines: Ints
    """The row of each role's first line in each session, or of each instance's where there are any."""
    irregular: Mask
    """False for a session only if each role's times, and its `seq`, rise with every line."""

    def __len__(self) -> int:
        return len(self.starts) - 1

    def rows_of(self, session: int) -> Ints:
        return self.order[self.starts[session] : self.starts[session + 1]]


def group(rows: Rows, files: Sequence[InputFile]) -> Sessions:
    """`rows` are in the order of their files and lines."""
    return (_with_numba if len(rows) >= COMPILE_FROM else _with_numpy)(rows, _as_written(rows, files))


def _with_numpy(rows: Rows, written: Ints | None) -> Sessions:
    rows, starts = _without_empty_sessions(rows, np.bincount(rows.session, minlength=len(rows.session_ids)))
    order = _in_own_order(rows, np.arange(len(rows)) if written is None else written)
    places, opens = by_instance(rows, order)
    return Sessions(rows, order, starts, order[places[opens]], np.ones(len(starts) - 1, bool))


def _with_numba(rows: Rows, written: Ints | None) -> Sessions:
    """Most logs are in order already, so only the sessions that are not get sorted by their clocks."""
    from auditor.sessions import counting_sort

    rows, starts = _without_empty_sessions(rows, counting_sort.lengths(rows.session, len(rows.session_ids)))
    order = counting_sort.by_session(rows.session, starts, written)
    clocks = [clock for clock in (rows.seq, rows.time) if clock is not None]
    disordered, tied, firsts = counting_sort.survey(order, starts, rows.key, rows.role_of_key, clocks)
    if disordered.any():
        positions = spans(starts[:-1][disordered], np.diff(starts)[disordered])
        order[positions] = _in_own_order(rows, order[positions])
        _, _, firsts = counting_sort.survey(order, starts, rows.key, rows.role_of_key, [])
    if rows.instance is not None:
        writer, writers = factorize(
            (rows.instance + np.int64(1)) * len(rows.roles) + rows.role_of_key[rows.key]
        )
        _, _, firsts = counting_sort.survey(order, starts, writer, np.arange(len(writers)), [])
    return Sessions(rows, order, starts, order[firsts], disordered | tied)


def _without_empty_sessions(rows: Rows, lengths: Ints) -> tuple[Rows, Ints]:
    """Also where each session will begin."""
    if not (used := lengths > 0).all():
        renumbered = (np.cumsum(used) - 1).astype(np.int32)
        ids = rows.session_ids.filter(from_numpy(used))
        rows = replace(rows, session_ids=ids, session=renumbered[rows.session])
    return rows, np.concatenate([[0], np.cumsum(lengths[used])])


def _as_written(rows: Rows, files: Sequence[InputFile]) -> Ints | None:
    """The rows with each newest-first export turned round, or None if there is no such file."""
    exports = [number for number, file in enumerate(files) if file.info.newest_first]
    if not exports:
        return None
    order, numbers = np.arange(len(rows), dtype=np.int32), file_of(rows.place)
    for number in exports:
        first, last = np.searchsorted(numbers, [number, number + 1])
        order[first:last] = order[first:last][::-1].copy()
    return order


def _in_own_order(rows: Rows, chosen: Ints) -> Ints:
    """Whole sessions, by role, and then by `seq` if each of the role's lines has one, else by time."""
    chosen = chosen[np.lexsort((rows.role_of_key[rows.key[chosen]], rows.session[chosen]))]
    opens = opens_a_log(rows, chosen)
    use_seq = rows.instance is None or rows.time is None
    by_clock = np.lexsort((clock_of(rows, chosen, opens, use_seq=use_seq), np.cumsum(opens)))
    if rows.instance is None:
        return chosen[by_clock]
    # Each instance has its own order. Their clocks only suggest how to interleave them.
    places, opens = by_instance(rows, chosen)
    writer, rank = np.cumsum(opens, dtype=np.int64), np.empty(len(chosen), np.int64)
    places = places[np.lexsort((clock_of(rows, chosen[places], opens), writer))]
    rank[by_clock] = np.arange(len(chosen))
    latest = np.maximum.accumulate(writer * len(chosen) + rank[places]) - writer * len(chosen)
    return chosen[places[np.argsort(latest, kind="stable")]]


def by_instance(rows: Rows, by_role: Ints) -> tuple[Ints, Mask]:
    """Places in `by_role` that put each instance's lines together, and where among them each instance begins.

    The instances of a role come in the order of their first lines. Lines that name none count as one more.
    """
    opens = opens_a_log(rows, by_role)
    if rows.instance is None:
        return np.arange(len(by_role)), opens
    logs = np.cumsum(opens, dtype=np.int64)
    writer, _ = factorize(logs * (len(rows.instance_names) + 1) + rows.instance[by_role])
    places = np.argsort(writer, kind="stable")
    return places, np.diff(writer[places], prepend=-1) != 0


def clock_of(rows: Rows, by_role: Ints, opens: Mask, *, use_seq: bool = True) -> Ints:
    """What orders each of these rows among those of its role and session, which begin at `opens`."""
    clock = np.full(len(by_role), MISSING)
    if rows.time is not None:
        # A line with no time stays behind the one before it.
        time = rows.time[by_role]
        clock = time[np.maximum.accumulate(np.where(opens | (time != MISSING), np.arange(len(time)), 0))]
    if rows.seq is not None and use_seq and len(by_role):
        seq = rows.seq[by_role]
        has_seq = np.logical_and.reduceat(seq != MISSING, np.flatnonzero(opens))
        clock = np.where(has_seq[np.cumsum(opens) - 1], seq, clock)
    return clock


def opens_a_log(rows: Rows, by_role: Ints) -> Mask:
    sessions, roles = rows.session[by_role], rows.role_of_key[rows.key[by_role]]
    return np.logical_or(np.diff(sessions, prepend=-1), np.diff(roles, prepend=-1))
