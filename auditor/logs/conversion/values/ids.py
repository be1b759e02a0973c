"""Ids that a program or a spreadsheet has taken for floating-point numbers."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import NAMES, Mask
from auditor.logs.mapping.patterns import Rename, renamed

# From here on, one float stands for several whole numbers.
_EXACT_BELOW = 2**53
_POINT_ZERO = r"^(0|-?[1-9]\d{0,14})\.0+$"
# `12e4` is more likely hexadecimal, so an exponent needs its sign, or a point before it.
_LARGE = r"^-?[1-9](?:\d{15,}\.0+|(?:[.,]\d+[eE]\+?|[eE]\+)\d{1,3})$"
# Spreadsheets write E+, and C's %g keeps six digits. Other programs leave out only zeros.
_SHORTENED = re.compile(r"E\+|[.,]\d{5}e")
_WHOLE, _FRACTION = r"^(?:0|[1-9]\d{0,14})$", r"^\d+\.\d*[1-9]\d*$"


class SessionIds:
    """Remembers which fields of a file number their sessions as 1, 1.0 and 1.1, which are three ids."""

    def __init__(self) -> None:
        self._dotted: set[str] = set()

    def restored(self, field: str, ids: pa.Array) -> tuple[pa.Array, Mask]:
        written = ids.dictionary if ids.type == NAMES else ids
        # A program that writes the float 1 as 1.0 does not also write it as 1.
        if _may_have_floats(written) and all(
            arrays.matching(written, it).any() for it in (_FRACTION, _WHOLE)
        ):
            self._dotted.add(field)
        return restored(ids, keeps_point_zero=field in self._dotted)


def restored(ids: pa.Array, keeps_point_zero: bool = False) -> tuple[pa.Array, Mask]:
    """With 7 for 7.0 and 100000 for 1e+05. Also returns which ids may have lost digits, and are unchanged."""
    if ids.type == NAMES:
        whole, is_rounded = restored(ids.dictionary, keeps_point_zero)
        flags = arrays.spread(is_rounded, ids, False) if is_rounded.any() else np.zeros(len(ids), bool)
        return ids if whole is ids.dictionary else arrays.per_name(ids, lambda _: whole), flags
    is_rounded = np.zeros(len(ids), bool)
    if not _may_have_floats(ids):
        return ids, is_rounded
    if not keeps_point_zero and arrays.matching(ids, _POINT_ZERO).any():
        ids = pc.replace_substring_regex(ids, _POINT_ZERO, r"\1")
    if len(rows := np.flatnonzero(arrays.matching(ids, _LARGE))):
        large = ids.take(arrays.from_numpy(rows)).dictionary_encode()
        spelt = arrays.texts([_in_full(it) for it in large.dictionary.to_pylist()]).take(large.indices)
        is_rounded[rows] = ~arrays.present(spelt)
        ids = pc.coalesce(arrays.scattered(spelt, rows, len(ids)), ids)
    return ids, is_rounded


def restored_names(names: pa.Array, renames: Sequence[Rename]) -> pa.Array:
    """Renamed. A name such as 200.0 is taken for 200, unless a pattern fits it as it is written."""

    def change(written: pa.Array) -> pa.Array:
        whole, _ = restored(written)
        for rename in renames if whole is not written else ():
            whole = arrays.either(arrays.matching(written, rename.regex), written, whole)
        return whole

    return renamed(arrays.per_name(names, change), renames)


def _may_have_floats(ids: pa.Array) -> bool:
    data = bytes(arrays.uncut(ids)[0]) if ids.type == pa.string() and ids.null_count < len(ids) else b""
    return b"." in data or b"+" in data


def _in_full(written: str) -> str | None:
    """None if digits may be lost."""
    number = Decimal(written.replace(",", "."))
    if abs(number) >= _EXACT_BELOW:
        return None
    if len(number.as_tuple().digits) <= number.adjusted() and _SHORTENED.search(written):
        return None
    return str(int(number)) if number == int(number) else written
