"""What an audit with `--carry` leaves open for the next run, and what it saw change since the last."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from auditor.arrays import Mask


class WaitingLine(NamedTuple):
    file: str
    line: int


class StoppedLog(NamedTuple):
    log: str
    roles: Sequence[str]
    runs: int
    """In so many runs in a row it had no new event."""
    fails: bool


class RepeatedLines(NamedTuple):
    """The first lines of a file, which were the last of one that an earlier run read."""

    file: str
    last_line: int
    earlier_file: str


@dataclass(frozen=True)
class LogChanges:
    idle_runs: int = 0
    """How many runs in a row, up to this one, had no new event."""
    is_repeat: bool = False
    """The last run was done again."""
    idle: bool = False
    """The lack of new events fails the run."""
    stopped: Sequence[StoppedLog] = ()
    waiting: Sequence[WaitingLine] = ()
    rewritten: Sequence[str] = ()
    repeated: Sequence[RepeatedLines] = ()

    @property
    def fails(self) -> bool:
        return self.idle or any(it.fails for it in self.stopped)


@dataclass(frozen=True)
class Carried:
    sessions: int
    provisional: Mask
    """For the findings of one partition after another, whether the session is kept."""
    overdue: pa.StringArray
    """The kept sessions whose finding has stood for as long as a quiet session is carried."""
    logs: LogChanges
    roles: frozenset[str]
    """Those whose events came in from earlier runs."""
