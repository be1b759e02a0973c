"""Finds the lines that would be events by themselves, and that `starts` has made part of a longer record."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.arrays import Ints, Mask
from auditor.errors import AuditorError
from auditor.logs.conversion.convert import Converted, Converter
from auditor.logs.conversion.plan import Plan
from auditor.logs.conversion.rules import taken_lines
from auditor.logs.dropped import damaged, instead_of_skipped
from auditor.logs.formats.records import Records

INSIDE_A_RECORD = "the line is an event, but starts does not match it, so it is part of the record before it"
ONLY_FIRST_LINE = (
    "a rule takes the record's first line, but not the whole record: write (?m:$) for the end of a line"
)

_COMPARED = ("session", "action", "label", "time")


def with_hidden_events(
    converted: Converted, records: Records, plan: Plan, new_converter: Callable[[], Converter], after: int
) -> Converted:
    """With such lines as damage, if they come `after` that line."""
    if not records.parts:
        return converted
    parts, record_lines = records.parts
    has_event = np.isin(record_lines, arrays.as_numpy(converted.events["line"]))
    if not (is_suspect := ~(has_event & (parts.lines == record_lines)) & (parts.lines > after)).any():
        return converted
    try:
        alone = new_converter().convert(_only(parts, is_suspect), 0).events
    except AuditorError:  # What a pattern takes for the time is none.
        return converted
    lines = arrays.as_numpy(alone["line"])
    firsts = record_lines[np.searchsorted(parts.lines, lines)]
    unmatched = np.unique(lines[lines == firsts])
    if len(unmatched):
        unmatched = np.setdiff1d(
            unmatched, taken_lines(plan, _only(records, np.isin(records.lines, unmatched)))
        )
    inside = np.unique(lines[(lines != firsts) & _are_other_events(alone, firsts, converted.events)])
    dropped = instead_of_skipped(converted.dropped, damaged(unmatched, ONLY_FIRST_LINE))
    return replace(
        converted, lines=converted.lines + len(inside), dropped=[*dropped, damaged(inside, INSIDE_A_RECORD)]
    )


def _are_other_events(alone: pa.Table, firsts: Ints, events: pa.Table) -> Mask:
    """A pattern may be meant for a record's later line, which then lacks the time or gives the same event."""
    lines = arrays.as_numpy(events["line"])
    is_other = np.ones(len(alone), bool)
    if "time" in events.column_names:
        is_timed = np.isin(firsts, lines[arrays.present(arrays.whole(events["time"]))])
        is_other = ~is_timed | ("time" in alone.column_names and arrays.present(arrays.whole(alone["time"])))
    if is_other.any():
        names = [name for name in _COMPARED if name in alone.column_names and name in events.column_names]
        known = set(_rows(events, lines, names, np.isin(lines, firsts[is_other])))
        is_other[is_other] = [row not in known for row in _rows(alone, firsts, names, is_other)]
    return is_other


def _rows(events: pa.Table, lines: Ints, names: list[str], chosen: Mask) -> list[tuple[object, ...]]:
    columns = (arrays.plain(arrays.kept(arrays.whole(events[name]), chosen)).to_pylist() for name in names)
    return list(zip(lines[chosen].tolist(), *columns, strict=True))


def _only(records: Records, chosen: Mask) -> Records:
    fields = {name: arrays.kept(values, chosen) for name, values in records.fields.items()}
    return Records(records.lines[chosen], fields, text=arrays.kept(records.text, chosen))
