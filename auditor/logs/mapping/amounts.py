"""The values of `times` and `offset`, which a mapping or a line of a log gives as text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Ints, Mask
from auditor.logs.mapping.patterns import Pattern
from auditor.quantities import NANOSECONDS

MOST_TIMES = 1000
"""How often one line may give one of its events."""
LONGEST_OFFSET_DAYS = 366

_COUNT = r"^\s*\+?(?P<count>\d{1,9})(?:\.0+)?\s*$"
# The template may give one sign, and the field another.
_DURATION = (
    r"^\s*(?P<signs>[+-]{0,2})(?P<whole>\d{1,18})(?:[.,](?P<fraction>\d{1,9})\d*)?"
    r"(?:[eE](?P<exponent>[+-]?\d{1,2}))?\s*(?P<unit>[a-zµ]+)\s*$"
)
# In 1,500 the comma may be a decimal mark, or may set off thousands.
_AMBIGUOUS = r"^[\s+-]*[1-9]\d{0,2},\d{3}\s*[a-zµ]+\s*$"
_UNITS = NANOSECONDS | {"µs": NANOSECONDS["us"]}


def counts(values: pa.Array) -> tuple[Ints, Mask]:
    """The numbers, and which values are one that `times` may have. The others give 0."""
    is_valid, groups = Pattern.parse(_COUNT).search(values)
    numbers = np.zeros(len(values), np.int64)
    numbers[is_valid] = arrays.to_numpy(groups["count"].cast(pa.int64()))
    is_valid &= numbers <= MOST_TIMES
    return numbers * is_valid, is_valid


def durations(values: pa.Array) -> tuple[Ints, Mask]:
    """Nanoseconds, and which values are a duration that `offset` may have. The others give 0."""
    names = arrays.encoded(values)
    is_valid, groups = Pattern.parse(_DURATION).search(names.dictionary)
    unit = arrays.to_numpy(pc.index_in(groups["unit"], arrays.texts(list(_UNITS))), -1)
    exponent = arrays.to_numpy(pc.ascii_ltrim(groups["exponent"], "+").cast(pa.int64()))
    scale = np.array([*_UNITS.values(), 0])[unit] * 10.0**exponent
    whole = arrays.to_numpy(groups["whole"].cast(pa.int64()))
    billionths = arrays.to_numpy(pc.ascii_rpad(groups["fraction"], 9, "0").cast(pa.int64()))
    size = np.rint(whole * scale + billionths * scale / 10**9)
    fits = (unit >= 0) & (size <= LONGEST_OFFSET_DAYS * NANOSECONDS["d"])
    fits &= ~arrays.matching(names.dictionary, _AMBIGUOUS)[is_valid]
    is_negative = arrays.to_numpy(pc.count_substring(groups["signs"], "-")) == 1
    nanoseconds = np.zeros(len(is_valid), np.int64)
    nanoseconds[is_valid] = np.where(is_negative, -size, size) * fits
    is_valid[is_valid] = fits
    return arrays.spread(nanoseconds, names, 0), arrays.spread(is_valid, names, False)
