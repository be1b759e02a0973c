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
    times_lack: str | None
    slack: int

    def as_input(self) -> InputFile:
        single = sorted(set(self.damaged_lines).difference(self.unbounded_lines))
        damage = [damaged(single, ""), *(broken_off(line, "") for line in self.unbounded_lines)]
        info = FileInfo(
            dropped=damage, order=FileOrder(self.order), slack=self.slack, times_lack=self.times_lack
        )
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
    name: str
    size: int | None
    crc32: int
    line_feeds: int
    """Of its whole text. Version 1 knew only the head, so there a larger file's size is None."""
    span: tuple[int, int] | None
    events_checksum: int
    """Of how many events of each kind it has."""
    first_lines: tuple[int, ...]
    last_lines: tuple[int, ...]
    waiting_line: int = 0
    """The first line that was not read, since it was still being written. The carry file has a copy."""
    waiting_bytes: int = 0
    waiting_crc32: int = 0
    lines_above_waiting: int = 0
    """In that copy."""


@dataclass(frozen=True)
class LogActivity:
    """A stream that has had events."""

    stream: str
    roles: list[str]
    silent_runs: int
    silent_for: int
    """Since its last event, by the times in the other logs."""


@dataclass(frozen=True)
class State:
    clocks: dict[str | None, int] = field(default_factory=dict)
    """By what they lack, the latest time in the last logs that had any."""
    sources: list[StoredFile] = field(default_factory=list)
    last_files: list[KnownFile] = field(default_factory=list)
    older_files: list[KnownFile] = field(default_factory=list)
    logs: list[LogActivity] = field(default_factory=list)
    idle_runs: int = 0
    """How many runs in a row had no new event."""
    carry_for: int | None = None
    """That of the run that left this state. Version 1 did not store it."""

    @property
    def is_of_version_1(self) -> bool:
        """Also as the state before, in a file of a later version."""
        return self.carry_for is None

    @property
    def known_files(self) -> list[KnownFile]:
        return [*self.last_files, *self.older_files]
