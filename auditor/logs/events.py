"""The event table that every reader produces, and the account of what it left out."""

from dataclasses import dataclass, field

import pyarrow as pa

from auditor.arrays import NAMES

ACTIONS = ("send", "recv", "end", "dep")

EVENT_SCHEMA = pa.schema(
    [
        pa.field("session", NAMES, nullable=False),
        pa.field("participant", NAMES, nullable=False),
        # An index into ACTIONS.
        pa.field("action", pa.int8(), nullable=False),
        pa.field("peer", NAMES),
        # Null only for `end`. The empty label is "".
        pa.field("label", NAMES),
        # The physical line from 1, or the row in Parquet and in a table from memory.
        pa.field("line", pa.int64(), nullable=False),
        # A reader leaves out each of the columns below that it has no value for.
        pa.field("payload", pa.string()),
        # Whether the payload is JSON text whose types count, as opposed to text that may be read as any.
        pa.field("typed", pa.bool_()),
        # Whether the payload is only those fields of the record that have the names of payload fields.
        pa.field("gathered", pa.bool_()),
        pa.field("time", pa.timestamp("ns", "UTC")),
        pa.field("seq", pa.int64()),
        # Tells apart the records or spans of one line. The account counts those.
        pa.field("record", pa.int64()),
    ]
)


@dataclass(frozen=True, slots=True)
class Damage:
    line: int
    cause: str
    """Never quotes the line, so that a redacted report can show it."""


@dataclass
class Account:
    """What became of the lines of one file: lines = audited + skipped + ignored + damaged."""

    lines: int = 0
    audited: int = 0
    skipped: int = 0
    ignored: int = 0
    damaged_lines: list[int] = field(default_factory=list)
    """Every damaged line, ascending."""
    damage: list[Damage] = field(default_factory=list)
    """The causes of the first few."""
    skipped_sample: list[int] = field(default_factory=list)
    """The first few thousand skipped lines."""
    open_line: int | None = None
    """The last line, if it has no line feed and so may be cut short, although it was read."""
    taken: dict[int, int] = field(default_factory=dict)
    """How many lines each rule of the mapping took, by `Rule.number`."""
    format: str = ""
    """What the file was read as."""
    origins: dict[str, str] = field(default_factory=dict)
    """The field that fills an event column, where only its likeness to the column's name says so."""
    newest_first: bool = False
    """The file is an export in reverse order of time. Its events still come in file order."""
    times_lack: str | None = None
    """The "date" or the "year", if the file's times have none and one was made up."""
    has_sessions: bool = True
    """False if nothing in the file names a session, so that all of it is one."""
    participant: str | None = None
    """Whose log this is, where the mapping or the file's name says so."""
    implied_unlogged: set[str] = field(default_factory=set)
    """The roles that a trace reader made up for callers and callees that have no spans."""
    left_out: str | None = None
    """Why a file that lay in a folder was not read at all."""
    warnings: list[str] = field(default_factory=list)
