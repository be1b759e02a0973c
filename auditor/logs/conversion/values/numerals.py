"""Numbers in text, as programs and spreadsheets write them."""

import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Mask

_EXPONENT = r"^\d(?:\.\d{1,18})?[eE]\+?(?:\d|0\d|1[0-8])$"
_NO_VALUE = r"^\s*(?i:|-|na|#?n/a|nan|nat|null|none)\s*$"


def without_exponents(values: pa.Array) -> pa.Array:
    """1.5e3 as 1500.000..., exactly."""
    if not (has_exponent := arrays.matching(values, _EXPONENT)).any():
        return values
    spelt_out = arrays.only_where(has_exponent, values).cast(pa.decimal128(38, 18))
    return pc.coalesce(arrays.plain(spelt_out), values)


def unread(written: pa.Array, read: pa.Array) -> Mask:
    """Where something is written, other than a word for "no value", and nothing was read."""
    lost = arrays.present(written) & ~arrays.present(read)
    return lost & ~arrays.matching(arrays.plain(written), _NO_VALUE) if lost.any() else lost


def whole_numbers(values: pa.Array) -> pa.Array:
    """Null for whatever is not one."""
    if values.type == pa.int64():
        return values
    values = arrays.plain(values)
    is_number = arrays.matching(values, r"^-?\d{1,18}$")
    if (arrays.present(values) & ~is_number).any():
        values = pc.replace_substring_regex(without_exponents(values), r"^\s*\+?(-?\d+)(?:\.0+)?\s*$", r"\1")
        is_number = arrays.matching(values, r"^-?(?:\d{1,18}|[0-8]\d{18})$")
    return arrays.only_where(is_number, values).cast(pa.int64())
