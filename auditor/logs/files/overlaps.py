"""The lines at the start of a file that repeat the end of the rotation before it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from auditor.logs.files import content
from auditor.logs.files.discovery import LogFile, is_same_rotation

EVERY_LINE = 2**39

_PIECE = 2**20
_PLACES_TRIED = 20
_ENOUGH_WITHOUT_TIMES = 3
# More are asked for, since a copy with a time can be kept safely: a violation that rests on it blames nobody.
_ENOUGH_IN_ONE_SECOND = 8
_LINES_SAMPLED = 100
_TIME = re.compile(rb"(\d:\d\d:\d\d|(?<![\w.])1\d{9})(?:\.|,(?=\d{3}(?![\w,-])))?(\d*)")


class _Match(NamedTuple):
    """How far the text of two files is the same."""

    size: int
    lines: int
    earlier_ended: bool
    later_ended: bool


def last_copied_line(file: LogFile, encoding: str | None, first_event: int = 0) -> int:
    """0 if there is no overlap, and EVERY_LINE if the file holds nothing new.

    The lines above that of the `first_event` may be a banner, which differs from file to file.
    """
    if (earlier := file.previous) is None:
        return 0
    head = content.head(file, encoding)
    same = _match(_text(earlier, encoding, 0), _text(file, encoding, 0))
    if content.is_parquet(head):
        return EVERY_LINE * (same.earlier_ended and same.later_ended)
    head = head.replace(b"\r", b"")

    def places_of(start: int) -> list[int]:
        line = head[start : head.find(b"\n", start) + 1]
        return list(islice(_places_of(line, earlier, encoding), _PLACES_TRIED)) if line.strip() else []

    def end_of_copy(start: int, places: Sequence[int]) -> int:
        matches = (_match(_text(earlier, encoding, it), _text(file, encoding, start)) for it in places)
        found = next((it for it in matches if it.earlier_ended or it.later_ended), None)
        if not (found and found.lines):
            return 0
        copied = head[start : start + found.size].splitlines()
        if not (is_too_much_for_chance(copied, may_have_header=not start) or is_same_rotation(earlier, file)):
            return 0
        return EVERY_LINE if found.later_ended else head.count(b"\n", 0, start) + found.lines

    if same.earlier_ended or same.later_ended:
        return end_of_copy(0, [0])
    if same.size >= len(head):
        return 0
    # What the two begin with is a header, and the copied lines would follow it.
    start = head.rfind(b"\n", 0, same.size) + 1
    below_banner = len(head) - len(head.split(b"\n", max(0, first_event - 1))[-1])
    if below_banner <= start or first_event > head.count(b"\n"):
        return end_of_copy(start, places_of(start))
    # Any copy with events holds the first one, so files that share nothing are searched only once.
    if not (places := places_of(below_banner)):
        return 0
    return end_of_copy(start, places_of(start)) or end_of_copy(below_banner, places)


def is_too_much_for_chance(lines: Sequence[bytes], may_have_header: bool = False) -> bool:
    """Whether these lines, found twice, must be a copy. A program may repeat a few within one second."""
    distinct = list(islice(dict.fromkeys(lines), _LINES_SAMPLED))
    times = {found for line in distinct if (found := tuple(_TIME.findall(line)))}
    if len(times) > 1 or any(fraction.strip(b"0") for found in times for _, fraction in found):
        return True
    if any(len(set(found)) >= _ENOUGH_IN_ONE_SECOND for found in times):  # A JSON array on one line.
        return True
    return len(distinct) - may_have_header >= (_ENOUGH_IN_ONE_SECOND if times else _ENOUGH_WITHOUT_TIMES)


def _text(file: LogFile, encoding: str | None, start: int) -> Iterator[bytes]:
    """With no carriage returns, since a copy may have other line ends."""
    with suppress(content.CutShortError):
        for piece in (it.replace(b"\r", b"") for it in content.utf8(file, encoding, _PIECE)):
            if max(0, start) < len(piece):
                yield piece[max(0, start) :]
            start -= len(piece)


def _places_of(line: bytes, file: LogFile, encoding: str | None) -> Iterator[int]:
    wanted, tail, offset = b"\n" + line, b"\n", 0
    for piece in _text(file, encoding, 0):
        text, found = tail + piece, -1
        while (found := text.find(wanted, found + 1)) >= 0:
            yield offset - len(tail) + found + 1
        tail, offset = text[-len(line) :], offset + len(piece)


def _match(earlier: Iterator[bytes], later: Iterator[bytes]) -> _Match:
    one = other = b""
    size = lines = 0
    is_in_line = False
    while True:
        one, other = one or next(earlier, b""), other or next(later, b"")
        if not (one and other):
            # The earlier file's last line may lack only its line feed.
            return _Match(size, lines + (is_in_line and not one and other[:1] in b"\n"), not one, not other)
        length = min(len(one), len(other))
        if one[:length] != other[:length]:
            length = next(place for place in range(length) if one[place] != other[place])
            return _Match(size + length, lines + one.count(b"\n", 0, length), False, False)
        is_in_line = one[length - 1] != ord("\n")
        size, lines, one, other = (
            size + length,
            lines + one.count(b"\n", 0, length),
            one[length:],
            other[length:],
        )
