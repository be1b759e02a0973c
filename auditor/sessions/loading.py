"""The rows of one part, from tables that came in no particular order of sources."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa

from auditor.arrays import as_numpy, from_numpy
from auditor.sessions.encoding import LINE_BITS
from auditor.sessions.rows import Rows
from auditor.sessions.spill import Slice, as_one, load


def rows_in_order(tables: list[pa.Table]) -> Rows:
    """Empties `tables`. The rows of one source keep their order."""
    ordered = [table for tangle in _tangles(tables) for table in _by_source(tangle)]
    tables.clear()
    return Rows.from_tables(ordered)


def rows_of(slices: Sequence[Slice]) -> Rows:
    return rows_in_order([load(piece) for piece in slices])


def loaded_ahead(parts: Sequence[Sequence[Slice]]) -> Iterator[Rows]:
    """Loading takes one core, so the next part is loaded while this one is audited."""
    if not parts:
        return
    with ThreadPoolExecutor(1) as background:
        loading = background.submit(rows_of, parts[0])
        for following in parts[1:]:
            ready, loading = loading, background.submit(rows_of, following)
            yield ready.result()
        yield loading.result()


def _tangles(tables: list[pa.Table]) -> list[list[pa.Table]]:
    """The tables whose ranges of sources overlap, together and in their given order."""
    ranges = [_source_range(table) for table in tables]
    tangles: list[list[int]] = []
    reach = -1
    for number in sorted(range(len(tables)), key=ranges.__getitem__):
        first, last = ranges[number]
        if first > reach:
            tangles.append([])
        tangles[-1].append(number)
        reach = max(reach, last)
    return [[tables[number] for number in sorted(tangle)] for tangle in tangles]


def _by_source(tangle: list[pa.Table]) -> list[pa.Table]:
    if len({source for table in tangle for source in _source_range(table)}) == 1:
        return tangle
    table = as_one(tangle)
    return [table.take(from_numpy(np.argsort(as_numpy(table["place"]) >> LINE_BITS, kind="stable")))]


def _source_range(table: pa.Table) -> tuple[int, int]:
    places = as_numpy(table["place"])
    return int(places.min()) >> LINE_BITS, int(places.max()) >> LINE_BITS
