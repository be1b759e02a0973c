"""The events of carried sessions as an Arrow stream, in columns that later releases must still read."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from auditor.arrays import Ints, as_numpy, from_numpy, table_of, whole
from auditor.sessions.rows import Rows, file_of, line_of, place_of

SCHEMA = pa.schema(
    [
        ("session", pa.string()),
        ("deed", pa.string()),
        ("source", pa.int64()),
        ("line", pa.int64()),
        ("payload", pa.string()),
        ("typed", pa.bool_()),
        ("time", pa.int64()),
        ("seq", pa.int64()),
        ("instance", pa.string()),
        ("offset", pa.int64()),
    ]
)
_FIRST_SCHEMA = pa.schema(list(SCHEMA)[: SCHEMA.get_field_index("instance")])
"""As earlier releases wrote it."""

_BATCH_ROWS = 2**16


def write_events(rows: Rows, chosen: Ints, out: IO[bytes]) -> None:
    _write(
        (_batch(rows.take(chosen[at : at + _BATCH_ROWS])) for at in range(0, len(chosen), _BATCH_ROWS)), out
    )


def join_events(paths: Iterable[Path], new_numbers: Ints, out: IO[bytes], schema: pa.Schema = SCHEMA) -> None:
    """Several streams as one, with their sources renumbered."""

    def batches() -> Iterator[pa.RecordBatch]:
        for path in paths:
            with pa.OSFile(str(path)) as file:
                for batch in pa.ipc.open_stream(file):
                    sources = from_numpy(new_numbers[as_numpy(batch["source"])])
                    yield batch.set_column(schema.get_field_index("source"), "source", sources)

    _write(batches(), out, schema)


def read_events(stream: IO[bytes], sources: int) -> Iterator[pa.Table]:
    """As `Rows.to_table` gives them. Raises ValueError if they are not what `write_events` writes."""
    for batch in pa.ipc.open_stream(stream):
        batch.validate(full=True)
        numbers = as_numpy(batch["source"], -1)
        if batch.schema not in (SCHEMA, _FIRST_SCHEMA) or not 0 <= numbers.min() <= numbers.max() < sources:
            raise ValueError("unexpected events")
        columns = {"place": from_numpy(place_of(numbers, as_numpy(batch["line"])))}
        for name in ("session", "deed", "payload", "typed", "time", "seq", "instance", "offset"):
            if name in batch.schema.names and (column := batch[name]).null_count < len(batch):
                values = pc.dictionary_encode(column) if column.type == pa.string() else column
                columns["key" if name == "deed" else name] = values
        yield table_of(columns)


def _write(batches: Iterable[pa.RecordBatch], out: IO[bytes], schema: pa.Schema = SCHEMA) -> None:
    with pa.ipc.new_stream(out, schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        for batch in batches:
            writer.write_batch(batch)


def _batch(rows: Rows) -> pa.RecordBatch:
    table = rows.to_table()
    columns = {name: whole(table[name]) for name in table.column_names}
    columns["deed"] = columns["key"]
    columns["source"], columns["line"] = from_numpy(file_of(rows.place)), from_numpy(line_of(rows.place))
    arrays = [columns.get(it.name, pa.nulls(len(rows), it.type)).cast(it.type) for it in SCHEMA]
    return pa.RecordBatch.from_arrays(arrays, schema=SCHEMA)
