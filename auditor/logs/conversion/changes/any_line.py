"""The fields of single lines in any format, for the few lines that are not like the rest of their file."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from auditor.logs.field_names import KNOWN_NAMES, folded
from auditor.logs.files.blocks import COLOUR
from auditor.logs.formats.csv_dialect import DELIMITERS, Dialect, Header, header_in
from auditor.logs.formats.json_records import members_by_path
from auditor.logs.formats.json_text import wrapped_object
from auditor.logs.formats.logfmt import METRIC
from auditor.logs.formats.wrappers import PREFIX, WRAPPED_FIELDS

WORDS_IN_A_ROW = 6
"""A line of more words is a sentence, and its words are no fields."""

_PREFIX = re.compile(PREFIX)
_OBJECT = re.compile(r'\{\s*"')
_PAIR = re.compile(r"""(?<![^\s,;])([\w.@/-]++)=(?:"((?:\\.|[^"\\])*+)"|'([^']*+)'|([^\s"]*))""")
_MEMBER = re.compile(r'"([^"\\]++)"\s*:\s*(?:"((?:\\.|[^"\\])*+)")?')
_DECODER = json.JSONDecoder(strict=False)


@dataclass(frozen=True)
class ParsedLine:
    values: dict[str, str]
    """By name, or by place if nothing names them. A value that is not text is empty."""
    json: str | None = None
    """The record as an object, unless the line holds more than that record."""
    is_typed: bool = False
    lacks_start: bool = False
    """It is the rest of a JSON record."""


class AnyLineParser:
    """Remembers the last CSV header."""

    def __init__(self, field_names: set[str]) -> None:
        self._known = KNOWN_NAMES | {*map(folded, field_names)}
        self._header: Header | None = None

    def parse(self, written: str) -> ParsedLine:
        text = _PREFIX.sub("", written.strip(), 1)
        if re.match(METRIC, text):
            return ParsedLine({})
        cells = (self._header and self._header.dialect.split(text)) or []
        if self._header and len(cells) == len(self._header.names) and not header_in(text, self._known):
            return _untyped(dict(zip(self._header.names, cells, strict=True)))
        closes_more = text.endswith("}") and text.count("}") > text.count("{") and not text.startswith("{")
        if closes_more and (members := _MEMBER.findall(text)):
            return ParsedLine(dict(members), lacks_start=True)
        pairs = _PAIR.findall(text)
        is_logfmt = len(pairs) >= 2 and not text.startswith(("{", "["))
        if (start := _OBJECT.search(text)) and not (is_logfmt and _PAIR.match(text)):
            try:
                record, end = _DECODER.raw_decode(text, start.start())
            except (ValueError, RecursionError):
                return ParsedLine(_by_place(re.findall(r'"([^"]*)"', text)))
            return self._of_record(record, text if (start.start(), end) == (0, len(text)) else None)
        if len(pairs) >= 2:
            return _untyped(
                {
                    key: _unescaped(double) or single or bare.rstrip(",;")
                    for key, double, single, bare in pairs
                }
            )
        if header := header_in(text, self._known):
            self._header = header
            return ParsedLine({})
        rows = [Dialect(mark).split(text) or [] for mark in DELIMITERS if text.count(mark) >= 2]
        words = text.split()
        return ParsedLine(
            _by_place(max(rows, key=len, default=[]) or (words if len(words) <= WORDS_IN_A_ROW else [text]))
        )

    def _of_record(self, record: dict[str, Any], written: str | None) -> ParsedLine:
        values = {path: it if isinstance(it, str) else "" for path, it in members_by_path(record)}
        for name in WRAPPED_FIELDS:
            if (text := values.get(name)) and not wrapped_object(text):
                inner = self.parse(re.sub(COLOUR, "", text))
                values |= {f"{name}.{key}": it for key, it in inner.values.items()}
                if inner.lacks_start or (inner.is_typed and not inner.json):
                    return ParsedLine(values, lacks_start=inner.lacks_start)
                if written and inner.json:
                    return ParsedLine(values, json.dumps(record | {name: inner.json}), inner.is_typed)
        return ParsedLine(values, written, is_typed=True)


def _by_place(cells: Sequence[str | None]) -> dict[str, str]:
    return {str(place): cell or "" for place, cell in enumerate(cells)}


def _untyped(values: Mapping[str, str | None]) -> ParsedLine:
    present = {name: value for name, value in values.items() if value}
    return ParsedLine(present, json.dumps(present))


def _unescaped(text: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", text)
