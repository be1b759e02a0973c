"""From log files, or a table in memory, to events."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pyarrow as pa

from auditor import arrays
from auditor.errors import AuditorError, Position
from auditor.logs.conversion import warnings as suspicions
from auditor.logs.conversion.convert import Converter, enter
from auditor.logs.conversion.file_order import Trend
from auditor.logs.conversion.plan import make_plan
from auditor.logs.conversion.times import Clock
from auditor.logs.events import EVENT_SCHEMA, Account
from auditor.logs.files import content
from auditor.logs.files.blocks import blocks
from auditor.logs.files.discovery import LogFile
from auditor.logs.files.excerpts import raw_lines
from auditor.logs.formats.columnar import table_reader
from auditor.logs.formats.detect import open_reader
from auditor.logs.formats.json_records import NOT_JSON, is_one_torn_record
from auditor.logs.formats.records import NotALogError, Reader
from auditor.logs.formats.traces import is_trace
from auditor.logs.ledger import Ledger
from auditor.logs.mapping.config import Mapping, SourceConfig
from auditor.logs.mapping.patterns import renamed
from auditor.logs.trace_files import read_trace_files

__all__ = ["raw_lines", "read_logs", "read_table", "reading_groups"]

CHUNK_BYTES = 16 * 2**20
TABLE_NAME = "<table>"

_CLOCK = re.compile(rb"(?<![\d:])\d\d?:\d\d")
_YEAR = re.compile(rb"(?:19|20)\d\d")
_LINES_SAMPLED = 50


def reading_groups(files: Sequence[LogFile]) -> list[list[int]]:
    """The indexes of the files that must be read together.

    A trace may be spread over several, and times with no year go on from one rotation to the next.
    """
    traces = [index for index, file in enumerate(files) if not file.left_out and is_trace(content.head(file))]
    streams: dict[str, list[int]] = {}
    for index in sorted(set(range(len(files))).difference(traces)):
        streams.setdefault(files[index].stream, []).append(index)
    groups = [traces] if traces else []
    for indexes in streams.values():
        is_chained = len(indexes) > 1 and any(_may_lack_years(files[index]) for index in indexes[:-1])
        groups += [indexes] if is_chained else ([index] for index in indexes)
    return sorted(groups)


def _may_lack_years(file: LogFile) -> bool:
    """A wrong yes costs only the chance to read the rotations side by side."""
    lines = [] if file.left_out else content.head(file).split(b"\n", _LINES_SAMPLED)[:_LINES_SAMPLED]
    return any((clock := _CLOCK.search(line)) and not _YEAR.search(line, 0, clock.start()) for line in lines)


def read_logs(
    files: Sequence[LogFile],
    mapping: Mapping,
    accounts: Sequence[Account],
    *,
    payload_fields: Collection[str] = frozenset(),
    chunk_bytes: int = CHUNK_BYTES,
) -> Iterator[tuple[int, pa.Table]]:
    """Each file's index with some of its events, in file order. No piece is empty.

    A file's account is complete once the piece after its last has been asked for.
    """
    traces: dict[int, pa.Table] = {}
    clocks: dict[str, Clock] = {}
    for index, (file, account) in enumerate(zip(files, accounts, strict=True)):
        if file.left_out:
            account.left_out = file.left_out
            continue
        source, _ = mapping.source_for(file.name)
        head = content.head(file, source.encoding)
        if index not in traces and _holds_traces(head, source):
            traces = _traces(files, index, mapping, accounts, payload_fields)
        if index in traces:
            pieces = iter([traces.pop(index)])
        else:
            clock = Clock(file.name, source.time_format, source.timezone, clocks.get(file.stream))
            clocks[file.stream] = clock
            pieces = _file_events(file, head, mapping, clock, account, payload_fields, chunk_bytes)
        yield from ((index, events) for events in pieces if len(events))


def read_table(
    table: Any, mapping: Mapping, account: Account, *, payload_fields: Collection[str] = frozenset()
) -> pa.Table:
    """The events of a DataFrame or an Arrow table. A source with no `path` applies to it."""
    ledger = Ledger(account)
    source, _ = mapping.source_for(TABLE_NAME)
    clock = Clock(TABLE_NAME, source.time_format, source.timezone)
    try:
        reader = table_reader(table, ledger)
        pieces = list(_events(reader, TABLE_NAME, None, mapping, clock, ledger, payload_fields))
    except NotALogError as error:
        raise AuditorError(f"cannot read this table: {error.reason}", fix=error.fix) from None
    if not pieces:
        return pa.Table.from_batches([], pa.schema(list(EVENT_SCHEMA)[:6]))
    events = pa.concat_tables(pieces, promote_options="default")
    return events.select([name for name in EVENT_SCHEMA.names if name in events.column_names])


def _holds_traces(head: bytes, source: SourceConfig) -> bool:
    return source.format is None and is_trace(head)


def _traces(
    files: Sequence[LogFile],
    first: int,
    mapping: Mapping,
    accounts: Sequence[Account],
    payload_fields: Collection[str],
) -> dict[int, pa.Table]:
    sources = {index: mapping.source_for(file.name)[0] for index, file in enumerate(files) if index >= first}
    indexes = [
        index
        for index, source in sources.items()
        if not files[index].left_out and _holds_traces(content.head(files[index], source.encoding), source)
    ]
    tables = read_trace_files([(files[index], accounts[index]) for index in indexes], mapping, payload_fields)
    return dict(zip(indexes, tables, strict=True))


def _file_events(
    file: LogFile,
    head: bytes,
    mapping: Mapping,
    clock: Clock,
    account: Account,
    payload_fields: Collection[str],
    chunk_bytes: int,
) -> Iterator[pa.Table]:
    source, _ = mapping.source_for(file.name)
    ledger = Ledger(account)
    try:
        reader = open_reader(file, head, source, chunk_bytes, ledger)
        yield from _events(reader, file.name, file.owner, mapping, clock, ledger, payload_fields)
    except NotALogError as error:
        if is_one_torn_record(head) and not content.is_cut_short(file):
            ledger.lose(1, NOT_JSON)
        elif _is_blank_or_torn(file, head):
            _count_lines(file, source, ledger)
        elif file.named or (source.path and head.strip()):
            reason = _why_unread(error, source, mapping)
            raise AuditorError(f"cannot read this log: {reason}", Position(file.name), error.fix) from None
        else:
            account.left_out = _why_unread(error, source, mapping)
            account.warnings += suspicions.missed_rotation(file, mapping)


def _why_unread(error: NotALogError, source: SourceConfig, mapping: Mapping) -> str:
    has_no_source = mapping.sources and not source.position
    return f"{error.reason}, and no source's path is found in its name" if has_no_source else error.reason


def _is_blank_or_torn(file: LogFile, head: bytes) -> bool:
    """Too little was written, or is left of a compressed file, to tell its format by."""
    if head.strip() in (b"", b"[]"):
        return True
    return b"\n" not in head.strip() and content.is_cut_short(file)


def _count_lines(file: LogFile, source: SourceConfig, ledger: Ledger) -> None:
    for block in blocks(content.utf8(file, source.encoding, content.HEAD_BYTES), file.name, ledger):
        ledger.skip(block.numbers())
    ledger.close()


def _events(
    reader: Reader,
    name: str,
    owner: str | None,
    mapping: Mapping,
    clock: Clock,
    ledger: Ledger,
    payload_fields: Collection[str],
) -> Iterator[pa.Table]:
    source, constants = mapping.source_for(name)
    plan = make_plan(source, constants, owner, reader, payload_fields)
    account = ledger.account
    account.format, account.origins, account.has_sessions = reader.format, plan.guessed, plan.has_sessions
    account.participant = renamed(arrays.texts([plan.participant]), mapping.roles)[0].as_py()
    converter = Converter(plan, mapping, clock, account)
    trend = Trend()
    seen = {*reader.sample, *plan.spellings}
    for records in reader.read(plan.wanted):
        seen.update(records.fields, records.json)
        converted = converter.convert(records)
        if not account.audited:
            account.warnings += suspicions.rounded_sessions(converted.events)
        enter(ledger, records.lines, converted.fates)
        trend.add(converted.events)
        yield trend.aligned(converted.events) if plan.has_several_events else converted.events
    ledger.close()
    account.newest_first = trend.is_newest_first()
    account.times_lack = clock.lacks
    account.warnings += suspicions.unknown_actions(converter.unknown_actions)
    account.warnings += suspicions.idle_groups(plan, account.taken)
    account.warnings += suspicions.misspelt_fields(source, seen, plan.used)
