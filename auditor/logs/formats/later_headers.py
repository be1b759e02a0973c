"""Finds the headers in the middle of a CSV file, as where exports were joined or a program was upgraded."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.arrays import NAMES
from auditor.logs.field_names import KNOWN_NAMES, folded, guess_columns, spellings_pattern
from auditor.logs.formats.csv_dialect import Header, header_in
from auditor.logs.formats.records import Wanted

_FEW_NAMES = 500
_HAS_NUMBER = r'(?:^|[,;|\t])[ "]*[0-9]'


class LaterHeaders:
    def __init__(self, first: Header, wanted: Wanted) -> None:
        self._own = {folded(name): name for name in reversed(first.names) if name}
        self._fields = {column: name for name, column in wanted.columns.items()}
        self._used = (wanted.fields | wanted.payloads) & {*first.names}
        self._known = KNOWN_NAMES | self._own.keys()
        name = rf'[ "@]*(?i:{spellings_pattern(self._known)})[ "]*'
        self._name, self._two_names = f"^{name}$", rf"(?:^|[,;|\t]){name}[,;|\t](?:.*[,;|\t])?{name}[,;|\t\n]"

    def may_be_among(self, columns: Sequence[pa.Array]) -> bool:
        """A quick test of rows that were parsed: a header puts a column's name into several columns."""
        few = [it.dictionary for it in columns if it.type == NAMES and len(it.dictionary) < _FEW_NAMES]
        if len(few) > 2:
            return sum(not self._known.isdisjoint(map(folded, it.drop_null().to_pylist())) for it in few) >= 2
        values = [it.dictionary if it.type == NAMES else it for it in columns]
        return sum(bool(arrays.matching(it, self._name).any()) for it in values) >= min(2, len(values))

    def among(self, lines: pa.Array) -> dict[int, Header]:
        """By row, and with the first header's name for each column that it has too."""
        fits = ~arrays.matching(lines, _HAS_NUMBER)
        fits[fits] = arrays.matching(arrays.kept(lines, fits), self._two_names)
        texts = arrays.kept(lines, fits).to_pylist()
        headers = {text: self._header_in(text) for text in set(texts)}
        return {
            int(row): it
            for row, text in zip(np.flatnonzero(fits), texts, strict=True)
            if (it := headers[text])
        }

    def _header_in(self, line: str) -> Header | None:
        if not (header := header_in(line, self._known)):
            return None
        names = [self._own.get(folded(name), name) for name in header.names]
        new = {name: () for name in names if name not in self._used}
        for column, name in guess_columns(new).items():
            if (own := self._fields.get(column)) in self._used and own not in names:
                names[names.index(name)] = own
        is_ours = 2 * len(self._used.intersection(names)) > len(self._used)
        return replace(header, names=tuple(names)) if is_ours else None
