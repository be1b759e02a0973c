"""Trace files through a mapping. Their account counts spans, and a span gives up to two events."""

import io
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.logs.conversion.convert import AUDITED, IGNORED, Converter, enter
from auditor.logs.conversion.plan import make_plan
from auditor.logs.conversion.times import Clock
from auditor.logs.events import Account
from auditor.logs.field_names import COLUMNS, Sample
from auditor.logs.files import content
from auditor.logs.files.discovery import LogFile
from auditor.logs.formats.records import Records, Wanted
from auditor.logs.formats.traces import read_traces
from auditor.logs.ledger import Ledger
from auditor.logs.mapping.config import Mapping
from auditor.logs.mapping.patterns import renamed


class _Content(io.RawIOBase):
    """A file's text as a stream, which simply ends where the file is cut short."""

    def __init__(self, file: LogFile, encoding: str | None) -> None:
        self._pieces = content.utf8(file, encoding, 2**20)
        self.cut_short: str | None = None

    def read(self, size: int = -1) -> bytes:
        try:
            return next(filter(None, self._pieces), b"")
        except content.CutShortError as error:
            self.cut_short = str(error)
            return b""


class _SpanReader:
    format = "trace"
    has_header = False

    def __init__(self, table: pa.Table) -> None:
        self._table = table
        # Attributes fill a column only where the mapping says so.
        self.sample: Sample = {name: () for name in table.column_names if name in COLUMNS}

    def read(self, wanted: Wanted) -> Iterator[Records]:
        fields = {name: arrays.whole(self._table[name]) for name in self._table.column_names}
        yield Records(arrays.to_numpy(fields["line"]), fields)


def read_trace_files(
    files: Sequence[tuple[LogFile, Account]], mapping: Mapping, payload_fields: Collection[str]
) -> list[pa.Table]:
    sources = [mapping.source_for(file.name)[0] for file, _ in files]
    streams: list[Any] = [_Content(file, it.encoding) for (file, _), it in zip(files, sources, strict=True)]
    tables = read_traces(
        [(stream, file.name, account) for stream, (file, account) in zip(streams, files, strict=True)],
        {*payload_fields, *(name for source in sources for name in source.uses)},
    )
    events = []
    for (file, account), stream, table in zip(files, streams, tables, strict=True):
        ledger = Ledger(account)
        if stream.cut_short and not account.damaged_lines:
            ledger.lose(max(table["line"].to_pylist(), default=0) + 1, stream.cut_short)
        events.append(_events(file, table, mapping, payload_fields, ledger))
        ledger.close()
    return events


def _events(
    file: LogFile, table: pa.Table, mapping: Mapping, payload_fields: Collection[str], ledger: Ledger
) -> pa.Table:
    source, constants = mapping.source_for(file.name)
    reader, account = _SpanReader(table), ledger.account
    account.format = reader.format
    declared = set(payload_fields) - {"name", "kind", "phase", "line", "unit"}
    plan = make_plan(source, constants, None, reader, declared)
    (records,) = reader.read(plan.wanted)
    converted = Converter(plan, mapping, Clock(file.name, None, None), account).convert(records)
    units, fates = arrays.to_numpy(records.fields["unit"]), converted.fates
    # The reply to a call that is ignored has another label, but goes with it.
    is_request = arrays.to_mask(pc.equal(records.fields["phase"], arrays.text("request")))
    fates[np.isin(units, units[is_request & (fates == IGNORED)])] = IGNORED
    best_first = np.lexsort((fates, units))
    one_a_span = best_first[np.diff(units[best_first], prepend=-1) != 0]
    enter(ledger, records.lines[one_a_span], fates[one_a_span])
    implied = renamed(arrays.texts(sorted(account.implied_unlogged)), mapping.roles)
    account.implied_unlogged = set(implied.to_pylist())
    return converted.events.filter(arrays.from_numpy(fates[converted.rows] == AUDITED))
