"""The text of a protocol, with how many sessions took the branches on each line."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from auditor.errors import AuditorError
from auditor.protocol.source import read_source
from auditor.results.audit_result import AuditResult
from auditor.results.coverage import Covered, covered

_MOST_LINES = 500
_MOST_FILES = 5
_LONGEST_LINE = 400


class ListedLine(NamedTuple):
    number: int
    text: str
    taken: list[Covered]
    """For each branch that begins on it."""


class SourceListing(NamedTuple):
    file: str
    lines: list[ListedLine]
    more_lines: int


def listings(audit: AuditResult) -> list[SourceListing]:
    known: dict[str, dict[int, str]] = {}
    for position in (
        audit.specification.protocol.position,
        *(it.position for it in audit.specification.messages),
    ):
        known.setdefault(position.file, {})[position.line] = position.excerpt
    taken: dict[tuple[str, int], list[Covered]] = {}
    for entry in covered(audit):
        taken.setdefault((entry.branch.position.file, entry.branch.position.line), []).append(entry)
    found = []
    for file, excerpts in list(known.items())[:_MOST_FILES]:
        texts = sorted(_whole_file(file, excerpts).items())
        lines = [
            ListedLine(number, text[:_LONGEST_LINE].expandtabs(4), taken.get((file, number), []))
            for number, text in texts[:_MOST_LINES]
        ]
        found.append(SourceListing(file, lines, len(texts) - len(lines)))
    return found


def _whole_file(file: str, excerpts: dict[int, str]) -> dict[int, str]:
    """Only the lines that were audited against, if the file was a pipe or has changed since."""
    with suppress(AuditorError):
        if os.path.isfile(file):
            lines = dict(enumerate(read_source(Path(file)).text.rstrip("\n").split("\n"), 1))
            if all(lines.get(number) == text for number, text in excerpts.items() if text):
                return lines
    return excerpts
