"""Encoded events as NumPy columns."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from auditor.arrays import NAMES, Ints, Mask, as_numpy, factorize, from_numpy, texts, whole
from auditor.checking.bind import EventKey

MISSING = np.iinfo(np.int64).min
"""In `time` and `seq`."""


@dataclass(frozen=True)
class Rows:
    """The columns of `encoding.ROW_SCHEMA`. One that no row has a value for is None."""

    session_ids: pa.StringArray
    session: Ints
    keys: Sequence[EventKey]
    key: Ints
    place: Ints
    payload_texts: pa.StringArray
    payload: Ints | None
    """-1 where there is none."""
    typed: Mask | None
    time: Ints | None
    seq: Ints | None

    def __len__(self) -> int:
        return len(self.key)

    @classmethod
    def from_tables(cls, tables: list[pa.Table]) -> "Rows":
        """Empties `tables`, so that each column is freed as soon as it has been copied."""
        table = pa.concat_tables(tables, promote_options="default")
        tables.clear()
        columns = dict(zip(table.column_names, table.columns, strict=True))
        del table

        def numbers(name: str, missing: int) -> NDArray[Any] | None:
            return _joined(columns.pop(name), missing) if name in columns else None

        # Hashing the ids takes as long as copying all the other columns, and Arrow lets both go on at once.
        pool = ThreadPoolExecutor(1)
        sessions = pool.submit(_unified, columns.pop("session"))
        pool.shutdown(wait=False)
        deed_texts, key = _unified(columns.pop("deed"))
        payloads, payload = _unified(columns.pop("payload")) if "payload" in columns else (texts([]), None)
        keys = [EventKey.from_text(text) for text in deed_texts.to_pylist()]
        place = _joined(columns.pop("place"), 0)
        optional = numbers("typed", False), numbers("time", MISSING), numbers("seq", MISSING)
        return cls(*sessions.result(), keys, key, place, payloads, payload, *optional)

    def take(self, rows: Ints) -> "Rows":
        """These rows, with only the names that they use."""
        session, sessions = factorize(self.session[rows])
        key, keys = factorize(self.key[rows])
        payload, payloads = None, texts([])
        if self.payload is not None:
            codes, used = factorize(np.concatenate([[-1], self.payload[rows]]))
            payload, payloads = codes[1:] - 1, self.payload_texts.take(from_numpy(used[1:]))
        optional: list[Any] = [None if it is None else it[rows] for it in (self.typed, self.time, self.seq)]
        ids = self.session_ids.take(from_numpy(sessions))
        used_deeds = [self.keys[code] for code in keys.tolist()]
        return Rows(ids, session, used_deeds, key, self.place[rows], payloads, payload, *optional)


def _unified(column: pa.ChunkedArray) -> tuple[pa.StringArray, Ints]:
    chunks = column.cast(NAMES).unify_dictionaries().chunks
    indices = pa.chunked_array([chunk.indices for chunk in chunks], pa.int32())
    return chunks[0].dictionary if chunks else texts([]), _joined(indices, -1)


def _joined(column: pa.ChunkedArray, missing: int) -> NDArray[Any]:
    """In one call that needs no interpreter, and in the memory that the last column left."""
    pa.default_memory_pool().release_unused()
    return as_numpy(whole(column), missing)
