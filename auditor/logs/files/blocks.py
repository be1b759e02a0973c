"""Text in blocks of whole lines, which know their line numbers."""

import re
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.arrays import Ints, Mask
from auditor.errors import AuditorError, Position
from auditor.logs.dropped import DroppedLines, Fate, damaged
from auditor.logs.files.content import AS_WINDOWS_1252, HOLE, CutShortError

LONGEST_LINE = 16 * 2**20
ENDLESS_LINE = 256 * 2**20
LARGEST_PIECE = LONGEST_LINE * 15 // 16
TOO_LONG = f"the line is longer than {LONGEST_LINE // 2**20} MiB"
ZEROS = "zeros stand here in place of lines that were lost, as after a crash"

_NEWLINE = ord("\n")
_PART = 2**18
_RECENT = 2**16
_LAST_WORDS = re.compile(rb"\w+\W{1,3}\w+\Z")
COLOUR = r"\x1b\[[0-9;]*[mK]"
_STRAY_ZEROS = re.compile(rb"^\0+|\0+(?=\r?$)", re.MULTILINE)
# PowerShell's >> appends UTF-16 to a file in any encoding.
_UTF_16 = re.compile(rb"(?:\xff\xfe)?((?:[^\0]\0){8,})")
_COLOUR = re.compile(COLOUR.encode())


@dataclass(frozen=True, slots=True)
class Block:
    data: bytes
    """Valid UTF-8, in which every line ends with a line feed."""
    first_line: int
    count: int
    unterminated: bool = False
    """The file ends here, and its last line had no line feed of its own."""
    with_gaps: Ints | None = None
    """The lines' numbers, where they are not consecutive."""

    @classmethod
    def numbered(cls, data: bytes, numbers: Ints, unterminated: bool = False) -> "Block":
        return cls(data, int(numbers[0]), len(numbers), unterminated, numbers)

    def numbers(self) -> Ints:
        if self.with_gaps is not None:
            return self.with_gaps
        return np.arange(self.first_line, self.first_line + self.count)

    def lines(self) -> pa.Array:
        """Each with its line feed."""
        ends = (np.flatnonzero(is_end) + (start + 1) for start, is_end in _line_feeds(self.data))
        return arrays.cut(self.data, np.concatenate([np.zeros(1, np.int64), *ends]))


Blocks = Iterable[Block | DroppedLines]


def blocks(pieces: Iterable[bytes], name: str) -> Blocks:
    """Every line is in a block or is damaged. Pieces should be of about LARGEST_PIECE at most."""
    line = 1
    unfinished: list[bytes | memoryview] = []
    length = 0
    recent = b""
    try:
        for piece in pieces:
            start, end = 0, piece.rfind(b"\n") + 1
            if end and length + piece.find(b"\n") > LONGEST_LINE:
                yield damaged([line], TOO_LONG)
                line, start, unfinished = line + 1, piece.find(b"\n") + 1, []
            if end > start:
                is_whole = not length and end - start == len(piece)
                data = piece if is_whole else b"".join([*unfinished, memoryview(piece)[start:end]])
                line = yield from _around_holes(data, line)
                recent = (recent + cleaned(data[-_RECENT:]))[-_RECENT:]
            if end:
                unfinished, length = [], 0
            length += len(piece) - end
            if length <= LONGEST_LINE:
                unfinished.append(piece[end:])
            elif length > ENDLESS_LINE:
                raise endless(name, line)
    except CutShortError as error:
        yield error.damage(line)
        return
    if length > LONGEST_LINE:
        yield damaged([line], TOO_LONG)
    elif length and _breaks_off(b"".join(unfinished), recent):
        yield damaged([line], "the last line ends in the middle of a word")
    elif length:
        yield from _around_holes(b"".join([*unfinished, b"\n"]), line, unterminated=True)


def _breaks_off(last: bytes, recent: bytes) -> bool:
    """Its last two words were seen before, but only with more to the second: `sending DISCON`.

    Such a line would parse, and show a label or a session that never was.
    """
    if not (ending := _LAST_WORDS.search(last[-200:])):
        return False
    following = re.findall(rb"(?<!\w)" + re.escape(ending[0]) + rb"(\w?)", recent)
    return bool(following) and all(following)


def endless(name: str, line: int) -> AuditorError:
    return AuditorError(
        f"this line goes on for more than {ENDLESS_LINE // 2**20} MiB",
        Position(name, line),
        "check that the file is a log with one event a line",
    )


def hole(line: int, is_inside_line: bool) -> DroppedLines:
    """Zeros between whole lines may hide nothing, so they are no damage. They still excuse lost lines."""
    return DroppedLines(Fate.DAMAGED if is_inside_line else Fate.SKIPPED, 1, [line], ZEROS, is_unbounded=True)


def _around_holes(
    data: bytes, line: int, unterminated: bool = False
) -> Generator[Block | DroppedLines, None, int]:
    """Returns the next line's number. What follows zeros on their line was written after the restart."""
    *before_holes, last = data.split(HOLE) if b"\0" in data else [data]
    for part in before_holes:
        if whole := part[: part.rfind(b"\n") + 1]:
            yield (block := _block(whole, line))
            line += block.count
        yield hole(line, is_inside_line=len(whole) < len(part))
    yield (block := _block(last, line, unterminated))
    return line + block.count


def _block(data: bytes, first_line: int, unterminated: bool = False) -> Block:
    data = cleaned(data)
    count = sum(int(np.count_nonzero(is_end)) for _, is_end in _line_feeds(data))
    return Block(data, first_line, count, unterminated)


def _line_feeds(data: bytes) -> Iterator[tuple[int, Mask]]:
    """In parts that stay in the processor's cache."""
    chars = np.frombuffer(data, np.uint8)
    return ((start, chars[start : start + _PART] == _NEWLINE) for start in range(0, len(chars), _PART))


def cleaned(data: bytes) -> bytes:
    """Valid UTF-8 with no CRLF, no colour codes, no zeros around a line, and no byte-order marks."""
    if b"\0" in data:
        data = _UTF_16.sub(lambda found: found[1].replace(b"\0", b""), data)
        data = _STRAY_ZEROS.sub(b"", data)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
    if b"\x1b" in data:
        data = _COLOUR.sub(b"", data)
    if not data.isascii():
        data = data.decode("utf-8", AS_WINDOWS_1252).removeprefix("\ufeff").replace("\n\ufeff", "\n").encode()
    return data
