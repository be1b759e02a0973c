"""Gives each use of an opened key a value of its own, such as `4411@db.log:17`, so it joins like any key."""

from collections.abc import Collection, Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import as_numpy, from_numpy
from auditor.logs.events import KEY, OPENS
from auditor.sessions.input_files import InputFile
from auditor.sessions.joins.blocks import Block, load, records_of, save
from auditor.sessions.rows import line_of
from auditor.sessions.spill import Slice

WRITTEN = "written:"
"""Before the name of an opened key: the column of its values as the log has them."""


class Uses(NamedTuple):
    blocks: list[Slice]
    current: dict[str, pa.Array]
    """By key, the uses that hold at the ends of the logs."""


class _InForce(NamedTuple):
    values: pa.Array
    uses: pa.Array


def with_uses(
    blocks: Sequence[Slice],
    files: Sequence[InputFile],
    opened: Collection[str],
    taken: pa.Array,
    folder: Path,
) -> Uses:
    """No new use is called like one of `taken`."""
    result, labels = list(blocks), _labels(files)
    current: dict[str, list[pa.Array]] = {key: [arrays.texts([])] for key in opened}
    for numbers in _logs(blocks, files) if opened else ():
        in_force = dict.fromkeys(opened, _InForce(arrays.texts([]), arrays.texts([])))
        for number in numbers:
            block, file = load(blocks[number]), blocks[number].bucket
            step = -1 if files[file].info.newest_first else 1
            keys = [it for it in opened if KEY + it in block and len(block[KEY + it].dictionary)]
            for key in keys:
                block[WRITTEN + key] = block[KEY + key]
                block[KEY + key], in_force[key] = _uses(block, key, step, labels[file], in_force[key], taken)
            if keys:
                result[number] = save(block, folder)
        for key in opened:
            current[key].append(in_force[key].uses)
    return Uses(result, {key: pa.concat_arrays(parts) for key, parts in current.items()})


def _logs(blocks: Sequence[Slice], files: Sequence[InputFile]) -> list[list[int]]:
    """The numbers of each stream's blocks, in the order of writing."""

    def age(number: int) -> tuple[int, int]:
        file = blocks[number].bucket
        return file, -number if files[file].info.newest_first else number

    streams: dict[str, list[int]] = {}
    for number in sorted(range(len(blocks)), key=age):
        streams.setdefault(files[blocks[number].bucket].stream, []).append(number)
    return list(streams.values())


def _labels(files: Sequence[InputFile]) -> list[str]:
    """A short name for each file, and no two alike."""
    labels, counts = [], dict[str, int]()
    for file in reversed(files):
        name = PurePath(file.name).name
        counts[name] = counts.get(name, 0) + 1
        labels.append(name if counts[name] == 1 else f"{name}/{counts[name]}")
    return labels[::-1]


def _uses(
    block: Block, key: str, step: int, label: str, before: _InForce, taken: pa.Array
) -> tuple[pa.Array, _InForce]:
    """Each row's use, and the uses in force after the block. Every value of the dictionary has a row."""
    values, codes = block[KEY + key].dictionary, as_numpy(block[KEY + key].indices, -1)
    rows = np.flatnonzero(codes >= 0)[::step]
    rows = rows[np.argsort(codes[rows], kind="stable")]
    is_first = np.diff(codes[rows], prepend=-1) != 0
    opens = np.zeros(len(rows), bool)
    if OPENS in block:
        is_key = arrays.to_mask(pc.equal(block[OPENS].dictionary, arrays.text(key)))
        opens = arrays.spread(is_key, block[OPENS], False)[rows]
        opens &= is_first | (np.diff(records_of(block)[rows], prepend=-1) != 0)
    begins = is_first | opens
    firsts = rows[begins]
    lines = from_numpy(line_of(as_numpy(block["place"])[firsts]))
    uses = arrays.joined(values.take(from_numpy(codes[firsts])), f"@{label}:", lines)
    while len(taken) and (is_taken := arrays.to_mask(pc.is_in(uses, taken))).any():
        uses = arrays.either(is_taken, arrays.joined(uses, "+"), uses)
    found = as_numpy(pc.index_in(before.values, values), -1)
    earlier = arrays.scattered(arrays.kept(before.uses, found >= 0), found[found >= 0], len(values))
    uses = pc.coalesce(earlier.take(from_numpy(codes[firsts], ~opens[begins])), uses)
    lasts = arrays.kept(uses, np.append(is_first[begins][1:], True))
    after = _InForce(
        pa.concat_arrays([arrays.kept(before.values, found < 0), values]),
        pa.concat_arrays([arrays.kept(before.uses, found < 0), lasts]),
    )
    # Numbered in the order of the lines, like the values of any other key.
    order = np.argsort(firsts)
    use_of_row = np.full(len(codes), -1)
    use_of_row[rows] = np.argsort(order)[np.cumsum(begins) - 1]
    return arrays.named(use_of_row, uses.take(from_numpy(order))), after
