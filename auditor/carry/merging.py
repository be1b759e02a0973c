"""Puts the carried rows and the new ones of a partition together, before they are grouped."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from auditor.arrays import Ints, Mask, factorize, first_appearances
from auditor.carry.timeline import Kind, elapsed
from auditor.sessions.rows import MISSING, EventKey, Rows, file_of

_LATEST = np.iinfo(np.int64).max


@dataclass(frozen=True)
class RowMerger:
    first_new_file: int
    kinds: Sequence[Kind]
    time_shifts: Sequence[int]
    line_shifts: Sequence[int]
    """These three have an item for each file."""
    reads_again: bool
    """The new rows may repeat carried ones."""
    quiet: int | None
    """After a longer pause, an id may stand for a new session."""

    def merged(self, rows: Rows, can_begin: Callable[[EventKey], bool]) -> tuple[Rows, Rows | None]:
        """The rows to go on with, and apart from them those of closed sessions whose ids have returned."""
        rows = self.shifted(rows)
        if not self.first_new_file:
            return rows, None
        if self.reads_again:
            rows = rows.take(np.flatnonzero(~self._read_again(rows)))
        if not (is_closed := self._closed(rows, can_begin)).any():
            return rows, None
        return rows.take(np.flatnonzero(~is_closed)), rows.take(np.flatnonzero(is_closed))

    def shifted(self, rows: Rows) -> Rows:
        """With the times and the line numbers that they have among those of earlier runs."""
        if rows.time is not None and any(self.time_shifts):
            shifts = np.array(self.time_shifts)[file_of(rows.place)]
            rows = replace(rows, time=rows.time + np.where(rows.time == MISSING, 0, shifts))
        if any(self.line_shifts):
            rows = replace(rows, place=rows.place + np.array(self.line_shifts)[file_of(rows.place)])
        return rows

    def _read_again(self, rows: Rows) -> Mask:
        """A session's rows from an earlier file give way, from the first one that a new row repeats."""
        files = file_of(rows.place)
        is_carried = files < self.first_new_file
        chosen = np.flatnonzero(np.isin(rows.session, rows.session[is_carried]))
        columns = [it[chosen] for it in (rows.session, rows.key, rows.time, rows.seq) if it is not None]
        events = np.unique(np.stack(columns), axis=1, return_inverse=True)[1].ravel()
        repeated = chosen[is_carried[chosen] & np.isin(events, events[~is_carried[chosen]])]
        parts, distinct = factorize(rows.session.astype(np.int64) * len(self.kinds) + files)
        first_repeated = np.full(len(distinct), _LATEST)
        np.minimum.at(first_repeated, parts[repeated], rows.place[repeated])
        gives_way: Mask = rows.place >= first_repeated[parts]
        return gives_way

    def _closed(self, rows: Rows, can_begin: Callable[[EventKey], bool]) -> Mask:
        """The carried rows of the sessions that had been quiet for too long, and then begin again."""
        files, count = file_of(rows.place), len(rows.session_ids)
        is_carried = files < self.first_new_file
        if rows.time is None or self.quiet is None:
            return np.zeros(len(rows), bool)
        has_carried = np.bincount(rows.session[is_carried], minlength=count) > 0
        chosen = np.flatnonzero(has_carried[rows.session])
        chosen = chosen[rows.time[chosen] != MISSING]
        shortest_pause = np.full(count, _LATEST)
        for kind in set(self.kinds):
            own = chosen[np.array([it == kind for it in self.kinds])[files[chosen]]]
            last, following = np.full(count, MISSING), np.full(count, _LATEST)
            old, new = own[is_carried[own]], own[~is_carried[own]]
            np.maximum.at(last, rows.session[old], rows.time[old])
            np.minimum.at(following, rows.session[new], rows.time[new])
            both: Ints = np.flatnonzero((last != MISSING) & (following != _LATEST))
            np.minimum.at(shortest_pause, both, elapsed(last[both], following[both], kind))
        has_returned = (shortest_pause > min(self.quiet, _LATEST)) & (shortest_pause != _LATEST)
        chosen = np.flatnonzero(has_returned[rows.session])
        is_closed: Mask = is_carried & _begin_again(rows, chosen, is_carried, can_begin)[rows.session]
        return is_closed


def _begin_again(rows: Rows, chosen: Ints, is_carried: Mask, can_begin: Callable[[EventKey], bool]) -> Mask:
    """For each session, whether its new rows among `chosen` start afresh. Otherwise it was only slow."""
    old, new = chosen[is_carried[chosen]], chosen[~is_carried[chosen]]
    new = new if rows.time is None else new[np.argsort(rows.time[new], kind="stable")]
    old_logs, new_logs = (
        rows.session[it].astype(np.int64) * len(rows.roles) + rows.role_of_key[rows.key[it]]
        for it in (old, new)
    )
    firsts = new[first_appearances(factorize(new_logs)[0])]
    begin_again = np.zeros(len(rows.session_ids), bool)
    begin_again[rows.session[new[np.isin(new_logs, old_logs)]]] = True
    begin_again[rows.session[firsts[~np.array(list(map(can_begin, rows.keys)))[rows.key[firsts]]]]] = False
    return begin_again
