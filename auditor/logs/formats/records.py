"""What a format's reader is asked for, and what it gives."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import pyarrow as pa

from auditor.arrays import Ints
from auditor.logs.field_names import Sample

SAMPLE_ROWS = 200


@dataclass(frozen=True, slots=True)
class Wanted:
    fields: frozenset[str]
    names: frozenset[str]
    """Those of the fields that have few distinct values, and are best dictionary-encoded."""
    payloads: frozenset[str]
    """Fields to give as JSON where the format has types, and else like the others."""


@dataclass(frozen=True, slots=True)
class Records:
    lines: Ints
    fields: dict[str, pa.Array] = field(default_factory=dict)
    """Text, plain or dictionary-encoded, or else 64-bit integers or timestamps."""
    json: dict[str, pa.Array] = field(default_factory=dict)
    text: pa.Array | None = None
    """The lines themselves, where the format is plain text."""


class Reader(Protocol):
    format: str
    sample: Sample
    has_header: bool
    """Whether `sample` names every field that the file has."""

    def read(self, wanted: Wanted) -> Iterator[Records]:
        """Enters in the file's ledger every line, and the fate of each that is no record."""


class NotALogError(Exception):
    """An error where the user named the file, and a reason to leave it out where it lay in a folder."""

    def __init__(self, reason: str, fix: str) -> None:
        super().__init__(reason, fix)
        self.reason, self.fix = reason, fix
