"""JSON records: one a line, or the items of an array.

Arrow parses a block in one go. Where it refuses, the block is halved until the bad lines are found, so that
they cost no other line its speed.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from auditor.logs import arrays
from auditor.logs.arrays import Mask, Numbers
from auditor.logs.blocks import Block
from auditor.logs.formats.json_text import JsonColumn, unquoted
from auditor.logs.formats.records import SAMPLE_ROWS, Records, Wanted
from auditor.logs.ledger import Ledger
from auditor.logs.vocabulary import Sample

DEEPEST_JSON = 200
NOT_JSON = "the record is cut short, or is not valid JSON"
TOO_DEEP = f"the record is nested more than {DEEPEST_JSON} deep"

_FEW_LINES = 256
_SAMPLED_DEPTH = 4
_STRING = re.compile(r'"(?:\\.|[^"\\])*+"')
_KEY = re.compile(r'"([^"\\\n]{1,80}+)"\s*:')
_ARROW_TYPES = {frozenset([str]): pa.string(), frozenset([int]): pa.int64()}
_DECODER = json.JSONDecoder(parse_int=str, strict=False)

Batch = tuple[Numbers, pa.Array]
"""Line numbers, and text that starts as a record and ends with a line feed."""


def json_lines(blocks: Iterable[Block], ledger: Ledger) -> Iterator[Batch]:
    for block in blocks:
        lines, numbers = block.lines(), block.numbers()
        is_record = _starts_with_brace(lines)
        if not is_record.all():
            # A crash leaves zeros in place of what was not yet written.
            is_record = arrays.matching(lines, r'^(?:\s*\{\s*(?:["}]|$)|\{|\x00)')
            ledger.skip(numbers[~is_record])
        if b" \n" in block.data[: len(lines[0].as_buffer())]:
            lines = arrays.joined(pc.ascii_rtrim_whitespace(lines), "\n")
        yield numbers[is_record], arrays.kept(lines, is_record)


def sample_lines(head: str) -> list[str]:
    """The first records, and the first to have each key."""
    lines = list(islice((line for line in head.split("\n") if line.lstrip().startswith("{")), SAMPLE_ROWS))
    for key in islice(dict.fromkeys(_KEY.findall(head)), SAMPLE_ROWS):
        place = head.find(f'"{key}"')
        lines.append(head[head.rfind("\n", 0, place) + 1 : head.find("\n", place) % (len(head) + 1)])
    return list(dict.fromkeys(lines))


class JsonReader:
    format = "json"
    has_header = False

    def __init__(self, first_records: Iterable[str], batches: Iterable[Batch], ledger: Ledger) -> None:
        self._batches, self._ledger = batches, ledger
        sample: dict[str, list[str]] = {}
        types: dict[str, set[type]] = {}
        for written in first_records:
            with suppress(ValueError, RecursionError):
                if isinstance(record := json.loads(written, strict=False), dict):
                    for key, value in record.items():
                        types.setdefault(key, set()).update([] if value is None else [type(value)])
                    for path, value in _members(record, "", _SAMPLED_DEPTH):
                        sample.setdefault(path, []).extend([value] if isinstance(value, str) else [])
        self.sample: Sample = sample
        self._types = {key: _ARROW_TYPES.get(frozenset(found)) for key, found in types.items()}

    def read(self, wanted: Wanted) -> Iterator[Records]:
        types = {key: self._types.get(key, None if _is_path(key) else pa.string()) for key in wanted.fields}
        schema = pa.schema([(key, kind) for key, kind in types.items() if kind])
        for numbers, lines in self._batches:
            table = _parsed(lines, schema)
            if table is None:
                is_whole = _whole(lines)
                for row in np.flatnonzero(~is_whole):
                    self._ledger.damage([numbers[row]], _fault(lines[int(row)].as_py()) or NOT_JSON)
                numbers, lines = numbers[is_whole], arrays.kept(lines, is_whole)
                table = _parsed(lines, schema)
            if len(numbers):
                yield _records(numbers, lines, table, wanted)


def _is_path(key: str) -> bool:
    return "." in key


def _records(numbers: Numbers, lines: pa.Array, table: pa.Table | None, wanted: Wanted) -> Records:
    fields = {} if table is None else {key: arrays.whole(table[key]) for key in table.column_names}
    column = JsonColumn(lines)
    written = {path: column.at(path) for path in (wanted.fields - fields.keys()) | wanted.payloads}
    found = {path: values for path, values in written.items() if values is not None}
    fields |= {path: unquoted(found[path]) for path in (wanted.fields - fields.keys()) & found.keys()}
    return Records(numbers, fields, {path: found[path] for path in wanted.payloads & found.keys()})


def _members(value: Any, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    if depth and isinstance(value, dict | list):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value[:4]):
            yield f"{prefix}{key}", member
            yield from _members(member, f"{prefix}{key}.", depth - 1)


def _starts_with_brace(lines: pa.Array) -> Mask:
    data, offsets = arrays.uncut(lines)
    is_brace: Mask = np.frombuffer(data, np.uint8).take(offsets[:-1]) == ord("{")
    return is_brace


def _parsed(lines: pa.Array, schema: pa.Schema) -> pa.Table | None:
    """None unless Arrow reads each line as one record of this schema."""
    if not len(lines) or not arrays.to_mask(pc.ends_with(lines, "}\n")).all():
        return None
    data, offsets = arrays.uncut(lines)
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(data),
            pyarrow.json.ReadOptions(block_size=max(2**20, int(np.diff(offsets).max()) + 1)),
            pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
    except pa.ArrowException:
        return None
    return table if len(table) == len(lines) else None


def _whole(lines: pa.Array) -> Mask:
    if len(lines) <= _FEW_LINES:
        return np.array([_fault(line) is None for line in lines.to_pylist()], bool)
    # A schema with no field at all would give a table with no rows.
    if _parsed(lines, pa.schema([("", pa.null())])) is not None:
        return np.ones(len(lines), bool)
    step = len(lines) // 16
    return np.concatenate([_whole(lines[start : start + step]) for start in range(0, len(lines), step)])


def _fault(line: str) -> str | None:
    if line.count("{") + line.count("[") > DEEPEST_JSON:
        brackets = re.findall(r"[][{}]", _STRING.sub("", line))
        if np.cumsum([0, *(1 if bracket in "[{" else -1 for bracket in brackets)]).max() > DEEPEST_JSON:
            return TOO_DEEP
    line = line.strip(" \t\r\n")
    try:
        end = _DECODER.raw_decode(line)[1]
    except (ValueError, RecursionError):
        return NOT_JSON
    return "something else follows the record on its line" if end < len(line) else None
