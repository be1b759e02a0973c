"""Plain text, whose only structure is what a mapping's patterns find in it."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Mask
from auditor.logs.dropped import damaged
from auditor.logs.field_names import Sample
from auditor.logs.files.blocks import Block, Blocks
from auditor.logs.formats.records import Parsed, Records, Wanted, parse_each
from auditor.logs.formats.wrappers import without_prefixes
from auditor.logs.mapping.patterns import Pattern

_LINES_SAMPLED = 5000
_NO_BREAK_SPACES = "\xa0\u202f"
_NUMBER = r"[0-9a-fA-F]*[0-9][0-9a-fA-F]*"


class TextReader:
    format = "text"
    has_header = True

    def __init__(self, head: str, blocks: Blocks, patterns: Sequence[Pattern]) -> None:
        self.sample: Sample = {}
        self._head, self._blocks, self._patterns = head, blocks, patterns
        lines = pc.ascii_rtrim(arrays.texts(head.split("\n", _LINES_SAMPLED)[:_LINES_SAMPLED]), "\r ")
        # The patterns may be written for the wrapper, or for the program's own line within it.
        self._unwraps = not self._takes(lines).any() and self._takes(without_prefixes(lines)).any()

    def _takes(self, lines: pa.Array) -> Mask:
        is_taken = np.zeros(len(lines), bool)
        for pattern in self._patterns:
            is_taken |= arrays.matching(lines, pattern.regex)
        return is_taken

    def read(self, wanted: Wanted) -> Parsed:
        return parse_each(self._blocks, self._parse)

    def _parse(self, block: Block) -> Parsed:
        lines = pc.ascii_rtrim(block.lines(), "\r\n ")
        lines = without_prefixes(lines) if self._unwraps else lines
        if not block.data.isascii() and any(it.encode() in block.data for it in _NO_BREAK_SPACES):
            spaced = pc.replace_substring_regex(lines, f"[{_NO_BREAK_SPACES}]", " ")
            lines = arrays.either(self._takes(lines), lines, spaced)
        if block.unterminated and self._is_torn(lines):
            yield damaged([block.first_line], "the last line is cut short")
        else:
            yield Records(block.numbers(), text=lines)

    def _is_torn(self, last: pa.Array) -> bool:
        """No rule takes it, but apart from its numbers it is the start of a line that one does take."""
        if self._takes(last).any():
            return False
        start = re.sub(_NUMBER, "0", last[0].as_py()[:500])
        lines = arrays.texts(self._head.split("\n"))
        alike = lines.filter(pc.starts_with(pc.replace_substring_regex(lines, _NUMBER, "0"), start))
        return bool(start and self._takes(alike).any())
