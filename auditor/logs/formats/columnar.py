"""Parquet files, Arrow tables and DataFrames: rows that have types already."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import NAMES
from auditor.errors import AuditorError, Position
from auditor.logs.field_names import KNOWN_NAMES, Sample, folded
from auditor.logs.files.content import parquet_source
from auditor.logs.files.discovery import LogFile
from auditor.logs.formats.json_text import JsonColumn, unquoted
from auditor.logs.formats.records import SAMPLE_ROWS, Parsed, Records, Wanted

_BYTES_A_ROW = 64
_TABLE_ROWS = 2**20
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_CAST_TO_JSON = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)

Batches = Callable[[list[str], frozenset[str], int], Iterable[pa.RecordBatch]]
"""Given the columns to read, those best dictionary-encoded, and the most rows in a batch."""


class ColumnarReader:
    def __init__(self, format: str, schema: pa.Schema, batches: Batches, rows: int) -> None:
        self.format, self._batches, self._rows = format, batches, rows
        self._columns = list(dict.fromkeys(schema.names))
        self._nested = {field.name for field in schema if pa.types.is_nested(field.type)}
        self._has_typed = pa.field("typed", pa.bool_()) in [field.with_nullable(True) for field in schema]
        sample: dict[str, list[str]] = {name: [] for name in self._columns}
        telling = [name for name in self._columns if folded(name) in KNOWN_NAMES - {"time", "payload"}]
        if telling and (first := next(iter(batches(telling, frozenset(), SAMPLE_ROWS)), None)):
            sample |= {
                name: arrays.plain(_text(_column(first, name))).drop_null().to_pylist() for name in telling
            }
        self.sample: Sample = sample
        self.has_header = not self._nested - {"payload"}

    def read(self, wanted: Wanted) -> Parsed:
        homes = {path: home for path in wanted.fields | wanted.payloads if (home := self._home(path))}
        columns = sorted({*homes.values(), *(["typed"] if self._has_typed else [])})
        first = 1
        for batch in self._batches(columns, wanted.names - self._nested, self._rows):
            records = Records(np.arange(first, first + len(batch)))
            for path, home in homes.items():
                self._add(records, path, home, batch, wanted)
            first += len(batch)
            yield records

    def _home(self, path: str) -> str | None:
        """The column that a field is, or lies inside."""
        if path in self._columns:
            return path
        return next((name for name in self._columns if path.startswith(f"{name}.")), None)

    def _add(self, records: Records, path: str, home: str, batch: pa.RecordBatch, wanted: Wanted) -> None:
        values = _column(batch, home)
        steps = path[len(home) + 1 :].split(".") if path != home else []
        while steps and pa.types.is_struct(values.type) and values.type.get_field_index(steps[0]) >= 0:
            values = pc.struct_field(values, [values.type.get_field_index(steps.pop(0))])
        if steps:
            if (found := JsonColumn(_json(values)).at(".".join(steps))) is not None:
                records.json[path], records.fields[path] = found, unquoted(found)
            return
        if path in wanted.fields or _is_text(values.type):
            records.fields[path] = _text(values)
        if path in wanted.payloads and not _is_text(values.type):
            records.json[path] = _json(values)
        elif path == "payload" and path in wanted.payloads and self._has_typed:
            records.json[path] = arrays.only_where(
                arrays.to_mask(batch["typed"]), arrays.plain(_text(values))
            )


def parquet_reader(file: LogFile, chunk_bytes: int) -> ColumnarReader:
    import pyarrow.parquet as pq  # It is slow to import, and most logs are not Parquet.

    source = parquet_source(file)

    def batches(columns: list[str], names: frozenset[str], rows: int) -> Iterator[pa.RecordBatch]:
        stored = [name for name in columns if name not in partition]
        encoded = sorted(names.intersection(stored))
        with _explained(file), pq.ParquetFile(source, read_dictionary=encoded, buffer_size=2**20) as parquet:
            for group in range(parquet.num_row_groups):
                for batch in parquet.iter_batches(rows, [group], stored):
                    yield _with_constants(batch, partition)

    with _explained(file), pq.ParquetFile(source) as parquet:
        schema = parquet.schema_arrow
        partition = _partition(file.name, schema.names)
        schema = pa.schema([*schema, *(pa.field(name, NAMES) for name in partition)])
        return ColumnarReader("parquet", schema, batches, chunk_bytes // _BYTES_A_ROW + 1)


def _partition(path: str, stored: list[str]) -> dict[str, str | None]:
    """pandas, Spark and Hive move the columns that they partition by into folders, as in `session=7/`."""
    pairs = (folder.split("=", 1) for folder in path.split("/")[:-1] if "=" in folder)
    return {
        name: None if value == _NULL_PARTITION else unquote(value)
        for name, value in pairs
        if name not in stored
    }


def _with_constants(batch: pa.RecordBatch, constants: dict[str, str | None]) -> pa.RecordBatch:
    if not constants:
        return batch
    added = [arrays.constant(value, len(batch)) for value in constants.values()]
    return pa.RecordBatch.from_arrays([*batch.columns, *added], [*batch.schema.names, *constants])


@contextmanager
def _explained(file: LogFile) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise AuditorError(
            f"cannot read this Parquet file: {str(error).strip()}",
            Position(file.name),
            "it may be cut short, or still being written",
        ) from error


def as_log(table: Any) -> LogFile:
    """`table` is an Arrow table or a DataFrame. A source of the mapping with no `path` applies to it."""
    arrow = table if isinstance(table, pa.Table) else _from_pandas(table)
    return LogFile(Path(), "<table>", True, "<table>", arrow.nbytes, table=arrow)


def table_reader(table: pa.Table) -> ColumnarReader:
    def batches(columns: list[str], names: frozenset[str], rows: int) -> Iterator[pa.RecordBatch]:
        chosen = table.select([table.column_names.index(name) for name in columns])
        for start in range(0, len(chosen), rows):
            yield from chosen.slice(start, rows).combine_chunks().to_batches()

    return ColumnarReader("table", table.schema, batches, _TABLE_ROWS)


def _from_pandas(frame: Any) -> pa.Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = {}
    for name, series in frame.items():
        try:
            columns[str(name)] = pa.array(series, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # Its values are of several types.
            values = [None if gone else value for value, gone in zip(series, series.isna(), strict=True)]
            written = arrays.texts([_dumped(value) for value in values])
            columns[str(name)] = written if name == "payload" else unquoted(written)
            if name == "payload":
                columns["typed"] = arrays.from_numpy(np.ones(len(values), bool))
    return pa.table(columns)


def _column(batch: pa.RecordBatch, name: str) -> pa.Array:
    values = batch.column(batch.schema.names.index(name))
    if isinstance(values, pa.ExtensionArray):
        return (
            values.storage if _is_text(values.storage.type) and "json" in str(values.type) else _spelt(values)
        )
    if pa.types.is_dictionary(values.type) and (values.type != NAMES or values.dictionary.null_count):
        return values.dictionary_decode()
    if pa.types.is_floating(values.type):  # pandas writes a missing value as NaN.
        values = values.cast(pa.float64()) if values.type == pa.float16() else values
        return arrays.only_where(arrays.to_mask(pc.is_finite(values)), values)
    return values


def _spelt(values: pa.Array) -> pa.Array:
    return arrays.texts([None if value is None else _as_text(value) for value in values.to_pylist()])


def _is_text(kind: pa.DataType) -> bool:
    """Arrow has many kinds of string and binary, and adds more."""
    return kind == NAMES or (
        not pa.types.is_nested(kind) and ("string" in str(kind) or "binary" in str(kind))
    )


def _text(values: pa.Array) -> pa.Array:
    if values.type in (NAMES, pa.string(), pa.int64()) or pa.types.is_timestamp(values.type):
        return values
    try:
        return values.cast(pa.string())
    except pa.ArrowException:
        return unquoted(_json(values))


def _json(values: pa.Array) -> pa.Array:
    if any(is_kind(values.type) for is_kind in _CAST_TO_JSON):
        return values.cast(pa.string())
    if pa.types.is_map(values.type):
        return arrays.texts([None if pairs is None else _dumped(dict(pairs)) for pairs in values.to_pylist()])
    return arrays.texts([_dumped(value) for value in values.to_pylist()])


def _dumped(value: object) -> str | None:
    if isinstance(value, dict):  # A struct has the fields of all its rows.
        value = {_as_text(key): member for key, member in value.items() if member is not None} or None
    return None if value is None else json.dumps(value, ensure_ascii=False, default=_json_default)


def _json_default(value: Any) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else _as_text(value)


def _as_text(value: object) -> str:
    return value.hex() if isinstance(value, bytes) else str(value)
