"""A hash of session ids that is the same in every process, and takes a column at a time."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from auditor.arrays import uncut

Hashes = NDArray[np.uint64]

_WORD = 8
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(_WORD + 1)], np.uint64)
_ODD = np.uint64(0x9E3779B97F4A7C15)


def stable_hashes(ids: pa.StringArray) -> Hashes:
    """The sum of an id's words, each mixed with its distance from the id's end."""
    if not len(ids):
        return np.empty(0, np.uint64)
    data, offsets = uncut(ids)
    padded = np.concatenate([np.frombuffer(data, np.uint8), np.zeros(_WORD, np.uint8)])
    word_at = np.ndarray(len(padded) - _WORD + 1, "<u8", padded, strides=(1,))
    counts = np.maximum(1, -(-np.diff(offsets) // _WORD))
    firsts = np.cumsum(counts) - counts
    starts = np.repeat(offsets[:-1] - firsts * _WORD, counts) + np.arange(counts.sum()) * _WORD
    left = np.repeat(offsets[1:], counts) - starts
    words = word_at[starts] & _MASKS[np.minimum(left, _WORD)]
    return _mixed(np.add.reduceat(_mixed(words + left.astype(np.uint64) * _ODD), firsts))


def _mixed(words: Hashes) -> Hashes:
    """The finaliser of SplitMix64, in place."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    words ^= words >> np.uint64(31)
    return words
