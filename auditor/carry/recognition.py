"""Which of this run's logs an earlier run has read, and how far."""

import zlib
from collections.abc import Mapping, Sequence
from enum import IntEnum, auto
from itertools import islice
from pathlib import PurePosixPath
from typing import NamedTuple

from auditor.carry.fingerprint import FIRST_LINES, Fingerprint, checksums, lines_of
from auditor.carry.stored.state import KnownFile, State
from auditor.logs.files.discovery import LogFile
from auditor.logs.files.overlaps import is_too_much_for_chance

Span = tuple[int, int]
"""The earliest and the latest time in a file."""


class Relation(IntEnum):
    SAME = auto()
    GROWN = auto()
    UNVERIFIED = auto()
    """It has the head of a large file of which version 1 knew no more."""
    CHANGED = auto()
    """Lines that were read are no longer as they were."""
    OVERLAPS = auto()
    """Another file, which begins with the last lines of the known one."""


class FileMatch(NamedTuple):
    earlier: KnownFile
    relation: Relation
    lines_read_before: int


Matches = Mapping[int, FileMatch]
"""By the log's number. A new log has none."""


def recognise(
    logs: Sequence[LogFile],
    prints: Sequence[Fingerprint],
    state: State,
    spans: Mapping[int, Span],
    banners: Mapping[int, int],
) -> Matches:
    """`spans` and the lengths of `banners` are known only for logs that were read from their first line."""
    matches = _by_head(logs, prints, set(state.known_files))
    claimed = {it.earlier.head_sha256 for it in matches.values()}
    recent = [*state.last_files, *(it for it in state.older_files if it.last_lines)]
    gone = [it for it in recent if it.head_sha256 not in claimed]
    names = {_name(log.stream) for log in logs}
    for number, log in enumerate(logs):
        if number not in matches and prints[number].size:
            # Two roles may write the same lines, so a log with another name is the last resort.
            likely = [it for it in gone if _name(it.stream) == _name(log.stream)]
            likely = likely or [it for it in gone if it.timed and _name(it.stream) not in names]
            if match := _in_place_of(log, spans.get(number), banners.get(number, 0), likely):
                matches[number] = match
    return matches


def are_last_files(matches: Matches, prints: Sequence[Fingerprint], state: State) -> bool:
    """Whether these are all the files that gave the last run its events, and none that it lacked."""
    found = {it.earlier.head_sha256 for it in matches.values() if it.relation is not Relation.OVERLAPS}
    return (
        all(number in matches for number, it in enumerate(prints) if it.size)
        and all(it.relation is not Relation.OVERLAPS for it in matches.values())
        and found <= {it.head_sha256 for it in state.last_files}
        and found >= {it.head_sha256 for it in state.last_files if it.last_event or it.waiting_line}
    )


def _by_head(
    logs: Sequence[LogFile], prints: Sequence[Fingerprint], known: set[KnownFile]
) -> dict[int, FileMatch]:
    likely = [
        (number, _compared(prints[number], earlier))
        for number, log in enumerate(logs)
        for earlier in prints[number].alike
        if earlier in known and _may_be(log, prints[number], earlier)
    ]

    def best_first(pair: tuple[int, FileMatch]) -> tuple[int, ...]:
        log, (earlier, relation, lines) = logs[pair[0]], pair[1]
        is_elsewhere = log.stream != earlier.stream
        return relation is Relation.CHANGED, is_elsewhere, -earlier.head_bytes, -lines

    matches: dict[int, FileMatch] = {}
    claimed: set[KnownFile] = set()
    for number, match in sorted(likely, key=best_first):
        # A log may be there twice, as while it is compressed. Without times, two may just begin alike.
        is_twice = match.earlier.timed and match.relation is not Relation.CHANGED
        if number not in matches and (
            match.earlier not in claimed or (is_twice and logs[number].stream == match.earlier.stream)
        ):
            matches[number] = match
            claimed.add(match.earlier)
    return matches


