"""A record may be written line by line, so its file may be rotated in the middle of one.

The record is read in the rotation where it begins, and its other lines are taken off the next.
"""

from dataclasses import replace

import numpy as np

from auditor import arrays
from auditor.logs.events import RecordLayout
from auditor.logs.files import content
from auditor.logs.files.blocks import Block, Blocks, blocks, cleaned
from auditor.logs.files.discovery import LogFile
from auditor.logs.files.overlaps import last_copied_line
from auditor.logs.files.split_rotations import with_whole_lines, without_lines
from auditor.logs.formats.multiline.layout import own_lines


def with_whole_records(lines: Blocks, file: LogFile, layout: RecordLayout) -> Blocks:
    if file.previous and (rest := _rest(file, layout)):
        lines = without_lines(lines, rest.numbers().tolist())
    last = 0
    for block in lines:
        last = int(max([last, *(block.numbers() if isinstance(block, Block) else block.lines)[-1:]]))
        yield block
    if file.following and (rest := _rest(replace(file.following, previous=file), layout)):
        yield Block(rest.data, last + 1, rest.count)


def _rest(file: LogFile, layout: RecordLayout) -> Block | None:
    """Its lines before the first start, if they are within its head."""
    head = content.head(file, layout.encoding)
    whole, _ = with_whole_lines(blocks([head], file.name), cleaned(head).decode(), file, layout.encoding)
    first = next((it for it in whole if isinstance(it, Block)), None)
    if not first or first.unterminated:
        return None
    count = int(np.append(own_lines(first.lines(), layout).is_start, True).argmax())
    if not count or last_copied_line(file, layout.encoding):
        return None
    return Block.numbered(arrays.uncut(first.lines()[:count])[0].to_pybytes(), first.numbers()[:count])
