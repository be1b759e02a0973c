"""Knowing a log again, though it may have been renamed, compressed or added to."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from auditor.carry.state import KnownFile
from auditor.logs.files import content
from auditor.logs.files.discovery import LogFile


class FileMatch(NamedTuple):
    """One of this run's files."""

    head_bytes: int
    head_sha256: str
    earlier: KnownFile | None

    @property
    def lines_read_before(self) -> int:
        return max(self.earlier.last_event, self.earlier.last_damage) if self.earlier else 0


def recognise(logs: Sequence[LogFile], known: Sequence[KnownFile]) -> list[FileMatch]:
    """A file is a known one if it begins with what that one began with. No two are the same known one."""
    by_digest: dict[str, list[KnownFile]] = {}
    for earlier in known:
        by_digest.setdefault(earlier.head_sha256, []).append(earlier)
    lengths = sorted({earlier.head_bytes for earlier in known})
    matches, likely = [], []
    for number, log in enumerate(logs):
        head = b"" if log.left_out else content.head(log)
        matches.append(FileMatch(len(head), hashlib.sha256(head).hexdigest(), None))
        likely += [
            (number, earlier)
            for digest in _digests(head, lengths)
            for earlier in by_digest.get(digest, ())
            if _may_be(log, len(head), earlier)
        ]
    likely.sort(key=lambda pair: (logs[pair[0]].stream != pair[1].stream, -pair[1].head_bytes))
    claimed: set[int] = set()
    for number, earlier in likely:
        if matches[number].earlier is None and id(earlier) not in claimed:
            matches[number] = matches[number]._replace(earlier=earlier)
            claimed.add(id(earlier))
    return matches


def is_last_run(matches: Sequence[FileMatch], last_files: Sequence[KnownFile]) -> bool:
    """Whether these are all the files that gave the last run its events, and none that it lacked."""
    found = {it.earlier for it in matches if it.head_bytes}
    return found <= set(last_files) and all(earlier in found for earlier in last_files if earlier.last_event)


def successor(stream: str, candidates: Sequence[str]) -> str | None:
    """The stream that goes on from this one in another folder: the one whose path ends most like it."""
    likeness = {candidate: _common_ending(stream, candidate) for candidate in candidates}
    most = max(likeness.values(), default=0)
    best = [candidate for candidate, common in likeness.items() if common == most]
    return best[0] if most and len(best) == 1 else None


def _common_ending(one: str, other: str) -> int:
    pairs = list(zip(PurePosixPath(one).parts[::-1], PurePosixPath(other).parts[::-1], strict=False))
    return next((count for count, (left, right) in enumerate(pairs) if left != right), len(pairs))


def _digests(head: bytes, lengths: Sequence[int]) -> Iterator[str]:
    """Of the beginnings of these ascending lengths."""
    digest, done = hashlib.sha256(), 0
    for length in lengths:
        if length > len(head):
            return
        digest.update(head[done:length])
        done = length
        yield digest.hexdigest()


def _may_be(log: LogFile, head_bytes: int, earlier: KnownFile) -> bool:
    if not earlier.last_event:  # Every file of its kind begins with the same header.
        return head_bytes == earlier.head_bytes and log.stream == earlier.stream
    return earlier.timed or log.stream == earlier.stream  # Without times, two logs may well begin alike.
