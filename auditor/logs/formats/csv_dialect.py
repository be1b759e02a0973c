"""The grammar of delimited text, and the search for its header."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from auditor.logs.field_names import STEP, action_of, folded

DELIMITERS = (",", "\t", ";", "|")
TITLE_ROWS = 100

_QUOTED = r'"(?:[^"]|"")*"'


@dataclass(frozen=True)
class Dialect:
    delimiter: str

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        mark = re.escape(self.delimiter)
        blanks = rf"[^\S\n{mark}]*+"
        return re.compile(rf'{blanks}(?:"((?:[^"]++|"")*+)"{blanks}|(?!")([^\n{mark}]*+))({mark}|\n?\Z)')

    def split(self, record: str) -> list[str | None] | None:
        """The cells, with None for an empty one that has no quotes. None if the quotes do not pair up."""
        cells: list[str | None] = []
        place = 0
        while found := self._cell.match(record, place):
            cells.append(found[2].strip() or None if found[1] is None else found[1].replace('""', '"'))
            if found[3] != self.delimiter:
                return cells
            place = found.end()
        return None

    def join(self, cells: list[str | None]) -> str:
        written = ("" if cell is None else '"' + cell.replace('"', '""') + '"' for cell in cells)
        return self.delimiter.join(written) + "\n"

    def row_pattern(self, width: int, padded: bool) -> str:
        """For RE2: a line of `width` cells that Arrow reads as `split` does, but for any padding."""
        mark = rf"\x{ord(self.delimiter):02x}"
        inner, edge = rf"[^\r\n{mark}]", rf'[^\s\pZ"{mark}]'
        cell = f"{inner}*" if padded else f"(?:{_QUOTED}|{edge}(?:{inner}*{edge})?|)"
        return "^" + mark.join([cell] * width) + r"\n$"


@dataclass(frozen=True)
class Header:
    dialect: Dialect
    names: tuple[str, ...]
    line: int
    """0 where the mapping names the columns."""
    known: int = 0
    """How many of the names mean something."""


def find_header(lines: list[str], delimiter: str | None, known: Collection[str]) -> Header | None:
    """The first of the lines with the most `known` names, or failing any, with the most cells."""
    headers = []
    for dialect in map(Dialect, [delimiter] if delimiter else DELIMITERS):
        for number, line in enumerate(lines[:TITLE_ROWS], 1):
            if dialect.delimiter in line and (cells := dialect.split(line)):
                names = tuple((cell or "").strip() for cell in cells)
                headers.append(Header(dialect, names, number, len({*map(folded, names)} & {*known})))
    best = max(headers, key=lambda header: (header.known, -header.line), default=None)
    if best and best.known < 2:
        return max(headers, key=lambda header: (header.known, len(header.names), -header.line))
    return best


def header_in(line: str, known: Collection[str]) -> Header | None:
    """For a line in the middle of a file, which is far more likely a row."""
    header = find_header([line], None, known)
    if not header or header.known < min(3, len(header.names)):
        return None
    # A column may well be called step.
    return (
        None if any(it[:1].isdigit() or action_of(it) not in (None, STEP) for it in header.names) else header
    )


def likeliest_dialect(lines: list[str], width: int) -> Dialect:
    """The one that gives most lines that width. Failing any, a wrong `width` must still show as damage."""

    def fitting(dialect: Dialect) -> tuple[int, int]:
        rows = [dialect.split(line) or [] for line in lines[:TITLE_ROWS]]
        fits = sum(len(cells) >= width and not any(cells[width:]) for cells in rows)
        return fits, sum(len(cells) > 1 for cells in rows)

    return max(map(Dialect, (*DELIMITERS, " ")), key=fitting)
