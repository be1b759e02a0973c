"""What one run leaves for the next, apart from the events. These names are those of the carry file."""

from dataclasses import dataclass, field
from typing import Any

from auditor.logs.events import Account
from auditor.sessions.input_files import InputFile


@dataclass(frozen=True)
class Origin:
    """A file that carried events come from, or that shows a sign of loss."""

    name: str
    stream: str
    age: int
    """0 if the run that left this state read it."""
    roles: list[str]
    newest_first: bool
    damaged_lines: list[int]
    openings: dict[str, int]
    copied: bool
    """The carry file holds its text."""

    def as_source(self) -> InputFile:
        account = Account(damaged_lines=list(self.damaged_lines), newest_first=self.newest_first)
        return InputFile(
            self.name,
            self.stream,
            account=Account() if self.copied else account,
            age=self.age + 1,
            earlier_roles=frozenset(self.roles),
            openings=dict(self.openings),
        )


@dataclass(frozen=True)
class Seen:
    """A file that has been taken in, to know it again by."""

    stream: str
    head_bytes: int
    head_sha256: str
    timed: bool
    last_event: int
    last_damage: int
    """Lines, or 0."""


@dataclass(frozen=True)
class State:
    clock: int | None = None
    """The latest time in the last logs that had any."""
    sources: list[Origin] = field(default_factory=list)
    last_files: list[Seen] = field(default_factory=list)
    older_files: list[Seen] = field(default_factory=list)

    @classmethod
    def from_json(cls, data: Any) -> "State":
        return cls(
            data["clock"],
            [Origin(**it) for it in data["sources"]],
            [Seen(**it) for it in data["last_files"]],
            [Seen(**it) for it in data["older_files"]],
        )
