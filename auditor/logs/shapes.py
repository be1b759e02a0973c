"""Groups the lines that gave no event by their shape, to show what a mapping has missed."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from auditor.logs.excerpts import raw_lines
from auditor.logs.files import LogFile

MOST_LINES = 20_000

_VARYING = re.compile(r"\b[0-9a-fA-F]*[0-9][0-9a-fA-F]*(?:[-:.,/T][0-9a-fA-F]+)*\b|[0-9]+")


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
            shape = _VARYING.sub("#", " ".join(text[:300].split()))
            counts[shape] += 1
            places.setdefault(shape, (file.name, number))
    return [Shape(text, count, *places[text]) for text, count in counts.most_common()]
