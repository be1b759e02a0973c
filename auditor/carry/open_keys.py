"""Which keys may still join lines of the next run, and the unaudited events that may yet get a session."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.arrays import Ints, Mask, as_numpy, from_numpy
from auditor.carry.merging import RowMerger
from auditor.carry.open_sessions import ClosingRule
from auditor.carry.stored import links
from auditor.carry.stored.events import write_events
from auditor.logs.events import KEY, SCOPE, key_columns
from auditor.sessions.joins.correlate import Correlation
from auditor.sessions.joins.joined import EARLIER_NAME, Joined
from auditor.sessions.joins.uses import CURRENT, UNOPENED, WRITTEN
from auditor.sessions.rows import MISSING, Rows, line_of

_RECENT, _NEW, _TIMED = 1, 2, 4


class OpenKeys(NamedTuple):
    links: Path
    events: list[Path]
    files: set[int]
    """Those that either refers to."""


def open_keys(correlation: Correlation, merging: RowMerger, rule: ClosingRule) -> OpenKeys:
    """Those of the groups with a recent line, among which are all the open sessions."""
    flags, events, files = _flags(correlation, merging, rule), [], set()
    with (
        tempfile.NamedTemporaryFile(dir=rule.folder, prefix="links-", delete=False) as file,
        pa.ipc.new_stream(file, links.SCHEMA) as writer,
    ):
        for joined in correlation.blocks():
            own = np.where(joined.groups >= 0, flags[np.maximum(joined.groups, 0)], 0)
            is_open = (own & _RECENT > 0) | (own == _NEW)
            for batch in _links(joined, is_open, merging):
                writer.write_batch(batch)
                files.add(joined.file)
            if is_open.any() and len(skipped := joined.unnamed_events(is_open)):
                with tempfile.NamedTemporaryFile(dir=rule.folder, prefix="open-", delete=False) as out:
                    write_events(merging.shifted(Rows.from_tables([skipped])), np.arange(len(skipped)), out)
                events.append(Path(out.name))
    return OpenKeys(Path(file.name), events, files)


def _flags(correlation: Correlation, merging: RowMerger, rule: ClosingRule) -> Ints:
    """By group. As for a session, lines with no time decide only where no event has one."""
    flags = np.zeros(correlation.groups, np.int8)
    for joined in () if rule.close_all else correlation.blocks():
        times = _times(joined, merging)
        is_timed, is_recent = times != MISSING, rule.is_recent(times, as_numpy(joined.block["place"]))
        kinds = {
            _RECENT: is_recent & is_timed,
            _NEW: is_recent & ~is_timed,
            _TIMED: is_timed & joined.is_event,
        }
        for flag, rows in kinds.items():
            flags[joined.groups[rows & (joined.groups >= 0)]] |= flag
    return flags


def _times(joined: Joined, merging: RowMerger) -> Ints:
    if "time" not in joined.block:
        return np.full(len(joined.groups), MISSING)
    times = as_numpy(joined.block["time"], MISSING)
    return np.where(times == MISSING, MISSING, times + merging.time_shifts[joined.file])


def _links(joined: Joined, is_open: Mask, merging: RowMerger) -> Iterator[pa.RecordBatch]:
    """One for each value or use in each group, from its latest line.

    Also one for each group with no session, and for each line that lacks its opening.
    """
    block, times = joined.block, _times(joined, merging)
    nothing, lacks = arrays.constant(None, len(times)), joined.lacks_opening
    kinds: list[tuple[str | None, pa.Array, Ints, Mask, Mask]] = [
        (None, nothing, np.where(lacks, np.arange(len(times)) + 1, 0), ~joined.is_named, lacks)
    ]
    for column in sorted(key_columns(block.keys() - {EARLIER_NAME})) if is_open.any() else ():
        key, values = column.removeprefix(KEY), block[column]
        holds, is_unopened = arrays.present(values), np.zeros(len(times), bool)
        if WRITTEN + key in block:
            holds, values = as_numpy(block[CURRENT + key]), block[WRITTEN + key]
            is_unopened = as_numpy(block[UNOPENED + key])
        kinds.append((key, values, as_numpy(block[column].indices), holds, is_unopened))
    for name, values, codes, holds, is_unopened in kinds:
        if not len(rows := np.flatnonzero(is_open & holds)):
            continue
        pairs = as_numpy(joined.names.indices).astype(np.int64) << 32 | codes
        rows = rows[np.argsort(times[rows], kind="stable")[::-1]]
        rows = np.sort(rows[np.unique(pairs[rows], return_index=True)[1]])
        names, is_named = arrays.plain(joined.names.take(from_numpy(rows))), joined.is_named[rows]
        columns = [
            arrays.only_where(is_named, names),
            arrays.only_where(~is_named, names),
            arrays.plain(arrays.constant(name, len(rows))),
            arrays.plain(values.take(from_numpy(rows))),
            from_numpy(np.full(len(rows), joined.file)),
            from_numpy(line_of(as_numpy(block["place"])[rows]) + merging.line_shifts[joined.file]),
            from_numpy(times[rows], times[rows] != MISSING),
            arrays.plain(block.get(SCOPE, nothing).take(from_numpy(rows))),
            from_numpy(is_unopened[rows]),
        ]
        yield pa.RecordBatch.from_arrays(columns, schema=links.SCHEMA)
