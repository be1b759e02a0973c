"""Says why a rule of a mapping took no line."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import compress

import pyarrow as pa

from auditor import arrays
from auditor.logs.events import FileInfo
from auditor.logs.files.discovery import LogFile
from auditor.logs.formats.multiline.again import raw_records
from auditor.logs.mapping.config import Rule
from auditor.logs.mapping.patterns import Pattern

_FILES = 3
_LINES = 500
_LONGEST_PATTERN = 500

Logs = Sequence[tuple[LogFile, FileInfo]]


def why_idle(rule: Rule, logs: Logs) -> str:
    """`logs` are those that the rule's source read. Empty if their first lines give no clue."""
    if not logs:
        return "its source reads none of these files"
    if not rule.line or rule.when:
        return ""
    read = [
        (file, set(info.skipped_sample), raw_records(file, info, range(_LINES)))
        for file, info in logs[:_FILES]
    ]
    places = [
        (f"{file.name}:{number}", number in skipped) for file, skipped, lines in read for number in lines
    ]
    texts = arrays.texts([text.rstrip(" ") for _, _, lines in read for text in lines.values()])
    written = rule.line.written

    def found(regex: str) -> Iterator[tuple[str, bool]]:
        with suppress(pa.ArrowInvalid):  # Cut inside a group or an escape.
            yield from (places[row] for row in arrays.matching(texts, regex).nonzero()[0])

    for place, _ in found(written):
        return f"an earlier rule takes {place}; see `events`"
    for place, _ in found(f"(?s){written}"):
        return f"{place} matches with (?s) in front, which lets . match the end of a line"
    for (file, info), (_, _, lines) in zip(logs, read, strict=False):
        if not info.layout and (line := _first_of_several(rule.line, lines)):
            return f"it matches from {file.name}:{line} over several lines: give its source starts = '...'"
    for end in range(min(len(written) - 1, _LONGEST_PATTERN), 0, -1):
        if _is_telling(written[:end]):
            for place in (place for place, is_skipped in found(written[:end]) if is_skipped):
                return f"{place} matches all that comes before '{written[end:]}'"
    return ""


def _first_of_several(pattern: Pattern, lines: dict[int, str]) -> int | None:
    """A line that matches together with the indented lines after it."""
    records: dict[int, str] = {}
    for number, text in lines.items():
        if records and text[:1].isspace():
            records[next(reversed(records))] += f"\n{text}"
        else:
            records[number] = text
    found = arrays.matching(arrays.texts([*records.values()]), f"(?s){pattern.regex}")
    return next(compress(records, found), None)


def _is_telling(regex: str) -> bool:
    """Valid, and not found in just anything."""
    try:
        return Pattern.parse(regex).search_one("") is None
    except ValueError:
        return False
