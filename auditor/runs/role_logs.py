"""One session's lines, and which of a role's lines can come next."""

from collections.abc import Sequence
from functools import cached_property

from auditor.protocol.types import Channel
from auditor.replay.engine.session_index import SessionIndex
from auditor.replay.search.open_order import OpenOrder, Position
from auditor.replay.semantics.session import LineRef
from auditor.runs.semantics.moves import LineKey

Cursor = int | Position
"""The lines taken so far. Where their order is fixed, their count."""


class RoleLog:
    def __init__(self, role: str, index: SessionIndex) -> None:
        self.role, self.lines = role, index.lines[role]
        self.keys = [LineKey(role, *line[:3]).without_reason() for line in self.lines]
        self.end = index.ends.get(role)
        others = [order[role] for order in index.session.other_orders if role in order]
        self._order = OpenOrder(self.lines, others) if others else None
        self.start: Cursor = Position() if others else 0

    def next_lines(self, cursor: Cursor) -> Sequence[int]:
        if isinstance(cursor, int):
            return (cursor,) if cursor < len(self.lines) else ()
        assert self._order
        return self._order.next_lines(cursor)

    def after(self, cursor: Cursor, number: int) -> Cursor:
        if isinstance(cursor, int):
            return cursor + 1
        assert self._order
        return self._order.after_taking(cursor, number)

    def left(self, cursor: Cursor) -> Sequence[int]:
        if isinstance(cursor, int):
            return range(cursor, len(self.lines))
        assert self._order
        return list(self._order.left(cursor))

    def has_ended(self, cursor: Cursor) -> bool:
        return self.end is not None and self.end not in self.left(cursor)

    def may_read(self, channel: Channel, cursor: Cursor) -> bool:
        first_left = cursor if isinstance(cursor, int) else cursor.start
        return self._last_reads.get(channel[0], -1) >= first_left

    def count_left(self, cursor: Cursor, action: str, peer: str, label: str | None = None) -> int:
        keys = (self.keys[number] for number in self.left(cursor))
        return sum(it.action == action and it.peer == peer and label in (None, it.label) for it in keys)

    def has_send_left(self, cursor: Cursor, peer: str, label: str | None) -> bool:
        return self._last_sends.get((peer, label), -1) >= (
            cursor if isinstance(cursor, int) else cursor.start
        )

    @cached_property
    def _last_sends(self) -> dict[tuple[str | None, str | None], int]:
        return {key[2:]: number for number, key in enumerate(self.keys) if key.action == "send"}

    @property
    def last_line(self) -> LineRef | None:
        return LineRef(self.role, len(self.lines) - 1) if self.lines else None

    @cached_property
    def _last_reads(self) -> dict[str | None, int]:
        return {key.peer: number for number, key in enumerate(self.keys) if key.action == "recv"}
