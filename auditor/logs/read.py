"""From log files, or a table in memory, to events."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pyarrow as pa

from auditor.errors import AuditorError, Position, nearest
from auditor.logs import arrays, content
from auditor.logs.blocks import blocks
from auditor.logs.convert import Converter, enter
from auditor.logs.events import EVENT_SCHEMA, Account
from auditor.logs.excerpts import raw_lines
from auditor.logs.files import LogFile
from auditor.logs.formats.columnar import table_reader
from auditor.logs.formats.detect import open_reader
from auditor.logs.formats.records import NotALogError, Reader
from auditor.logs.ledger import Ledger
from auditor.logs.patterns import renamed
from auditor.logs.plan import make_plan
from auditor.logs.sources import Mapping, Source
from auditor.logs.times import Clock
from auditor.logs.trace_files import read_trace_files
from auditor.logs.traces import is_trace
from auditor.logs.trend import Trend

__all__ = ["raw_lines", "read_logs", "read_table", "reading_groups"]

CHUNK_BYTES = 16 * 2**20
TABLE_NAME = "<table>"


def reading_groups(files: Sequence[LogFile]) -> list[list[int]]:
    """The indexes of the files that must be read together: a trace may be spread over several."""
    traces = [index for index, file in enumerate(files) if not file.left_out and is_trace(content.head(file))]
    others = [[index] for index in sorted(set(range(len(files))).difference(traces))]
    return sorted([traces, *others] if traces else others)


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
            pieces = _file_events(file, head, mapping, account, payload_fields, chunk_bytes)
        yield from ((index, events) for events in pieces if len(events))


def read_table(
    table: Any, mapping: Mapping, account: Account, *, payload_fields: Collection[str] = frozenset()
) -> pa.Table:
    """The events of a DataFrame or an Arrow table. A source with no `path` applies to it."""
    ledger = Ledger(account)
    try:
        pieces = list(_events(table_reader(table, ledger), TABLE_NAME, None, mapping, ledger, payload_fields))
    except NotALogError as error:
        raise AuditorError(f"cannot read this table: {error.reason}", fix=error.fix) from None
    if not pieces:
        return pa.Table.from_batches([], pa.schema(list(EVENT_SCHEMA)[:6]))
    events = pa.concat_tables(pieces, promote_options="default")
    return events.select([name for name in EVENT_SCHEMA.names if name in events.column_names])


def _holds_traces(head: bytes, source: Source) -> bool:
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
    account: Account,
    payload_fields: Collection[str],
    chunk_bytes: int,
) -> Iterator[pa.Table]:
    source, _ = mapping.source_for(file.name)
    ledger = Ledger(account)
    try:
        reader = open_reader(file, head, source, chunk_bytes, ledger)
        yield from _events(reader, file.name, file.owner, mapping, ledger, payload_fields)
    except NotALogError as error:
        if _is_blank_or_torn(file, head):
            _count_lines(file, source, ledger)
        elif file.named or (source.path and head.strip()):
            raise AuditorError(
                f"cannot read this log: {error.reason}", Position(file.name), error.fix
            ) from None
        else:
            account.left_out = error.reason


def _is_blank_or_torn(file: LogFile, head: bytes) -> bool:
    """Too little was written, or is left of a compressed file, to tell its format by."""
    if head.strip() in (b"", b"[]"):
        return True
    return b"\n" not in head.strip() and content.is_cut_short(file)


def _count_lines(file: LogFile, source: Source, ledger: Ledger) -> None:
    for block in blocks(content.utf8(file, source.encoding, content.HEAD_BYTES), file.name, ledger):
        ledger.skip(block.numbers())
    ledger.close()


def _events(
    reader: Reader,
    name: str,
    owner: str | None,
    mapping: Mapping,
    ledger: Ledger,
    payload_fields: Collection[str],
) -> Iterator[pa.Table]:
    source, constants = mapping.source_for(name)
    plan = make_plan(source, constants, owner, reader, payload_fields)
    account = ledger.account
    account.format, account.origins, account.has_sessions = reader.format, plan.guessed, plan.has_sessions
    account.participant = renamed(arrays.texts([plan.participant]), mapping.roles)[0].as_py()
    converter = Converter(plan, mapping, Clock(name, source.time_format, source.timezone), account)
    trend = Trend()
    for records in reader.read(plan.wanted):
        converted = converter.convert(records)
        enter(ledger, records.lines, converted.fates)
        trend.add(converted.events)
        yield converted.events
    ledger.close()
    account.newest_first = trend.is_newest_first()
    if unknown := converter.unknown_actions:
        words = ", ".join(repr(word[:30]) for word in sorted(unknown, key=lambda it: (-unknown[it], it))[:5])
        account.warnings.append(
            f"{unknown.total():,} of its lines were skipped because their action is not known ({words}): "
            "if they are events, name the word under [actions] in a mapping"
        )
    if account.damaged_lines or not account.audited:
        account.warnings += _misspelt_fields(source, reader, plan.spellings)


def _misspelt_fields(source: Source, reader: Reader, spellings: Collection[str]) -> list[str]:
    """With no header to go by, a field that is not at the start of the file is only suspect."""
    return [
        f"its first records have no field {name}, which {position} names: did you mean {close[0]}?"
        for name, position in source.uses.items()
        if name not in reader.sample and name not in spellings and (close := nearest(name, reader.sample))
    ]
