"""What `auditor show` prints as text and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from auditor.monitors.loops import Pair
from auditor.monitors.synthesis import Monitors
from auditor.report.json_fields import SCHEMA
from auditor.report.show.blocks import write_blocks
from auditor.report.show.layout import Written, lay_out, one_line
from auditor.report.show.notation import ASCII, Notation, RoleLists, Symbols
from auditor.report.show.views import View
from auditor.report.words import quoted


class TermListing:
    """The relative types in which any of `roles` takes part, and the monitors of `monitored`."""

    def __init__(self, monitors: Monitors, roles: Sequence[str], monitored: Sequence[str]) -> None:
        self._monitors = monitors
        self._roles = set(roles)
        self._monitored = monitored
        self._lists = RoleLists(monitors.protocol.families)
        rank = {role: number for number, role in enumerate(monitors.protocol.roles)}
        pairs = ((p, q) if rank[p] < rank[q] else (q, p) for p, q in monitors.projection.relative_types)
        self._pairs = sorted(
            (pair for pair in pairs if self._roles.intersection(pair)),
            key=lambda pair: (rank[pair[0]], rank[pair[1]]),
        )

    def text(self, symbols: Symbols) -> str:
        sections = [
            _section(f"Relative type of {quoted(p)} and {quoted(q)}", written)
            for (p, q), written in self._relative_types(symbols)
        ]
        shown, everyone = len(self._roles), len(self._monitors.protocol.roles)
        if len(self._pairs) < shown * (everyone - shown) + shown * (shown - 1) // 2:
            sections.append("A pair that is not listed exchanges nothing: its relative type is end.")
        sections += (
            _section(f"Monitor of {quoted(role)}", each) for role, each in self._each_monitor(symbols)
        )
        return "\n\n".join(sections) or "This protocol has no messages."

    def document(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "protocol": self._monitors.protocol.name,
            "relative_types": [{"pair": pair, **_fields(each)} for pair, each in self._relative_types(ASCII)],
            "monitors": [{"role": role, **_fields(each)} for role, each in self._each_monitor(ASCII)],
        }

    def _relative_types(self, symbols: Symbols) -> Iterator[tuple[Pair, Written]]:
        for pair in self._pairs:
            term = self._monitors.projection.onto(*pair)
            yield pair, lay_out(term, Notation(pair, symbols, self._lists), "R")

    def _each_monitor(self, symbols: Symbols) -> Iterator[tuple[str, Written]]:
        for role in self._monitored:
            yield role, lay_out(self._monitors.initial[role], Notation(role, symbols, self._lists), "M")


def views_text(views: Sequence[View]) -> str:
    return "\n\n".join(_section(view.title[0].upper() + view.title[1:], write_blocks(view)) for view in views)


def views_document(name: str, views: Sequence[View]) -> dict[str, Any]:
    return {
        "schema": SCHEMA,
        "protocol": name,
        "relative_types": None,
        "monitors": None,
        "views": [{"protocol": it.protocol, "role": it.role, **_fields(write_blocks(it))} for it in views],
    }


def _section(title: str, written: Written) -> str:
    lines = [title, *(f"  {line}" for line in written.lines)]
    for name, body in written.where.items():
        lines += [f"  where {name} =", *(f"    {line}" for line in body)]
    return "\n".join(lines)


def _fields(written: Written) -> dict[str, Any]:
    return {
        "term": one_line(written.lines),
        "where": {name: one_line(body) for name, body in written.where.items()},
    }
