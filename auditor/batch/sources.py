"""The files of an audit, and what became of each."""

from dataclasses import dataclass, field

from auditor.batch.encoding import LINE_BITS, Tally
from auditor.logs.events import Account
from auditor.logs.files import LogFile


@dataclass
class Source:
    """A row's `place` holds the number of its source. Sources are in the order of their lines."""

    name: str
    stream: str
    """The same for a file and its rotations."""
    file: LogFile | None = None
    """None for a table in memory, and for a file of an earlier run."""
    account: Account = field(default_factory=Account)
    tally: Tally = field(default_factory=Tally)
    carried: bool = False

    @property
    def roles(self) -> set[str]:
        """Whose lines it holds."""
        return {deed.role for deed in self.tally.deeds} | set(filter(None, [self.account.participant]))


def split_place(place: int) -> tuple[int, int]:
    """The number of the source, and the line."""
    return divmod(place, 1 << LINE_BITS)
