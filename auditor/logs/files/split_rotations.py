"""A line that a container runtime split may begin in one rotation and end in the next.

It is read in the rotation where it begins, and its other parts are taken off the next.
"""

import re
from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from auditor import arrays
from auditor.logs.files import content
from auditor.logs.files.blocks import Block, Blocks, cleaned
from auditor.logs.files.discovery import LogFile
from auditor.logs.files.overlaps import last_copied_line
from auditor.logs.files.split_lines import Part, Wrapper, with_lines_joined, wrapper_of

_LINES_SAMPLED = 200


def with_whole_lines(blocks: Blocks, head: str, file: LogFile, encoding: str | None) -> tuple[Blocks, str]:
    """The same blocks and the same start of the file, unless that shows a container's log."""
    if not (wrapper := wrapper_of(head)):
        return blocks, head
    if file.previous and _may_begin_in_a_line(_first_lines(file, encoding), wrapper):
        streams = _unfinished_streams(file.previous, encoding, wrapper)
        if rests := _rests(file, encoding, wrapper, streams):
            blocks, parts = without_lines(blocks, list(rests)), set(rests.values())
            head = "\n".join(it for it in head.split("\n") if it + "\n" not in parts) or head

    def rests_in_next(streams: Collection[str]) -> Iterable[str]:
        if not (streams and file.following):
            return ()
        return _rests(replace(file.following, previous=file), encoding, wrapper, streams).values()

    return with_lines_joined(blocks, head, wrapper, rests_in_next)


def _may_begin_in_a_line(lines: list[str], wrapper: Wrapper) -> set[str]:
    """The streams whose first line begins like no later one. Seldom must the rotation before be read."""
    firsts, later = dict[str, str](), set[str]()
    last_parts: dict[str, Part] = {}
    for line in lines[:_LINES_SAMPLED]:
        if part := wrapper.part(line):
            before, last_parts[part.stream] = last_parts.get(part.stream), part
            opening = re.sub(r"\d", "0", part.text[:8])
            if not before:
                firsts[part.stream] = opening
            elif before.is_last:
                later.add(opening)
    return {stream for stream, opening in firsts.items() if opening not in later}


def _unfinished_streams(file: LogFile, encoding: str | None, wrapper: Wrapper) -> set[str]:
    recent = deque[bytes](maxlen=2)
    try:
        recent.extend(content.utf8(file, encoding, content.HEAD_BYTES))
    except content.CutShortError:
        return set()
    lines = cleaned(b"".join(recent)).decode().rsplit("\n", _LINES_SAMPLED + 1)[-_LINES_SAMPLED:]
    last_parts = {part.stream: part for line in lines if (part := wrapper.part(line + "\n"))}
    return {stream for stream, part in last_parts.items() if not part.is_last}


def _rests(file: LogFile, encoding: str | None, wrapper: Wrapper, streams: Collection[str]) -> dict[int, str]:
    """By number, the first lines of each of these streams, up to a last part."""
    lines, rests = _first_lines(file, encoding), dict[int, str]()
    unfinished = _may_begin_in_a_line(lines, wrapper).intersection(streams)
    if not unfinished or last_copied_line(file, encoding):
        return rests
    for number, line in enumerate(lines, 1):
        if (part := wrapper.part(line)) and part.stream in unfinished:
            rests[number] = line
            unfinished -= {part.stream} if part.is_last else set()
        if not unfinished:
            break
    return rests


def _first_lines(file: LogFile, encoding: str | None) -> list[str]:
    return [line + "\n" for line in cleaned(content.head(file, encoding)).decode().split("\n")[:-1]]


def without_lines(blocks: Blocks, numbers: list[int]) -> Blocks:
    for block in blocks:
        if not isinstance(block, Block) or block.first_line > max(numbers, default=0):
            yield block
        elif (is_kept := ~np.isin(block.numbers(), numbers)).any():
            kept = arrays.uncut(arrays.kept(block.lines(), is_kept))[0].to_pybytes()
            yield Block.numbered(kept, block.numbers()[is_kept], block.unterminated)
