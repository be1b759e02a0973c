"""Joins the long lines that a container runtime wrote in parts.

A joined line keeps the wrapper and the number of its first part, so it reads as if it had never been split.
Standard output and standard error are split apart from each other, and their parts may alternate.
"""

import json
import re
from collections.abc import Callable, Collection, Generator, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.arrays import Mask
from auditor.logs.dropped import DroppedLines, damaged
from auditor.logs.files.blocks import LONGEST_LINE, Block, Blocks
from auditor.logs.files.blocks import blocks as in_blocks

UNFINISHED = "the container runtime split this line, and its last part is missing"
CRI_PREFIX = r"\d{4}-\d\d-\d\dT\S+ (stdout|stderr) ([PF])(?::\S*)?"

_CRI = re.compile(rf"^{CRI_PREFIX}(?: |$)", re.MULTILINE)
_DOCKER = re.compile(r'^\{(?=.*"log": ?").*"stream": ?"std(?:out|err)"', re.MULTILINE)
_DOCKER_TEXT = r'"log": ?"(?:[^"\\]|\\.)*'
_DOCKER_LINE_END = re.compile(r'\\n"[,}]')
_DOCKER_PART = 16_000


@dataclass(frozen=True, slots=True)
class Part:
    stream: str
    text: str
    is_last: bool


class Wrapper(Protocol):
    def may_go_on(self, lines: pa.Array) -> Mask: ...

    def part(self, line: str) -> Part | None: ...

    def joined(self, first: str, text: str) -> str: ...


class Cri:
    """`TIME STREAM P text` goes on, and `TIME STREAM F text` is the last part."""

    def may_go_on(self, lines: pa.Array) -> Mask:
        return arrays.matching(lines, r"^\S+ std(?:out|err) P")

    def part(self, line: str) -> Part | None:
        found = _CRI.match(line)
        return Part(found[1], line[found.end() : -1], found[2] == "F") if found else None

    def joined(self, first: str, text: str) -> str:
        time, stream, _ = first.split(" ", 2)
        return f"{time} {stream} F {text}\n"


@dataclass(frozen=True)
class Docker:
    """Only the last part's `log` ends with a line feed."""

    shortest_part: int
    """A log shipper may have taken off all line feeds, and then only its length shows that a line goes on."""

    def may_go_on(self, lines: pa.Array) -> Mask:
        return ~arrays.matching(lines, rf'{_DOCKER_TEXT}\\n"')

    def part(self, line: str) -> Part | None:
        try:
            record = json.loads(line, strict=False)
        except (ValueError, RecursionError):
            return None
        match record:
            case {"log": str(text), "stream": str(stream)}:
                is_short = len(text.encode(errors="replace")) < self.shortest_part
                return Part(stream, text, is_short or text.endswith("\n"))
        return None

    def joined(self, first: str, text: str) -> str:
        return json.dumps(json.loads(first, strict=False) | {"log": text}, separators=(",", ":")) + "\n"


Rests = Callable[[Collection[str]], Iterable[str]]
"""For the streams whose last line is not finished when the file ends, the lines that hold its other parts."""


def wrapper_of(head: str) -> Wrapper | None:
    if " std" in head and _CRI.search(head):
        return Cri()
    if '"stream"' in head and _DOCKER.search(head):
        return Docker(0 if _DOCKER_LINE_END.search(head) else _DOCKER_PART)
    return None


def with_lines_joined(blocks: Blocks, head: str, wrapper: Wrapper, rests: Rests) -> tuple[Blocks, str]:
    """The blocks, and the start of the file."""
    start = _joined(in_blocks([head.encode()], ""), wrapper, rests)
    text = "".join(it.data.decode() for it in start if isinstance(it, Block))
    return _joined(blocks, wrapper, rests), text or head


def _joined(blocks: Blocks, wrapper: Wrapper, rests: Rests) -> Blocks:
    """From a line that is not finished on, lines wait for the next block, so that they stay in order."""
    waiting: Block | None = None
    for block in blocks:
        if isinstance(block, DroppedLines):
            if waiting:
                yield from _whole_lines(waiting, wrapper, may_wait=False)
            waiting = None
            yield block
            continue
        may_wait = not block.unterminated and (not waiting or len(waiting.data) < LONGEST_LINE)
        if waiting:
            numbers = np.concatenate([waiting.numbers(), block.numbers()])
            block = Block.numbered(waiting.data + block.data, numbers, block.unterminated)
        waiting = yield from _whole_lines(block, wrapper, may_wait)
    if waiting:
        yield from _whole_lines(_with_rests(waiting, wrapper, rests), wrapper, may_wait=False)


def _with_rests(last: Block, wrapper: Wrapper, rests: Rests) -> Block:
    """They are all joined to lines of the block, so the numbers that they get here are never seen."""
    streams = {it.stream for it in _splits(last.lines(), wrapper) if not it.is_finished}
    lines = list(rests(streams))
    numbers = np.pad(last.numbers(), (0, len(lines)), "edge")
    return Block.numbered(last.data + "".join(lines).encode(), numbers)


def _whole_lines(
    block: Block, wrapper: Wrapper, may_wait: bool
) -> Generator[Block | DroppedLines, None, Block | None]:
    """Returns the lines that must wait."""
    lines, numbers = block.lines(), block.numbers()
    splits = _splits(lines, wrapper)
    if not splits:
        yield block
        return None
    end = len(lines)
    for split in reversed(splits) if may_wait else ():
        end = split.rows[0] if not split.is_finished or split.rows[-1] >= end else end
    is_kept, whole = np.arange(len(lines)) < end, {}
    for split in (it for it in splits if it.rows[0] < end):
        is_kept[split.rows[split.is_finished :]] = False
        if split.is_finished:
            whole[split.rows[0]] = wrapper.joined(lines[split.rows[0]].as_py(), "".join(split.texts))
        else:
            yield damaged([numbers[split.rows[0]]], UNFINISHED)
    if is_kept.any():
        kept = arrays.kept(arrays.replaced(lines, whole), is_kept)
        yield Block.numbered(arrays.uncut(kept)[0].to_pybytes(), numbers[is_kept])
    if end == len(lines):
        return None
    return Block.numbered(arrays.uncut(lines[end:])[0].to_pybytes(), numbers[end:])


@dataclass(slots=True)
class Split:
    stream: str
    rows: list[int]
    texts: list[str]
    is_finished: bool = False


def _splits(lines: pa.Array, wrapper: Wrapper) -> list[Split]:
    """In the order of their first parts."""
    splits: list[Split] = []
    unfinished: dict[str, Split] = {}
    row = 0
    for start in map(int, np.flatnonzero(wrapper.may_go_on(lines))):
        row = max(row, start)
        while row < len(lines) and (row == start or unfinished):
            if (part := wrapper.part(lines[row].as_py())) and (part.stream in unfinished or not part.is_last):
                if part.stream not in unfinished:
                    splits.append(unfinished.setdefault(part.stream, Split(part.stream, [], [])))
                split = unfinished.pop(part.stream) if part.is_last else unfinished[part.stream]
                split.rows.append(row)
                split.texts.append(part.text)
                split.is_finished = part.is_last
            row += 1
    return splits
