"""An audit from beginning to end: read, encode, group, replay."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from auditor.batch.encoding import encode
from auditor.batch.nothing import nothing_to_audit
from auditor.batch.part import Brief, audit_part
from auditor.batch.request import Request, Setup, prepare
from auditor.batch.results import Audit
from auditor.batch.rows import Rows
from auditor.batch.sources import Source
from auditor.logs.files import find_logs
from auditor.logs.read import read_logs, read_table, reading_groups

# Below this, loading the kernel takes longer than the readable replay.
KERNEL_EVENTS = 50_000


def audit_files(request: Request, scratch: Path) -> Audit:
    """Standard input is kept in `scratch`, where a report can still quote its lines."""
    setup = prepare(request)
    files = find_logs(request.logs, scratch)
    sources = [Source(file.name, file.stream, file) for file in files]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        groups = pool.map(lambda numbers: _read(setup, sources, numbers), reading_groups(files))
        pieces = sorted((piece for group in groups for piece in group), key=lambda piece: piece[0])
    tables = [table for _, table in pieces]
    del pieces
    return _audit(setup, sources, tables)


def audit_table(request: Request, table: Any) -> Audit:
    """`table` is an Arrow table or a DataFrame."""
    setup, source = prepare(request), Source("<table>", "<table>")
    events = read_table(table, setup.mapping, source.account, payload_fields=setup.payload_fields)
    tables = [encode(events, 0, setup.vocabulary, source.tally)] if len(events) else []
    source.tally.settle(source.account)
    return _audit(setup, [source], tables)


def _read(setup: Setup, sources: Sequence[Source], numbers: list[int]) -> list[tuple[int, pa.Table]]:
    own = [sources[number] for number in numbers]
    files, accounts = [source.file for source in own if source.file], [source.account for source in own]
    pieces = [
        (numbers[index], encode(events, numbers[index], setup.vocabulary, own[index].tally))
        for index, events in read_logs(files, setup.mapping, accounts, payload_fields=setup.payload_fields)
        if len(events)
    ]
    for source in own:
        source.tally.settle(source.account)
    return pieces


def _audit(setup: Setup, sources: Sequence[Source], tables: list[pa.Table]) -> Audit:
    events = sum(map(len, tables))
    if not events:
        raise nothing_to_audit(setup, sources)
    implied = {role for source in sources for role in source.account.implied_unlogged}
    implied &= set(setup.monitors.protocol.roles) - {role for source in sources for role in source.roles}
    evidence = replace(setup.evidence, unlogged=setup.evidence.unlogged | implied)
    brief = Brief(
        evidence, sources, events >= KERNEL_EVENTS, setup.request.keep_sessions, setup.request.watch
    )
    return Audit(
        setup.monitors, evidence, sources, [audit_part(setup.monitors, Rows.from_tables(tables), brief)]
    )
