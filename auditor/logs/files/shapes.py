"""Groups the lines that gave no event by their shape, to show what a mapping has missed."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from auditor.logs.field_names import PROSE_FIELDS
from auditor.logs.files.discovery import LogFile
from auditor.logs.files.excerpts import raw_lines

MOST_LINES = 20_000

_VARYING = re.compile(r"\b[0-9a-fA-F]*[0-9][0-9a-fA-F]*(?:[-:.,/T][0-9a-fA-F]+)*\b|[0-9]+")
_PROSE = re.compile(rf'"(?:{"|".join(PROSE_FIELDS)})"\s*:\s*"(?:\\.|[^"\\])*+"', re.IGNORECASE)
_LONGEST_SHOWN_WHOLE = 100


@dataclass(frozen=True, slots=True)
class Shape:
    text: str
    """A line with # for each number, time and id."""
    count: int
    file: str
    line: int
    """Where it is first found."""


def common_shapes(lines: Iterable[tuple[LogFile, Iterable[int]]]) -> list[Shape]:
    """Of the first MOST_LINES of these lines, the most common first."""
    counts: Counter[str] = Counter()
    places: dict[str, tuple[str, int]] = {}
    room = MOST_LINES
    for file, numbers in lines:
        found = raw_lines(file, list(numbers)[:room])
        room -= len(found)
        for number, text in found.items():
            shape = _VARYING.sub("#", " ".join(_gist(text)[:300].split()))
            counts[shape] += 1
            places.setdefault(shape, (file.name, number))
    return [Shape(text, count, *places[text]) for text, count in counts.most_common()]


def _gist(line: str) -> str:
    """A long JSON record opens with what all records have, and its sentence would be cut off."""
    found = _PROSE.search(line) if line.startswith("{") and len(line) > _LONGEST_SHOWN_WHOLE else None
    return f"{{... {found[0]} ...}}" if found else line
