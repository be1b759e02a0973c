"""Reads a file's records once more, without applying any rule."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
import pyarrow.compute as pc

from auditor.errors import AuditorError
from auditor.logs.events import FileInfo, RecordLayout
from auditor.logs.files import content
from auditor.logs.files.blocks import blocks, cleaned
from auditor.logs.files.discovery import LogFile
from auditor.logs.files.excerpts import LONGEST_EXCERPT, raw_lines
from auditor.logs.files.split_lines import with_lines_joined, wrapper_of
from auditor.logs.files.split_rotations import with_whole_lines
from auditor.logs.formats.multiline.joining import LONGEST_RECORD, Joined, joined
from auditor.logs.formats.multiline.rotations import with_whole_records


def raw_records(file: LogFile, info: FileInfo, numbers: Iterable[int]) -> dict[int, str]:
    """Like `raw_lines`, but where the file has records of several lines, those that begin at these lines."""
    if not (layout := info.layout):
        return raw_lines(file, numbers)
    wanted, found = sorted({*numbers}), dict[int, str]()
    with suppress(AuditorError, OSError):
        for lines in _records(file, layout) if wanted else ():
            if (is_wanted := np.isin(lines.numbers[lines.first_rows], wanted)).any():
                chosen = lines.only(is_wanted)
                is_docker = layout.wrapper == "docker"
                texts = pc.coalesce(chosen.own.text, chosen.written) if is_docker else chosen.written
                records = chosen.records(pc.ascii_rtrim(texts, "\r\n")).to_pylist()
                firsts = chosen.numbers[chosen.is_first].tolist()
                found |= {line: it[:LONGEST_EXCERPT] for line, it in zip(firsts, records, strict=True)}
            if lines.numbers[0] > wanted[-1] or len(found) == len(wanted):
                break
    return found


def last_record_line(file: LogFile, layout: RecordLayout, line_feeds: int) -> int | None:
    """From this line on, the file may not be complete. No record lies on both sides of it."""
    recent, size = deque[bytes](), 0
    with suppress(content.CutShortError):
        for piece in content.utf8(file, layout.encoding, content.HEAD_BYTES):
            recent.append(piece)
            size += len(piece)
            while size - len(recent[0]) > LONGEST_RECORD:
                size -= len(recent.popleft())
    text = b"".join(recent)
    text = text[: text.rfind(b"\n") + 1]  # Half a line does not show which record it belongs to.
    wrapper = wrapper_of(cleaned(text[-content.HEAD_BYTES :]).decode())
    for end in (text[-content.HEAD_BYTES :], text):
        above = line_feeds - end.count(b"\n")
        whole = blocks([end], file.name)
        whole = with_lines_joined(whole, "", wrapper, lambda _: ())[0] if wrapper else whole
        lines = [it for it in joined(whole, layout) if isinstance(it, Joined)]
        if not lines:
            return None
        numbers = np.concatenate([it.numbers for it in lines])
        firsts = np.concatenate([it.numbers[it.first_rows] for it in lines])
        is_in_record = np.concatenate([it.own.is_start[it.first_rows] for it in lines])
        if is_in_record[numbers.argmax()]:
            line = numbers.max()
            while (first := firsts[numbers >= line].min()) < line:
                line = first
            return above + int(line)
    return None


def _records(file: LogFile, layout: RecordLayout) -> Iterator[Joined]:
    head = cleaned(content.head(file, layout.encoding)).decode()
    lines = blocks(content.utf8(file, layout.encoding, content.HEAD_BYTES), file.name)
    lines = with_whole_records(with_whole_lines(lines, head, file, layout.encoding)[0], file, layout)
    return (it for it in joined(lines, layout) if isinstance(it, Joined))
