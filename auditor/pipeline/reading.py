"""From log files to encoded rows."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor.arrays import as_numpy, from_numpy
from auditor.checking.bind import Binder
from auditor.errors import AuditorError, Position
from auditor.logs.events import Account
from auditor.logs.files.discovery import LogFile
from auditor.logs.ledger import Ledger
from auditor.logs.multicasts import received_by_each
from auditor.logs.read import read_logs, reading_groups
from auditor.pipeline.request import Setup
from auditor.sessions.encoding import encode
from auditor.sessions.input_files import InputFile

Group = Mapping[int, InputFile]
"""Sources that are read together, by their numbers."""


def groups_of(sources: list[InputFile]) -> list[Group]:
    files = {number: source.file for number, source in enumerate(sources) if source.file}
    numbers = list(files)
    return [
        {numbers[index]: sources[numbers[index]] for index in indexes}
        for indexes in reading_groups(list(files.values()))
    ]


@contextmanager
def not_replaced(files: Sequence[LogFile]) -> Iterator[None]:
    """A log is opened more than once, so one that is rotated meanwhile would be read as a mix of two."""
    inodes = [(file, _inode(file)) for file in files if not file.left_out]
    yield
    for file, inode in inodes:
        if _inode(file) not in (inode, None):
            fix = "it was probably rotated: run again, or audit a copy"
            raise AuditorError("this log was replaced during the audit", Position(file.name), fix)


def _inode(file: LogFile) -> int | None:
    try:
        return file.path.stat().st_ino
    except OSError:  # Reading it says so, unless that is done.
        return None


def read_group(setup: Setup, group: Group, chunk_bytes: int) -> Iterator[pa.Table]:
    """Fills in the sources as it goes. No table is empty."""
    numbers, sources = list(group), list(group.values())
    files, accounts = [it.file for it in sources if it.file], [it.account for it in sources]
    for index, events in read_logs(
        files, setup.mapping, accounts, payload_fields=setup.payload_fields, chunk_bytes=chunk_bytes
    ):
        source = sources[index]
        events = _without_torn_label(events, source.account, setup.vocabulary)
        if setup.request.carry:
            events = _not_yet_final(events, source)
        events = received_by_each(events, setup.vocabulary.families)
        if len(events) and len(rows := encode(events, numbers[index], setup.vocabulary, source.tally)):
            if setup.request.carry:
                source.extent.add(rows)
            yield rows
    for source in sources:
        source.tally.settle(source.account)


def _without_torn_label(events: pa.Table, account: Account, vocabulary: Binder) -> pa.Table:
    """A last line that breaks off inside its label still parses, unless it is JSON, and would be blamed."""
    line = events["line"][-1].as_py()
    if (
        line != account.open_line
        or account.format == "json"
        or not vocabulary.looks_torn(events["label"][-1].as_py())
    ):
        return events
    account.audited -= 1
    Ledger(account).damage([line], "the last line ends in the middle of its label")
    return events.filter(from_numpy(as_numpy(events["line"]) != line))


def _not_yet_final(events: pa.Table, source: InputFile) -> pa.Table:
    """Without the events that an earlier run took in, which count as skipped."""
    if source.open_sessions is not None:
        return events.filter(pc.is_in(events["session"].cast(pa.string()), source.open_sessions))
    if not source.lines_taken:
        return events
    new = as_numpy(events["line"]) > source.lines_taken
    records = as_numpy(events["record" if "record" in events.column_names else "line"])
    source.tally.skipped += int(np.count_nonzero(np.diff(records[~new], prepend=-1)))
    return events.filter(from_numpy(new))
