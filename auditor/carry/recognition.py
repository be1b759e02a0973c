"""Knowing a log again, though it may have been renamed, compressed or added to."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from auditor.carry.state import Seen
from auditor.logs.files import content
from auditor.sessions.input_files import InputFile


class Sighting(NamedTuple):
    """One of this run's files."""

    head_bytes: int
    head_sha256: str
    earlier: Seen | None


def recognise(sources: Sequence[InputFile], known: Sequence[Seen]) -> list[Sighting]:
    """A file is a known one if it begins with what that one began with. No two are the same known one."""
    by_digest: dict[str, list[Seen]] = {}
    for seen in known:
        by_digest.setdefault(seen.head_sha256, []).append(seen)
    lengths = sorted({seen.head_bytes for seen in known})
    sightings, likely = [], []
    for number, source in enumerate(sources):
        head = content.head(source.file) if source.file and not source.file.left_out else b""
        sightings.append(Sighting(len(head), hashlib.sha256(head).hexdigest(), None))
        likely += [
            (number, seen)
            for digest in _digests(head, lengths)
            for seen in by_digest.get(digest, ())
            if _may_be(source, len(head), seen)
        ]
    likely.sort(key=lambda pair: (sources[pair[0]].stream != pair[1].stream, -pair[1].head_bytes))
    claimed: set[int] = set()
    for number, seen in likely:
        if sightings[number].earlier is None and id(seen) not in claimed:
            sightings[number] = sightings[number]._replace(earlier=seen)
            claimed.add(id(seen))
    return sightings


def is_same_night(sightings: Sequence[Sighting], last_files: Sequence[Seen]) -> bool:
    """Whether these are all the files that gave the last run its events, and none that it lacked."""
    found = {it.earlier for it in sightings if it.head_bytes}
    return found <= set(last_files) and all(seen in found for seen in last_files if seen.last_event)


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


def _may_be(source: InputFile, head_bytes: int, seen: Seen) -> bool:
    if not seen.last_event:  # Every file of its kind begins with the same header.
        return head_bytes == seen.head_bytes and source.stream == seen.stream
    return seen.timed or source.stream == seen.stream  # Without times, two logs may well begin alike.
