"""The files of an audit, and what became of each."""

from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from auditor.arrays import as_numpy
from auditor.logs.events import Account
from auditor.logs.files.discovery import LogFile
from auditor.sessions.encoding import LINE_BITS, Tally


@dataclass
class Extent:
    """How far a file's new events reach. Measured only when sessions are carried."""

    last_line: int = 0
    times: list[int] = field(default_factory=list)
    """The earliest and the latest, if there are any."""

    def add(self, rows: pa.Table) -> None:
        self.last_line = max(self.last_line, split_place(int(as_numpy(rows["place"]).max()))[1])
        if "time" in rows.column_names:
            times = [*self.times, *pc.min_max(rows["time"]).as_py().values()]
            self.times = [min(times), max(times)]


@dataclass
class InputFile:
    """A row's `place` holds the number of its source. Sources are in the order of their lines."""

    name: str
    stream: str
    """The same for a file and its rotations."""
    file: LogFile | None = None
    """None for a table in memory, and for a file of an earlier run of which no copy was kept."""
    account: Account = field(default_factory=Account)
    tally: Tally = field(default_factory=Tally)
    extent: Extent = field(default_factory=Extent)
    age: int = 0
    """How many runs ago it was audited."""
    earlier_roles: frozenset[str] = frozenset()
    """Whose lines that run found in it."""
    openings: dict[str, int] = field(default_factory=dict)
    """Where that run saw a role's log open, if it was in this file. As in `signs.Openings`, but a line."""
    open_sessions: pa.StringArray | None = None
    """For the copy of a file of an earlier run, the only sessions to read from it."""
    lines_taken: int = 0
    """An earlier run took in the events up to this line."""

    @property
    def carried(self) -> bool:
        return self.age > 0

    @property
    def roles(self) -> set[str]:
        """Whose lines it holds."""
        named = filter(None, [self.account.participant])
        return {*(key.role for key in self.tally.keys), *named, *self.earlier_roles}


def split_place(place: int) -> tuple[int, int]:
    """The number of the source, and the line."""
    return divmod(place, 1 << LINE_BITS)
