"""Plain text, whose only structure is what a mapping's patterns find in it."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.logs.dropped import damaged
from auditor.logs.field_names import Sample
from auditor.logs.files.blocks import Block, Blocks
from auditor.logs.formats.records import Parsed, Records, Wanted, parse_each
from auditor.logs.formats.wrappers import without_prefixes
from auditor.logs.mapping.patterns import Pattern

_LINES_SAMPLED = 5000
_NUMBER = r"[0-9a-fA-F]*[0-9][0-9a-fA-F]*"


class TextReader:
    format = "text"
    has_header = True

    def __init__(self, head: str, blocks: Blocks, patterns: Sequence[Pattern]) -> None:
        self.sample: Sample = {}
        self._head, self._blocks, self._patterns = head, blocks, patterns
        lines = pc.ascii_rtrim(arrays.texts(head.split("\n", _LINES_SAMPLED)[:_LINES_SAMPLED]), "\r ")
        # The patterns may be written for the wrapper, or for the program's own line within it.
        self._unwraps = not self._takes_any(lines) and self._takes_any(without_prefixes(lines))

    def _takes_any(self, lines: pa.Array) -> bool:
        return any(arrays.matching(lines, pattern.regex).any() for pattern in self._patterns)

    def read(self, wanted: Wanted) -> Parsed:
        return parse_each(self._blocks, self._parse)

    def _parse(self, block: Block) -> Parsed:
        lines = pc.ascii_rtrim(block.lines(), "\r\n ")
        lines = without_prefixes(lines) if self._unwraps else lines
        if block.unterminated and self._is_torn(lines):
            yield damaged([block.first_line], "the last line is cut short")
        else:
            yield Records(block.numbers(), text=lines)

    def _is_torn(self, last: pa.Array) -> bool:
        """No rule takes it, but apart from its numbers it is the start of a line that one does take."""
        if self._takes_any(last):
            return False
        start = re.sub(_NUMBER, "0", last[0].as_py()[:500])
        lines = arrays.texts(self._head.split("\n"))
        alike = lines.filter(pc.starts_with(pc.replace_substring_regex(lines, _NUMBER, "0"), start))
        return bool(start) and self._takes_any(alike)
