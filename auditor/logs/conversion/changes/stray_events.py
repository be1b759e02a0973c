"""Finds the events that a file writes in another way than those from which its plan was made.

A program is upgraded, or two write to one file, and the format or a field's name changes. Such a line would
be skipped like any banner. So each line that lacks what makes an event is searched for what an event holds,
and the few that have it are parsed one by one. A line is read if the names of its fields leave no doubt. It
is damaged if only its values show that it is an event. Any other line is left as it was.
"""

import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.arrays import Ints, Mask
from auditor.logs.conversion.changes.any_line import AnyLineParser, ParsedLine
from auditor.logs.conversion.changes.event_fields import EventFields
from auditor.logs.dropped import DroppedLines, broken_off, damaged, skipped
from auditor.logs.formats.json_records import NOT_JSON
from auditor.logs.formats.json_text import JsonColumn, unquoted
from auditor.logs.formats.records import OtherLines, Parsed, Records, Wanted

CHANGED = (
    "it looks like an event, but its format or the names of its fields are not those of the other events"
)

_HEADER = r"^(?:[\W_]*\pL[^,;|\t]*[,;|\t]){2,}[\W_]*\pL[^,;|\t]*$"
_LIST_OF_RECORDS = re.compile(r'\[\s*\{\s*"')


@dataclass(frozen=True, slots=True)
class Stray:
    number: int
    line: ParsedLine
    keys: dict[str, str]
    """The line's own name for each of the file's fields."""


class StrayEvents:
    def __init__(self, fields: EventFields, wanted: Wanted) -> None:
        self._fields, self._wanted = fields, wanted
        self._parser = AnyLineParser({*wanted.fields})

    def added_to(self, parsed: Parsed) -> Iterator[Records | DroppedLines | str]:
        """The records stay in the order of their lines."""
        waiting: list[Stray] = []
        for item in parsed:
            if isinstance(item, OtherLines):
                if waiting:
                    yield self._merged(Records(np.empty(0, np.int64)), waiting)
                is_suspect = self._fields.may_hold_event(item.text) | arrays.matching(item.text, _HEADER)
                is_taken, waiting = yield from self._examined(item.lines, item.text, is_suspect)
                yield skipped(item.lines[~is_taken])
            elif isinstance(item, Records) and item.written:
                if (is_suspect := self._fields.suspects(item)).any():
                    is_taken, strays = yield from self._examined(item.lines, item.written(), is_suspect)
                    item, waiting = _without(item, is_taken), waiting + strays
                yield self._merged(item, waiting) if waiting else item
                waiting = []
            else:
                yield item
        if waiting:
            yield self._merged(Records(np.empty(0, np.int64)), waiting)

    def _examined(
        self, numbers: Ints, text: pa.Array, is_suspect: Mask
    ) -> Generator[DroppedLines, None, tuple[Mask, list[Stray]]]:
        """Returns which lines are events, and those of them that can be read."""
        is_taken, strays, unread, torn = np.zeros(len(numbers), bool), [], [], []
        for row, written in zip(
            np.flatnonzero(is_suspect), arrays.kept(text, is_suspect).to_pylist(), strict=True
        ):
            line, number = self._parser.parse(written), int(numbers[row])
            if line.json and (keys := self._fields.keys_in(line.values)):
                strays.append(Stray(number, line, keys))
            elif self._fields.is_torn_event(line):
                torn.append(number)
            elif not self._fields.resembles_event(line.values):
                continue
            elif _LIST_OF_RECORDS.search(written):
                yield broken_off(number, CHANGED)
            else:
                unread.append(number)
            is_taken[row] = True
        yield damaged(torn, NOT_JSON)
        yield damaged(unread, CHANGED)
        return is_taken, strays

    def _merged(self, records: Records, strays: list[Stray]) -> Records:
        objects = JsonColumn(arrays.texts([it.line.json for it in strays]))
        is_typed = np.array([it.line.is_typed for it in strays])
        fields, json = {}, {}
        for name in {name for it in strays for name in it.keys}:
            keys = [it.keys.get(name) for it in strays]
            values = pa.nulls(len(strays), pa.string())
            for key in filter(None, set(keys)):
                if (found := objects.at(key)) is not None:
                    values = arrays.either(np.array([it == key for it in keys]), found, values)
            fields[name] = unquoted(values)
            if name in self._wanted.payloads:
                json[name] = arrays.only_where(is_typed, values)
        numbers = np.concatenate([records.lines, [it.number for it in strays]])
        order = np.argsort(numbers, kind="stable")

        def in_order(*parts: dict[str, pa.Array]) -> dict[str, pa.Array]:
            blanks = [pa.nulls(count, pa.string()) for count in (len(records.lines), len(strays))]
            return {
                name: pa.concat_arrays(
                    [arrays.plain(part.get(name, blank)) for part, blank in zip(parts, blanks, strict=True)]
                ).take(arrays.from_numpy(order))
                for name in {*parts[0], *parts[1]}
            }

        merged = in_order(records.fields, fields), in_order(records.json, json)
        return Records(numbers[order], *merged, unterminated=records.unterminated)


def _without(records: Records, is_taken: Mask) -> Records:
    fields, json = (
        {name: arrays.kept(it[name], ~is_taken) for name in it} for it in (records.fields, records.json)
    )
    return replace(records, lines=records.lines[~is_taken], fields=fields, json=json, written=None)
