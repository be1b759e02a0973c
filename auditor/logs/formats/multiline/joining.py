"""Which lines form a record. A record that may go on waits for the next block."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Ints, Mask
from auditor.logs.dropped import DroppedLines, broken_off
from auditor.logs.events import RecordLayout
from auditor.logs.files.blocks import LONGEST_LINE, Block, Blocks
from auditor.logs.formats.multiline.layout import OwnLines, own_lines

LONGEST_RECORD = LONGEST_LINE
LONGEST_PAUSE = 1000
"""How many lines of other writers may stand between two lines of a record."""
TOO_LONG = f"the record is longer than {LONGEST_RECORD // 2**20} MiB: check starts in the mapping"


@dataclass(frozen=True)
class Joined:
    """Lines, in the file's order."""

    numbers: Ints
    written: pa.Array
    own: OwnLines
    first_rows: Ints
    """For each line, the row at which its record begins. A line that follows no start is a record itself."""
    is_last: bool = False
    """The file ends with them."""
    unterminated: bool = False

    @cached_property
    def is_first(self) -> Mask:
        is_first: Mask = self.first_rows == np.arange(len(self.numbers))
        return is_first

    def records(self, texts: pa.Array) -> pa.Array:
        """`texts` has one for each line."""
        if self.is_first.all():
            return texts
        if (np.diff(self.first_rows) < 0).any():
            texts = texts.take(arrays.from_numpy(np.argsort(self.first_rows, kind="stable")))
        ends = np.cumsum(np.bincount(self.first_rows)[np.flatnonzero(self.is_first)])
        lists = pa.ListArray.from_arrays(arrays.from_numpy(np.append(0, ends).astype(np.int32)), texts)
        return pc.ascii_rtrim(pc.binary_join(lists, arrays.text("\n")), "\r\n ")

    def only(self, chosen: Mask) -> "Joined":
        """Whole records."""
        own = OwnLines(
            arrays.kept(self.own.text, chosen), self.own.writers[chosen], self.own.is_start[chosen]
        )
        first_rows = (np.cumsum(chosen) - 1)[self.first_rows[chosen]]
        written, unterminated = arrays.kept(self.written, chosen), self.unterminated and bool(chosen[-1])
        return Joined(self.numbers[chosen], written, own, first_rows, self.is_last, unterminated)


def joined(blocks: Blocks, layout: RecordLayout) -> Iterator[Joined | DroppedLines]:
    waiting: Block | None = None
    lost: list[int] = []
    for block in blocks:
        if isinstance(block, DroppedLines):
            lost += block.lines
            yield block
            continue
        if waiting:
            numbers = np.concatenate([waiting.numbers(), block.numbers()])
            block = Block.numbered(waiting.data + block.data, numbers, block.unterminated)
        lost = sorted(line for line in lost if line > block.first_line)
        waiting = yield from _finished(block, layout, lost, is_last=block.unterminated)
    if waiting:
        yield from _finished(waiting, layout, sorted(lost), is_last=True)


def _finished(
    block: Block, layout: RecordLayout, lost: list[int], is_last: bool
) -> Generator[Joined | DroppedLines, None, Block | None]:
    """Returns the lines that must wait."""
    written, numbers = block.lines(), block.numbers()
    own, rows = own_lines(written, layout), np.arange(block.count)
    first_rows = _first_rows(numbers, own, lost)
    _, offsets = arrays.uncut(written)
    is_huge = np.zeros(block.count, bool)
    is_huge[first_rows[offsets[1:] - offsets[first_rows] > LONGEST_RECORD + 1]] = True
    yield from (broken_off(int(line), TOO_LONG) for line in numbers[is_huge])
    is_kept, end = ~is_huge[first_rows], block.count
    if not is_last:
        recent = rows[numbers >= numbers[-1] - LONGEST_PAUSE][::-1]
        latest = recent[np.unique(own.writers[recent], return_index=True)[1]]
        end = first_rows[latest[is_kept[latest]]].min(initial=end)
    if (is_done := is_kept & (first_rows < end)).any():
        yield Joined(numbers, written, own, first_rows, is_last, block.unterminated).only(is_done)
    if not (waits := is_kept & ~is_done).any():
        return None
    return Block.numbered(arrays.uncut(arrays.kept(written, waits))[0].to_pybytes(), numbers[waits])


def _first_rows(numbers: Ints, own: OwnLines, lost: list[int]) -> Ints:
    """A record ends at a damaged line, which may have been the start of another."""
    order = np.argsort(own.writers, kind="stable")
    lines, is_start = numbers[order], own.is_start[order]
    breaks = (np.diff(own.writers[order], prepend=-2) != 0) | (np.diff(lines, prepend=0) > LONGEST_PAUSE + 1)
    breaks |= np.diff(np.searchsorted(lost, lines, "right"), prepend=0) != 0
    places = np.arange(len(order))
    latest = np.maximum.accumulate(np.where(is_start | breaks, places, 0))
    first_rows = np.empty(len(order), np.int64)
    first_rows[order] = order[np.where(is_start[latest], latest, places)]
    return first_rows
