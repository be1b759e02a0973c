"""What one run leaves for the next, apart from the events."""

from dataclasses import dataclass, field

from auditor.logs.dropped import broken_off, damaged
from auditor.logs.events import FileInfo, FileOrder
from auditor.sessions.input_files import InputFile


@dataclass(frozen=True)
class StoredFile:
    """A file that carried events come from, or that shows a sign of loss."""

    name: str
    stream: str
    age: int
    """0 if the run that left this state read it."""
    roles: list[str]
    newest_first: bool
    order: str
    """A value of FileOrder."""
    damaged_lines: list[int]
    unbounded_lines: list[int]
    """Those of the damaged lines that hide any number of lines."""
    openings: dict[str, int]
    copied: bool
    """The carry file holds its text."""

    def as_input(self) -> InputFile:
        single = sorted(set(self.damaged_lines).difference(self.unbounded_lines))
        damage = [damaged(single, ""), *(broken_off(line, "") for line in self.unbounded_lines)]
        info = FileInfo(dropped=damage, order=FileOrder(self.order))
        return InputFile(
            self.name,
            self.stream,
            info=info,
            age=self.age + 1,
            earlier_roles=frozenset(self.roles),
            log_starts=self.openings,
        )


@dataclass(frozen=True)
class KnownFile:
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
    sources: list[StoredFile] = field(default_factory=list)
    last_files: list[KnownFile] = field(default_factory=list)
    older_files: list[KnownFile] = field(default_factory=list)

    @property
    def known_files(self) -> list[KnownFile]:
        return [*self.last_files, *self.older_files]
