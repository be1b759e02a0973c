"""logfmt: `key=value key="a value"`, one record a line."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.logs.dropped import damaged
from auditor.logs.field_names import Sample
from auditor.logs.files.blocks import Block, Blocks
from auditor.logs.formats.json_text import unquoted
from auditor.logs.formats.records import SAMPLE_ROWS, OtherLines, Parsed, Records, Wanted, parse_each

_QUOTED = r'"(?:\\.|[^"\\])*"'
_WORD = rf'(?:[^\s"]|{_QUOTED})+'
_PAIR = re.compile(rf'(?<!\S)([\w.@/-]++)=({_QUOTED}|[^\s"]*)')
_HAS_PAIR = r"(?:^|\s)[\w.@/-]+="
_STARTS_WITH_PAIR = r"^[\w.@/-]+="
_WHOLE = rf'^(?:[^"]|{_QUOTED})*$'


def is_logfmt(line: str) -> bool:
    return len(_PAIR.findall(line)) >= 2


class LogfmtReader:
    format = "logfmt"
    has_header = False

    def __init__(self, head: str, blocks: Blocks) -> None:
        self._blocks = blocks
        sample: dict[str, list[str]] = {}
        for key, value in _PAIR.findall(head):
            if len(values := sample.setdefault(key, [])) < SAMPLE_ROWS:
                values.append(value.strip('"'))
        self.sample: Sample = sample

    def read(self, wanted: Wanted) -> Parsed:
        return parse_each(self._blocks, lambda block: _parse(block, wanted))


def _parse(block: Block, wanted: Wanted) -> Parsed:
    lines, numbers = block.lines(), block.numbers()
    is_whole = arrays.matching(lines, _WHOLE)
    is_record = is_whole & arrays.matching(lines, _HAS_PAIR)
    is_damaged = ~is_whole & arrays.matching(lines, _STARTS_WITH_PAIR)
    yield damaged(numbers[is_damaged], "a quoted value is not closed")
    is_other = ~is_record & ~is_damaged
    yield OtherLines(numbers[is_other], arrays.kept(lines, is_other))
    records = arrays.kept(lines, is_record)
    keys = [key for key in wanted.fields | wanted.payloads if f"{key}=".encode() in block.data]
    yield Records(numbers[is_record], {key: _values(records, key) for key in keys}, written=lambda: records)


def _values(records: pa.Array, key: str) -> pa.Array:
    pattern = rf"^\s*(?:{_WORD}\s+)*?{re.escape(key)}=(?P<value>{_QUOTED}|\S*)"
    return unquoted(arrays.not_empty(pc.struct_field(pc.extract_regex(records, pattern), "value")))
