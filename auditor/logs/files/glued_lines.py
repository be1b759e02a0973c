"""Counts the records that lost line feeds have put on one damaged line."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pyarrow.compute as pc

from auditor import arrays
from auditor.logs.files import content
from auditor.logs.files.blocks import Block, blocks
from auditor.logs.files.discovery import LogFile

_ACTIONS = ("send", "sent", "recv", "receive", "received", "in", "out", "tx", "rx")
_NEXT_RECORD = r'\}\s*\{\s*"'


def extra_records(file: LogFile, encoding: str | None, lines: Sequence[int], labels: Collection[str]) -> int:
    """How many records these lines hold beyond one each. The line numbers ascend.

    A record has one action and one label as whole values, and in JSON its brace follows that of the last.
    """
    signs = [(_NEXT_RECORD, 0), *((_as_value(it), 1) for it in (_ACTIONS, {*labels} - {""}) if it)]
    extra, wanted = 0, np.array(lines)
    for block in blocks(content.utf8(file, encoding, content.HEAD_BYTES), file.name):
        if not isinstance(block, Block):
            continue
        if block.first_line > lines[-1]:
            break
        start, end = np.searchsorted(wanted, [block.first_line, block.first_line + block.count])
        if end > start:
            text = block.lines().take(arrays.from_numpy(wanted[start:end] - block.first_line))
            counts = [arrays.to_numpy(pc.count_substring_regex(text, sign)) - own for sign, own in signs]
            extra += int(np.max(counts, axis=0).sum())
    return extra


def _as_value(words: Iterable[str]) -> str:
    """For RE2. In a row, the next record's first cell may follow the last one at once."""
    word = f"(?i:{'|'.join(map(re.escape, sorted(words)))})"
    return rf'''"{word}\\?"\s*[^:\s]|={word}\b|[,;|\t]{word}[,;|\t\n\d]'''
