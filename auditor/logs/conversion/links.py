"""Lines with keys go on to be joined even if they give no event, since other lines may depend on them."""

import numpy as np

from auditor import arrays
from auditor.arrays import Mask
from auditor.logs.conversion.rules import Columns
from auditor.logs.events import OPENS, SCOPE, key_columns


def keys_among(columns: Columns) -> Columns:
    keys = {name: arrays.not_empty(arrays.encoded(columns[name])) for name in key_columns(columns)}
    if keys and "instance" in columns:
        keys[SCOPE] = arrays.encoded(arrays.not_empty(columns["instance"]))
    return keys | ({OPENS: arrays.encoded(columns[OPENS])} if OPENS in columns else {})


def has_keys(columns: Columns, count: int) -> Mask:
    found = np.zeros(count, bool)
    for name in key_columns(columns):
        found |= arrays.present(columns[name])
    return found
