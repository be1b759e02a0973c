"""Event tables as CSV, TSV, JSON lines and Parquet. Each distinct line is rendered once, and then copied."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from auditor.arrays import joined, uncut
from auditor.simulation.walk import RunStep

Write = Callable[[pa.Array, pa.Array, pa.Array], None]
"""Appends rows, given their times in microseconds, their session ids and their rendered steps."""


class Parquet:
    header_lines = 0

    def __init__(self, has_payloads: bool) -> None:
        self._fields = [pa.field(name, pa.string()) for name in _step_columns(has_payloads)]

    def render(self, steps: Sequence[RunStep]) -> pa.Array:
        return pa.array([_cells(step)[: len(self._fields)] for step in steps], pa.struct(self._fields))

    @contextmanager
    def open(self, file: BinaryIO) -> Iterator[Write]:
        time = pa.timestamp("us", "UTC")
        schema = pa.schema([("time", time), ("session", pa.string()), *self._fields])
        with pq.ParquetWriter(file, schema) as writer:
            yield lambda times, sessions, steps: writer.write_table(
                pa.table([times.cast(time), sessions, *steps.flatten()], schema=schema)
            )


class Delimited:
    header_lines = 1

    def __init__(self, has_payloads: bool, delimiter: str) -> None:
        self._columns, self._delimiter = _step_columns(has_payloads), delimiter

    def render(self, steps: Sequence[RunStep]) -> pa.Array:
        return pa.array([self.row(_cells(step)[: len(self._columns)]) for step in steps], pa.string())

    def row(self, cells: Sequence[str | None]) -> str:
        return self._delimiter.join("" if cell is None else self._quoted(cell) for cell in cells) + "\n"

    def _quoted(self, cell: str) -> str:
        # The csv module would leave bare the empty and the padded cells, which readers drop and trim.
        if cell and cell == cell.strip() and not any(char in cell for char in f'"\r\n{self._delimiter}'):
            return cell
        return '"' + cell.replace('"', '""') + '"'

    @contextmanager
    def open(self, file: BinaryIO) -> Iterator[Write]:
        file.write(self.row(["time", "session", *self._columns]).encode())
        yield lambda times, sessions, steps: _write_joined(
            file, _iso(times), "Z" + self._delimiter, sessions, self._delimiter, steps
        )


class JsonLines:
    header_lines = 0

    def render(self, steps: Sequence[RunStep]) -> pa.Array:
        return pa.array([self._members(step) for step in steps], pa.string())

    def _members(self, step: RunStep) -> str:
        cells = zip(_step_columns(has_payloads=False), _cells(step), strict=False)
        members = [
            f'"{name}":{json.dumps(cell, ensure_ascii=False)}' for name, cell in cells if cell is not None
        ]
        if step.line.payload:
            members.append(f'"payload":{step.line.payload.text}')
        return ",".join(members) + "}\n"

    @contextmanager
    def open(self, file: BinaryIO) -> Iterator[Write]:
        yield lambda times, sessions, steps: _write_joined(
            file, '{"time":"', _iso(times), 'Z","session":"', sessions, '",', steps
        )


Format = Parquet | Delimited | JsonLines


def table_format(name: str, has_payloads: bool) -> Format:
    match name:
        case "parquet":
            return Parquet(has_payloads)
        case "jsonl":
            return JsonLines()
    return Delimited(has_payloads, {"csv": ",", "tsv": "\t"}[name])


def _step_columns(has_payloads: bool) -> list[str]:
    return ["participant", "action", "peer", "label", *(["payload"] if has_payloads else [])]


def _cells(step: RunStep) -> tuple[str | None, ...]:
    action, peer, label, payload = step.line[:4]
    text = payload.text if payload else None
    return step.role, action, peer, label, json.loads(text) if text and text.startswith('"') else text


def _iso(times: pa.Array) -> pa.Array:
    return pc.binary_replace_slice(times.cast(pa.timestamp("us")).cast(pa.string()), 10, 11, "T")


def _write_joined(file: BinaryIO, *parts: pa.Array | str) -> None:
    file.write(uncut(joined(*parts))[0])
