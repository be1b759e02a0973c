"""Plain text, whose only structure is what a mapping's patterns find in it."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Mask
from auditor.logs.dropped import damaged
from auditor.logs.field_names import Sample
from auditor.logs.files.blocks import Block, Blocks
from auditor.logs.formats.records import Parsed, Records, Wanted, parse_each
from auditor.logs.formats.wrappers import without_prefixes
from auditor.logs.mapping.patterns import Pattern, matching_any

LINES_SAMPLED = 5000
_NO_BREAK_SPACES = "\xa0\u202f"
_NUMBER = r"[0-9a-fA-F]*[0-9][0-9a-fA-F]*"


class LinePatterns:
    """Those of a source's rules."""

    def __init__(self, patterns: Sequence[Pattern], first_lines: pa.Array, prefers_own: bool = False) -> None:
        """`prefers_own` settles for the program's own line where the patterns fit with a prefix too."""
        self._patterns = patterns
        # The patterns may be written for the wrapper, or for the program's own line within it.
        taken = int(self.takes(first_lines).sum())
        self._unwraps = (prefers_own or not taken) and (
            self.takes(without_prefixes(first_lines)).sum() >= max(taken, 1)
        )

    def takes(self, lines: pa.Array) -> Mask:
        return matching_any(lines, self._patterns)

    def as_matched(self, lines: pa.Array, is_ascii: bool = False) -> pa.Array:
        """As the patterns are meant to see them."""
        lines = without_prefixes(lines) if self._unwraps else lines
        data = b"" if is_ascii else bytes(arrays.uncut(lines)[0])
        if any(it.encode() in data for it in _NO_BREAK_SPACES):
            spaced = pc.replace_substring_regex(lines, f"[{_NO_BREAK_SPACES}]", " ")
            lines = arrays.either(self.takes(lines), lines, spaced)
        return lines


class TextReader:
    format = "text"
    has_header = True

    def __init__(self, head: str, blocks: Blocks, patterns: Sequence[Pattern]) -> None:
        self.sample: Sample = {}
        self._head, self._blocks = head, blocks
        lines = pc.ascii_rtrim(arrays.texts(head.split("\n", LINES_SAMPLED)[:LINES_SAMPLED]), "\r ")
        self._patterns = LinePatterns(patterns, lines)

    def read(self, wanted: Wanted) -> Parsed:
        return parse_each(self._blocks, self._parse)

    def _parse(self, block: Block) -> Parsed:
        lines = self._patterns.as_matched(pc.ascii_rtrim(block.lines(), "\r\n "), block.data.isascii())
        if block.unterminated and self._is_torn(lines):
            yield damaged([block.first_line], "the last line is cut short")
        else:
            yield Records(block.numbers(), text=lines)

    def _is_torn(self, last: pa.Array) -> bool:
        """No rule takes it, but apart from its numbers it is the start of a line that one does take."""
        if self._patterns.takes(last).any():
            return False
        start, lines = shape_of(last[0].as_py()[:500]), arrays.texts(self._head.split("\n"))
        alike = lines.filter(pc.starts_with(shapes_of(lines), start))
        return bool(start and self._patterns.takes(alike).any())


def shape_of(line: str) -> str:
    """With 0 for each number."""
    return str(shapes_of(arrays.texts([line]))[0].as_py())


def shapes_of(lines: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(lines, _NUMBER, "0")
