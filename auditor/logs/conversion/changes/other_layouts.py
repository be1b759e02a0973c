"""Finds the stretches of a text log in which events have another layout before their action.

Their lines have other punctuation or more fields than the events. Another level, or words of a sentence such
as `failed to`, show a line of another kind. Lines that alternate with events are a second handler's copies.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Ints
from auditor.logs.mapping.patterns import Pattern

_EVENTS_SAMPLED = 200
_MOST_BEGINNINGS = 10_000
_LEVEL = re.compile(r"\b(?:trace|debug|info|notice|warn|warning|error|fatal|critical)\b(?!\"?[=_]|\":)", re.I)
_PROSE = re.compile(r"(?<!\S)[A-Za-z][a-z]+(?=[:,]?\s)(?!\s+0)")


class OtherLayouts:
    def __init__(self, cores: Sequence[Pattern]) -> None:
        """`cores` are the rules' patterns from the action on."""
        self._cores = cores
        self._events: pa.Array | None = None
        self._by_beginning: dict[str, list[tuple[Ints, Ints]]] = {}

    def use_events(self, lines: pa.Array) -> None:
        self._events = arrays.texts(lines[:_EVENTS_SAMPLED].to_pylist())

    def note(self, numbers: Ints, lines: pa.Array, stretches: Ints) -> None:
        """For lines that no rule takes. Those with no event between them are in the same stretch."""
        beginnings = self._beginnings(lines).dictionary_encode()
        codes = arrays.as_numpy(beginnings.indices)
        by_code = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))
        for beginning, rows in zip(beginnings.dictionary.to_pylist(), by_code, strict=False):
            if beginning in self._by_beginning or len(self._by_beginning) < _MOST_BEGINNINGS:
                self._by_beginning.setdefault(beginning, []).append((numbers[rows], stretches[rows]))

    def lines(self) -> list[int]:
        if self._events is None or not self._by_beginning:
            return []
        usual = set(self._beginnings(self._events).to_pylist())
        layouts, words = set(map(_layout, usual)), set(re.findall(r"\w+", " ".join(usual).lower()))
        kinds = [_PROSE, _LEVEL] if any(map(_LEVEL.search, usual)) else [_PROSE]
        found = [
            part
            for beginning, parts in self._by_beginning.items()
            if _layout(beginning) not in layouts
            and words.issuperset(word.lower() for kind in kinds for word in kind.findall(beginning))
            for part in parts
        ]
        if not found:
            return []
        numbers, stretches = map(np.concatenate, zip(*found, strict=True))
        return numbers.tolist() if len(numbers) >= 2 * len(np.unique(stretches)) else []

    def _beginnings(self, lines: pa.Array) -> pa.Array:
        """The text before the action, with 0 for each word that has a digit."""
        for core in self._cores:
            lines = pc.replace_substring_regex(lines, f"(?:{core.regex}).*", "", max_replacements=1)
        return pc.replace_substring_regex(lines, r"\w*\d\w*", "0")


def _layout(beginning: str) -> str:
    return re.sub(r"\w+(?:[-./]\w+)*", "a", " ".join(beginning.split()))
