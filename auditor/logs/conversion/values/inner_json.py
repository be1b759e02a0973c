"""JSON inside a captured group or a column of text, which a field such as `log.session` reaches into."""

import json
from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Mask
from auditor.logs.formats.json_records import is_json
from auditor.logs.formats.json_text import JsonColumn
from auditor.logs.mapping.patterns import Pattern

# Neither `[INFO]` nor `{user}` is torn JSON.
_BEGINS_LIKE_JSON = r'^(?:\{\s*(?:"|$)|\[\s*(?:"|\{\s*(?:"|$)))'
_DECODER = json.JSONDecoder(parse_int=str, strict=False)


def values_in(texts: pa.Array, paths: Collection[str]) -> tuple[dict[str, pa.Array], Mask]:
    """The JSON at each path that some text has, and which texts begin like JSON but are not."""
    texts = pc.ascii_trim_whitespace(arrays.plain(texts))
    is_whole = arrays.matching(texts, r"^[\[{]")
    if is_whole.any():
        is_whole[is_whole] = is_json(arrays.kept(texts, is_whole))
    found = {}
    if is_whole.any():
        column, rows = JsonColumn(arrays.kept(texts, is_whole)), np.flatnonzero(is_whole)
        for path in paths:
            if (values := column.at(path)) is not None:
                found[path] = arrays.scattered(values, rows, len(texts))
    return found, ~is_whole & arrays.matching(texts, _BEGINS_LIKE_JSON)


def torn_in_group(pattern: Pattern, group: str, texts: pa.Array) -> Mask:
    """For texts that do not match: which ones do up to the group, and break off inside its JSON."""
    is_torn = np.zeros(len(texts), bool)
    if start := pattern.up_to(group):
        found, groups = start.search(texts)
        begins = arrays.matching(groups[group], _BEGINS_LIKE_JSON)
        rests = arrays.kept(groups[group], begins).to_pylist()
        is_torn[np.flatnonzero(found)[begins]] = [not _starts_with_value(rest) for rest in rests]
    return is_torn


def _starts_with_value(text: str) -> bool:
    try:
        _DECODER.raw_decode(text)
    except (ValueError, RecursionError):
        return False
    return True
