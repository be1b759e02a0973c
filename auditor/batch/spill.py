"""Encoded rows on disk, in buckets by the hash of their session id."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from auditor.batch.arrays import Ints, as_numpy, factorize
from auditor.batch.hashing import stable_hashes
from auditor.logs.arrays import from_numpy, named

_BITS = 5
BUCKETS = 1 << _BITS
LEVELS = 64 // _BITS
"""How often a bucket can be split, each time by other bits of the hash."""


class Slice(NamedTuple):
    """An Arrow stream inside a file."""

    path: str
    offset: int
    size: int
    events: int
    bucket: int


def spill(tables: Sequence[pa.Table], folder: Path, level: int = 0) -> list[Slice]:
    """Each call has a file of its own, so a worker that dies in one leaves nothing that is ever read."""
    slices = []
    with tempfile.NamedTemporaryFile(dir=folder, prefix="rows-", delete=False) as file:
        for bucket, table in _buckets(as_one(tables), level):
            stream = pa.BufferOutputStream()
            with pa.ipc.new_stream(stream, table.schema) as writer:
                writer.write_table(table)
            offset = file.tell()
            slices.append(Slice(file.name, offset, file.write(stream.getvalue()), len(table), bucket))
    return slices


def load(piece: Slice) -> pa.Table:
    with pa.OSFile(piece.path) as file:
        file.seek(piece.offset)
        return pa.ipc.open_stream(file.read_buffer(piece.size)).read_all()


def as_one(tables: Sequence[pa.Table]) -> pa.Table:
    """With one chunk in each column."""
    return pa.concat_tables(tables, promote_options="default").combine_chunks()


def _buckets(table: pa.Table, level: int) -> Iterator[tuple[int, pa.Table]]:
    sessions = table["session"].chunk(0)
    hashes = stable_hashes(sessions.dictionary)
    bucket_of_id = ((hashes >> np.uint64(level * _BITS)) % np.uint64(BUCKETS)).astype(np.uint8)
    buckets = bucket_of_id[as_numpy(sessions.indices)]
    ends = np.cumsum(np.bincount(buckets, minlength=BUCKETS))
    for bucket, rows in enumerate(np.split(np.argsort(buckets, kind="stable"), ends[:-1])):
        if len(rows):
            columns = [_taken(column.chunk(0), rows) for column in table.columns]
            yield bucket, pa.Table.from_arrays(columns, names=table.column_names)


def _taken(column: pa.Array, rows: Ints) -> pa.Array:
    """A dictionary keeps only the entries that these rows use."""
    if not pa.types.is_dictionary(column.type):
        return column.take(from_numpy(rows))
    indices = as_numpy(column.indices.take(from_numpy(rows)), -1)
    codes, used = factorize(np.concatenate([np.array([-1], indices.dtype), indices]))
    return named(codes[1:] - 1, column.dictionary.take(from_numpy(used[1:])))
