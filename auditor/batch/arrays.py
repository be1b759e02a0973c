"""Operations on whole columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from auditor.logs.arrays import Mask, from_numpy, to_mask, to_numpy

Ints = NDArray[np.signedinteger[Any]]


def as_numpy(column: pa.Array | pa.ChunkedArray, missing: int = 0) -> NDArray[Any]:
    """Integers with `missing` for each null, or flags. The result may share the column's memory."""
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    flags = pa.types.is_boolean(column.type)
    pieces = [to_mask(it) if flags else to_numpy(it, missing) for it in chunks or [pa.nulls(0, column.type)]]
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def table_of(columns: Mapping[str, pa.Array | pa.ChunkedArray]) -> pa.Table:
    """`pa.table` would import pandas, to see whether it was given a DataFrame."""
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def factorize(values: Ints) -> tuple[Ints, Ints]:
    """A code for each value, counted in the order of first appearance, and the value of each code."""
    encoded = pc.dictionary_encode(from_numpy(values))
    return as_numpy(encoded.indices), as_numpy(encoded.dictionary)


def first_appearances(codes: Ints) -> Mask:
    """For codes from `factorize`."""
    return np.diff(np.maximum.accumulate(codes), prepend=-1) > 0


def spans(starts: Ints, lengths: Ints) -> Ints:
    """All the ranges that begin at `starts`, one after another."""
    shifts: Ints = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return shifts + np.arange(len(shifts))
