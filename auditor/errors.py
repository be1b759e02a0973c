"""Errors as data: what is wrong, where, and what to do about it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from auditor.phrases import first_few


@dataclass(frozen=True, slots=True)
class Position:
    """A place in a file that the user wrote. Lines and columns count from 1; 0 is unknown."""

    file: str
    line: int = 0
    column: int = 0
    excerpt: str = ""
    """The whole source line."""

    def __str__(self) -> str:
        return ":".join([self.file, *(str(number) for number in (self.line, self.column) if number)])


class AuditorError(Exception):
    """The audit cannot be done with this input."""

    def __init__(self, message: str, position: Position | None = None, fix: str = "") -> None:
        super().__init__(message, position, fix)
        self.message = message
        self.position = position
        self.fix = fix

    def __str__(self) -> str:
        place = f"{self.position}: " if self.position else ""
        return place + self.message + (f" ({self.fix})" if self.fix else "")


def nearest(name: str, known: Iterable[str], most: int = 1) -> list[str]:
    """The known names that look most like `name`, whatever their case."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    return [by_folded[match] for match in get_close_matches(name.casefold(), by_folded, most)]


def suggestion(name: str, known: Iterable[str]) -> str:
    """A fix for a misspelt name: the nearest known one, or else a few to choose from."""
    names = list(known)
    if close := nearest(name, names):
        return f"did you mean {close[0]}?"
    return f"use one of: {first_few(names, 12)}" if names else ""