def _may_be(log: LogFile, found: Fingerprint, earlier: KnownFile) -> bool:
    if not earlier.last_event:  # Every file of its kind begins with the same header.
        is_same = found.head_bytes == earlier.head_bytes and log.stream == earlier.stream
        return is_same or bool(earlier.waiting_line)
    return earlier.timed or log.stream == earlier.stream  # Without times, two logs may well begin alike.


def _compared(found: Fingerprint, earlier: KnownFile) -> FileMatch:
    lines = max(earlier.last_event, earlier.last_damage)
    changed = FileMatch(earlier, Relation.CHANGED, 0)
    if earlier.size is None:
        return FileMatch(earlier, Relation.UNVERIFIED, lines) if lines <= found.line_feeds + 1 else changed
    beginning = found.beginnings.get(earlier.size)
    is_all_head = earlier.size == earlier.head_bytes
    if found.size < earlier.size or not (is_all_head or (beginning or found).crc32 == earlier.crc32):
        return changed
    if not beginning:
        return FileMatch(earlier, Relation.SAME, lines)
    if found.is_document:  # The damage at its end was a record that had only been begun.
        lines = earlier.last_event
    # A line that was read and has become longer since is a change too.
    return FileMatch(earlier, Relation.GROWN, lines) if lines <= beginning.whole_lines else changed


def _in_place_of(log: LogFile, span: Span | None, banner: int, gone: Sequence[KnownFile]) -> FileMatch | None:
    """A new file may be one of those that are gone, written again, or may repeat its end."""
    shares_times = False
    for earlier in gone:
        if span and earlier.span and earlier.span[0] < earlier.span[1]:
            if span[0] == earlier.span[0] and log.stream == earlier.stream:
                return FileMatch(earlier, Relation.CHANGED, 0)
            shares_times |= span[0] < earlier.span[1] <= span[1]
    if not (gone := [it for it in gone if it.last_lines and (it.timed or it.stream == log.stream)]):
        return None
    # Checksums are slow, so only the times are a reason to look beyond the head.
    pieces = islice(lines_of(log), None if shares_times else 1)
    first, ends = next(pieces, []), {it.last_lines[-1] for it in gone}
    sums = [*checksums(first), *(it for lines in pieces for it in checksums(lines))]
    for end in (count for count, it in enumerate(sums, 1) if it in ends):
        for earlier in gone:
            if _ends_with(earlier, first, sums, end, banner, shares_times):
                return FileMatch(earlier, Relation.OVERLAPS, end)
    for earlier in (it for it in gone if it.waiting_line):
        if any(zlib.crc32(it[: earlier.waiting_bytes]) == earlier.waiting_crc32 for it in first[:2]):
            return FileMatch(earlier, Relation.OVERLAPS, 0)
    return None


def _ends_with(
    earlier: KnownFile, first: Sequence[bytes], sums: Sequence[int], end: int, banner: int, shares_times: bool
) -> bool:
    """Whether the lines before `end`, but for a header or a banner, are the known file's last ones."""
    tail, count = earlier.last_lines, 0
    while count < min(end, len(tail)) and sums[end - 1 - count] == tail[-1 - count]:
        count += 1
    header = sums[: min(end - count, FIRST_LINES + 1)]
    # Only the last lines have checksums. Those above them may be new, as in an export that grows at the top.
    may_be_old = count == len(tail) and end < earlier.line_feeds and (shares_times or not earlier.span)
    is_header = end - count <= banner or tuple(header) == earlier.first_lines[: len(header)]
    if not count or not (may_be_old or is_header):
        return False
    has_event = count > earlier.line_feeds - earlier.last_event or (count == len(tail) and shares_times)
    # A loop writes the same lines again and again.
    is_distinct = any(tail.count(it) == 1 for it in tail[-count:])
    is_copy = is_too_much_for_chance(first[max(len(header), min(banner, end - count)) : end])
    return has_event and is_distinct and is_copy and (earlier.timed or count < earlier.line_feeds)


def _name(stream: str) -> str:
    return PurePosixPath(stream).name
