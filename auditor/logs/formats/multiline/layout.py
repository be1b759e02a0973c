"""Where a file holds the program's own lines, which are what `starts` is searched in."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Ints, Mask
from auditor.logs.events import RecordLayout
from auditor.logs.files.blocks import COLOUR
from auditor.logs.formats.json_records import is_json
from auditor.logs.formats.json_text import JsonColumn, unquoted
from auditor.logs.formats.wrappers import PREFIX, TIME_IN_PREFIX

DOCKER_TEXT = "log"


class OwnLines(NamedTuple):
    text: pa.Array
    """Null where the wrapper is broken."""
    writers: Ints
    """Tell apart the streams or programs whose lines alternate in the file."""
    is_start: Mask


def own_lines(lines: pa.Array, layout: RecordLayout) -> OwnLines:
    text, writers = lines, np.zeros(len(lines), np.int64)
    if layout.wrapper == "docker":
        fields = docker_fields(lines, (DOCKER_TEXT, "stream"))
        text, writers = fields[DOCKER_TEXT], _codes(fields["stream"])
    elif layout.wrapper == "prefix":
        spaced = arrays.joined(pc.ascii_rtrim(lines, "\r\n"), " ")  # An empty line may have lost that space.
        parts = pc.extract_regex(spaced, f"(?P<prefix>(?:{PREFIX})?)(?P<text>.*)")
        text = parts.field("text")
        writers = _codes(pc.replace_substring_regex(parts.field("prefix"), TIME_IN_PREFIX, ""))
        # A line with no prefix is written by whoever wrote the one before it.
        has_prefix = arrays.to_numpy(pc.binary_length(parts.field("prefix"))) > 0
        writers = writers[np.maximum.accumulate(np.where(has_prefix, np.arange(len(lines)), 0))]
    text = pc.ascii_rtrim(text, "\r\n ")
    return OwnLines(text, writers, arrays.matching(text, layout.starts) | ~arrays.present(text))


def docker_fields(lines: pa.Array, names: Collection[str]) -> dict[str, pa.Array]:
    lines = pc.ascii_trim_whitespace(lines)
    rows = np.flatnonzero(is_json(lines))
    column = JsonColumn(lines.take(arrays.from_numpy(rows))) if len(rows) else None
    fields = {}
    for name in names:
        found = column.at(name) if column else None
        texts = pa.nulls(len(rows), pa.string()) if found is None else unquoted(found)
        fields[name] = arrays.scattered(texts, rows, len(lines))
    if DOCKER_TEXT in fields:
        fields[DOCKER_TEXT] = pc.replace_substring_regex(fields[DOCKER_TEXT], COLOUR, "")
    return fields


def _codes(names: pa.Array) -> Ints:
    return arrays.to_numpy(arrays.encoded(names).indices, -1)
