"""One session, taken out of the columns for the readable replay."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from auditor.batch.rows import MISSING, Rows
from auditor.batch.sources import split_place
from auditor.network.payloads import Payload
from auditor.network.session import Line, LineRef, Session

Gaps = Mapping[str, frozenset[int]]


@dataclass(frozen=True)
class Case:
    rows: Rows
    """Each role's lines are in its own order."""
    gaps: Gaps

    @property
    def id(self) -> str:
        return str(self.rows.session_ids[0].as_py())

    @cached_property
    def rows_by_role(self) -> dict[str, list[int]]:
        numbers: dict[str, list[int]] = {}
        for row, deed in enumerate(self.rows.deed.tolist()):
            numbers.setdefault(self.rows.deeds[deed].role, []).append(row)
        return numbers

    @cached_property
    def session(self) -> Session:
        rows, nothing = self.rows, [None] * len(self.rows)
        texts = rows.payload_texts.to_pylist()
        columns = [
            nothing if it is None else it.tolist() for it in (rows.deed, rows.payload, rows.typed, rows.time)
        ]
        lines = [
            Line(
                rows.deeds[deed].action,
                rows.deeds[deed].peer,
                rows.deeds[deed].label,
                None if payload is None or payload < 0 else Payload(texts[payload], bool(typed)),
                None if time == MISSING else time,
            )
            for deed, payload, typed, time in zip(*columns, strict=True)
        ]
        return Session(
            {role: [lines[row] for row in own] for role, own in self.rows_by_role.items()}, self.gaps
        )

    def place_of(self, ref: LineRef) -> tuple[int, int]:
        """The number of the line's source, and its line there."""
        return split_place(int(self.rows.place[self.rows_by_role[ref.role][ref.number]]))
