"""A block whose lines have been joined: their sessions, and the lines that get none."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Ints, Mask, as_numpy, from_numpy
from auditor.logs.dropped import DroppedLines, Fate, damaged, dropped
from auditor.logs.events import KEY, OPENS, SCOPE, USE, Use, key_columns
from auditor.sessions.joins.blocks import Block, records_of
from auditor.sessions.joins.uses import CURRENT, UNOPENED, WRITTEN, unopened_rows
from auditor.sessions.rows import line_of

UNNAMED = "no line that its keys join has a session"
NO_EVENTS = "it only links, and its keys join no event"
_NO_OPENING = "its session is unknown: the line that opens its key is missing, as when a log begins late"
EARLIER_NAME = KEY + " "
"""A key of carried lines alone: what their group, which had no session, was called in the last run."""


class SessionKey(NamedTuple):
    """One value of a key, in one session."""

    key: str
    value: str
    place: int
    """Of the first line that has it."""


@dataclass(frozen=True)
class Joined:
    file: int
    block: Block
    """As it was read."""
    groups: Ints
    """A number for each row's group. Negative where its keys lead to two sessions."""
    names: pa.Array
    """Of those groups."""
    is_named: Mask
    """Whether that name is a line's `session`."""
    has_events: Mask
    """Whether the row's group has any."""
    is_stray: Mask
    """Whether it joined nothing: no event, no other line, or no session where the logs name some."""
    conflicts: Sequence[tuple[str, Mask]]
    """Each key that would join two sessions, with the rows that have no session because of it."""
    skips_unnamed: bool

    def events(self) -> pa.Table:
        """Those to audit, without what joined them."""
        return self._table(self.is_event & ~self._is_damaged & ~self._is_skipped)

    def unnamed_events(self, among: Mask) -> pa.Table:
        """Those that are not audited for lack of a session, under the names of their groups."""
        return self._table(among & self.is_event & (self._is_skipped | self.lacks_opening))

    def dropped(self) -> list[DroppedLines]:
        found = [
            damaged(
                self._lines(self._whole_records(rows)), f"the key {key} would join two different sessions"
            )
            for key, rows in self.conflicts
        ]
        is_new = ~as_numpy(self.block[UNOPENED]) if UNOPENED in self.block else True
        if (rows := self.lacks_opening & is_new).any():
            found.append(damaged(self._lines(rows), _NO_OPENING))
        is_idle = ~self.has_events & ~self._is_damaged & ~self._is_skipped
        for cause, rows in ((UNNAMED, self._is_skipped), (NO_EVENTS, is_idle)):
            found += [dropped(Fate.SKIPPED, self._lines(rows), cause)] if rows.any() else []
        return found

    def stray_lines(self) -> Ints:
        return self._lines(self.is_stray & ~self._is_damaged | self._is_skipped)

    def first_sessions(self, count: int) -> list[str]:
        codes = as_numpy(self.names.indices)[self.has_events & ~self._is_skipped]
        names: list[str] = self.names.dictionary.take(pc.unique(from_numpy(codes))[:count]).to_pylist()
        return names

    def keys_of(self, session: str) -> list[SessionKey]:
        is_wanted = arrays.to_mask(pc.equal(self.names.dictionary, arrays.text(session)))
        rows, found = np.flatnonzero(arrays.spread(is_wanted, self.names, False)), list[SessionKey]()
        for column in key_columns(self.block.keys() - {EARLIER_NAME}) if len(rows) else ():
            key = column.removeprefix(KEY)
            values = self.block.get(WRITTEN + key, self.block[column])
            own = rows[arrays.present(values)[rows]]
            codes, firsts = np.unique(as_numpy(values.indices)[own], return_index=True)
            texts = values.dictionary.take(from_numpy(codes)).to_pylist()
            places = as_numpy(self.block["place"])[own[firsts]]
            found += (SessionKey(key, *it) for it in zip(texts, places.tolist(), strict=True))
        return found

    @cached_property
    def is_event(self) -> Mask:
        is_event: Mask = as_numpy(self.block[USE]) == Use.EVENT
        return is_event

    @cached_property
    def lacks_opening(self) -> Mask:
        """The events that would make up a session, since the line that leads to their own is missing."""
        if self.skips_unnamed:
            return np.zeros(len(self.groups), bool)
        rows = unopened_rows(self.block) & self.is_event & ~self.is_named
        return self._whole_records(rows) & ~self._is_in_conflict

    @cached_property
    def _is_damaged(self) -> Mask:
        return self._is_in_conflict | self.lacks_opening

    @cached_property
    def _is_in_conflict(self) -> Mask:
        return self._whole_records(~arrays.present(self.names))

    @cached_property
    def _is_skipped(self) -> Mask:
        return ~self.is_named & ~self._is_damaged & self.skips_unnamed

    def _whole_records(self, rows: Mask) -> Mask:
        records = records_of(self.block)
        return np.isin(records, records[rows]) if rows.any() else rows

    def _lines(self, rows: Mask) -> Ints:
        """One for each record that no earlier stage has counted as dropped."""
        chosen = np.flatnonzero(rows & (as_numpy(self.block[USE]) != Use.DROPPED))
        chosen = chosen[np.diff(records_of(self.block)[chosen], prepend=-1) != 0]
        places: Ints = as_numpy(self.block["place"])[chosen]
        return line_of(places)

    def _table(self, rows: Mask) -> pa.Table:
        columns = {
            name: arrays.kept(values, rows)
            for name, values in (self.block | {"session": self.names}).items()
            if name not in (USE, OPENS, SCOPE, "record")
            and not name.startswith((KEY, WRITTEN, CURRENT, UNOPENED))
        }
        return arrays.table_of(columns | {"session": arrays.compacted(columns["session"])})


def merged_keys(found: Sequence[SessionKey]) -> list[SessionKey]:
    """Those of several blocks as one list, in the order of their first lines."""
    merged: dict[tuple[str, str], SessionKey] = {}
    for it in sorted(found, key=lambda it: (it.place, it.key)):
        merged.setdefault((it.key, it.value), it)
    return list(merged.values())
