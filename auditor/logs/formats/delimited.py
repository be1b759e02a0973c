"""CSV and its relatives.

Arrow parses the rows. Only the lines that it would refuse or misread are first put right one by one.
"""

import re
from collections.abc import Generator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from auditor import arrays
from auditor.arrays import NAMES, Ints
from auditor.logs.dropped import DroppedLines, damaged, skipped
from auditor.logs.field_names import Sample, action_of
from auditor.logs.files.blocks import LONGEST_LINE, Block, Blocks
from auditor.logs.formats.csv_dialect import Header
from auditor.logs.formats.json_text import wrapped_object
from auditor.logs.formats.later_headers import LaterHeaders
from auditor.logs.formats.records import SAMPLE_ROWS, OtherLines, Parsed, Records, Wanted, parse_each
from auditor.logs.formats.short_rows import ShortRows
from auditor.logs.formats.wrappers import PREFIX
from auditor.phrases import counted

MOST_LINES_IN_A_ROW = 1000
MOST_COLUMNS = 2000
OPEN_QUOTE = "a quoted field is not closed, or has text after it"


class DelimitedReader:
    format = "csv"
    has_header = True

    def __init__(self, first_rows: list[str], header: Header, blocks: Blocks) -> None:
        self._first_header, self._blocks = header, blocks
        self._use(header)
        self._first_rows = [self._dialect.split(line) or [] for line in first_rows[:SAMPLE_ROWS]]
        self.sample: Sample = {
            name: [row[place] or "" for row in self._first_rows if place < len(row)]
            for name, place in self._places.items()
        }
        self._open_row: Block | None = None

    def _use(self, header: Header) -> None:
        self._header, self._dialect, self._width = header, header.dialect, len(header.names)
        # A separator at the end of the header need not be on the rows.
        while self._width > 1 and not header.names[self._width - 1]:
            self._width -= 1
        self._places = {name: header.names.index(name) for name in header.names if name}

    def read(self, wanted: Wanted) -> Parsed:
        yield from (
            f"it has several columns called {name}, and only the first is read"
            for name in sorted(wanted.fields | wanted.payloads)
            if self._header.names.count(name) > 1
        )
        self._later_headers = LaterHeaders(self._first_header, wanted)
        self._short_rows = ShortRows(self._header.names[: self._width], self._first_rows, wanted)
        yield from parse_each(self._blocks, lambda block: self._after_header(block, wanted))
        if self._open_row:
            yield from self._records(
                Block(b"", self._open_row.first_line + self._open_row.count, 0), wanted, True
            )

    def _after_header(self, block: Block, wanted: Wanted) -> Parsed:
        if (above := min(block.count, self._first_header.line + 1 - block.first_line)) > 0:
            numbers = block.numbers()[:above]
            *lines, rest = block.data.split(b"\n", above)
            titles = numbers[numbers < self._first_header.line]
            yield OtherLines(titles, arrays.texts([it.decode() for it in lines[: len(titles)]]))
            block = Block(rest, block.first_line + above, block.count - above, block.unterminated)
        yield from self._records(block, wanted, is_last=block.unterminated)

    def _records(self, block: Block, wanted: Wanted, is_last: bool) -> Parsed:
        if start := self._open_row:
            self._open_row = None
            if start.first_line + start.count < block.first_line:  # A line between them was lost.
                yield from self._records(start, wanted, is_last=True)
            else:
                block = Block(start.data + block.data, start.first_line, start.count + block.count, is_last)
        while block.count:
            is_bare = b'"' not in block.data
            if is_bare and b"\r" not in block.data and (records := self._plain_records(block, wanted)):
                yield records
                return
            block = yield from self._careful(block, wanted, is_bare, is_last)

    def _plain_records(self, block: Block, wanted: Wanted) -> Records | None:
        with suppress(pa.ArrowInvalid):
            table = self._parse(block.data, wanted, 2**20)
            if len(table) == block.count and self._width > 1:
                fields = self._fields(table, wanted, trim=True)
                if not self._later_headers.may_be_among(list(fields.values())):
                    return Records(block.numbers(), fields, written=block.lines, has_every_field=True)
        return None

    def _careful(
        self, block: Block, wanted: Wanted, is_bare: bool, is_last: bool
    ) -> Generator[Records | OtherLines | DroppedLines, None, Block]:
        """Stops after a header with other columns, and returns the lines that follow it."""
        lines, numbers = block.lines(), block.numbers()
        is_row = arrays.matching(lines, self._dialect.row_pattern(self._width, padded=is_bare))
        headers = self._later_headers.among(lines)
        is_row[list(headers)] = False
        is_blank = arrays.to_numpy(pc.binary_length(lines)) == 1
        is_row &= ~is_blank
        is_other = np.zeros(len(lines), bool)
        mended: dict[int, str] = {}
        following, end, header = 0, len(lines), self._header
        for row in map(int, np.flatnonzero(~is_row & ~is_blank)):
            if row < following:
                continue
            if row in headers:
                is_blank[row] = True
                if (headers[row].dialect, headers[row].names) == (header.dialect, header.names):
                    continue
                end, header = row + 1, headers[row]
                is_row[end:] = is_blank[end:] = False
                break
            cells, following = self._cells_from(lines, row, is_last, wanted)
            is_row[row:following] = is_blank[row:following] = False
            if following > len(lines):
                self._open_row = _lines_from(block, lines, row)
            elif cells is not None and self._is_whole(cells, block.unterminated):
                mended[row] = self._dialect.join((cells + [None] * self._width)[: self._width])
            elif cause := self._fault(lines[row].as_py(), cells, block.unterminated):
                yield damaged([numbers[row]], cause)
            else:
                is_other[row] = True
        yield skipped(numbers[is_blank])
        yield OtherLines(numbers[is_other], arrays.kept(lines, is_other))
        is_row[list(mended)] = True
        if is_row.any():
            rows = arrays.kept(arrays.replaced(lines, mended), is_row)
            yield self._parse_rows(rows, numbers[is_row], wanted, is_bare)
        if header is not self._header:
            self._use(header)
            first_rows = [self._dialect.split(it) or [] for it in lines[end : end + SAMPLE_ROWS].to_pylist()]
            self._short_rows = ShortRows(header.names[: self._width], first_rows, wanted)
        return _lines_from(block, lines, end)

    def _is_whole(self, cells: list[str | None], is_last: bool) -> bool:
        if len(cells) >= self._width:
            return not any(cells[self._width :])
        is_remark = not any(cells) or (cells[0] or "").startswith(("#", "at "))
        return not is_remark and self._short_rows.is_whole(cells, is_last)

    def _cells_from(
        self, lines: pa.Array, row: int, is_last: bool, wanted: Wanted
    ) -> tuple[list[str | None] | None, int]:
        """The cells of the record that starts at `row`, and the row after it, which may be past the block."""
        record = lines[row].as_py()
        cells = self._dialect.split(record)
        if cells is not None or (so_far := self._dialect.split(record + '"')) is None:
            return cells, row + 1
        width = len(so_far)
        holds_rows, events = False, 0
        for end in range(row + 1, row + MOST_LINES_IN_A_ROW):
            if end == len(lines):
                return None, row + 1 if is_last else end + 1
            record += (line := lines[end].as_py())
            closing = self._dialect.split('"' + line)
            more = closing or self._dialect.split(f'"{line}"')
            holds_rows |= self._is_whole_row(line)
            # Two stray quotes would make one cell of all the rows between them.
            events += (is_event := self._is_event(line, wanted))
            if is_event and (closing or events > 1):
                break
            if not more or len(record) > LONGEST_LINE or (holds_rows and self._opens_a_quote(line)):
                break
            width += len(more) - 1
            if closing and width == len(self._header.names):
                return self._dialect.split(record), end + 1
            if closing or width > len(self._header.names):
                break
        return None, row + 1

    def _is_whole_row(self, line: str) -> bool:
        if line.count(self._dialect.delimiter) < self._width - 1 or line.count('"') % 2:
            return False
        return len(self._dialect.split(line) or ()) == len(self._header.names)

    def _is_event(self, line: str, wanted: Wanted) -> bool:
        """Whether it is a row with an action, if its quotes are only text."""
        cells = self._dialect.split(line) or line.split(self._dialect.delimiter)
        places = [place for name, place in self._places.items() if wanted.columns.get(name) == "action"]
        if places and any(
            place < len(cells) and action_of(cells[place] or "") is not None for place in places
        ):
            return len(cells) >= min(self._width, 4)
        # Where a mapping says what the action is, a row is told by its shape.
        shapes = {_shape(row[0]) for row in self._first_rows[:10] if row}
        return (
            len(cells) == len(self._header.names) > 2
            and _shape(cells[0]) in shapes
            and "0" in _shape(cells[0])
        )

    def _opens_a_quote(self, line: str) -> bool:
        """A torn row's open quote must not swallow the rows up to the next quoted field."""
        before, quote, _ = line.partition('"')
        return bool(quote) and (
            before.rstrip(" ").endswith(self._dialect.delimiter) or self._is_whole_row(line)
        )

    def _fault(self, line: str, cells: list[str | None] | None, is_last: bool) -> str | None:
        """None for a line that is no row at all."""
        is_remark = line.startswith(("#", "\tat ", "  ")) or (cells is not None and not any(cells))
        if is_remark or (self._dialect.delimiter not in line and not is_last and line[0] != '"'):
            return None
        if wrapped_object(re.sub(PREFIX, "", line)):
            return None
        if cells is None:
            return OPEN_QUOTE
        return f"the row has {counted(len(cells), 'field')}, not {self._width}"

    def _parse_rows(self, rows: pa.Array, numbers: Ints, wanted: Wanted, trim: bool) -> Records:
        data, offsets = arrays.uncut(rows)
        table = self._parse(data, wanted, max(2**20, 2 * int(np.diff(offsets).max())), quoted=True)
        return Records(numbers, self._fields(table, wanted, trim), written=lambda: rows, has_every_field=True)

    def _parse(self, data: object, wanted: Wanted, block_size: int, quoted: bool = False) -> pa.Table:
        names = (wanted.fields | wanted.payloads) & self._places.keys()
        types = {str(self._places[name]): NAMES if name in wanted.names else pa.string() for name in names}
        return pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=[*map(str, range(self._width))], block_size=block_size),
            pyarrow.csv.ParseOptions(
                delimiter=self._dialect.delimiter, newlines_in_values=quoted, ignore_empty_lines=not quoted
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=types or {"0": pa.string()},
                include_columns=list(types) or ["0"],
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )

    def _fields(self, table: pa.Table, wanted: Wanted, trim: bool) -> dict[str, pa.Array]:
        fields = {self._header.names[int(place)]: arrays.whole(table[place]) for place in table.column_names}
        if trim:
            fields = {name: arrays.per_name(values, _trimmed) for name, values in fields.items()}
        if self._dialect.delimiter == ";":
            fields |= {
                name: arrays.per_name(fields[name], _with_point) for name in wanted.payloads & fields.keys()
            }
        return fields


def _lines_from(block: Block, lines: pa.Array, row: int) -> Block:
    rest = arrays.uncut(lines[row:])[0].to_pybytes()
    return Block(rest, block.first_line + row, len(lines) - row, block.unterminated)


def _shape(cell: str | None) -> str:
    return re.sub(r"\d+", "0", cell or "")


def _with_point(cells: pa.Array) -> pa.Array:
    """A spreadsheet separates fields with semicolons where numbers have a decimal comma."""
    return pc.replace_substring_regex(cells, r"^(-?[0-9]+),([0-9]+)$", r"\1.\2")


def _trimmed(cells: pa.Array) -> pa.Array:
    data = np.frombuffer(arrays.uncut(cells)[0], np.int8)
    # Bytes beyond ASCII are negative here.
    if not len(data) or data.min() > ord(" "):
        return cells
    return arrays.not_empty(pc.utf8_trim_whitespace(cells))
