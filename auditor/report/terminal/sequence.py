"""A sequence diagram in characters. Where the roles do not fit side by side, it is a list of arrows."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from rich.cells import cell_len

from auditor.explanation.model import Arrow
from auditor.report.console import wrapped
from auditor.report.folding import Fold, Row
from auditor.report.prose import facts
from auditor.report.terminal.page import Page, padded

_INDENT = 4
_LONGEST_LABEL = 28
_LONGEST_ROLE = 24
_NARROWEST_MARGIN = 22
_AROUND_A_LABEL = 6


class _Pen(NamedTuple):
    lifeline: str
    fold: str
    logged: str
    inferred: str
    owed: str
    heads: str
    """To the left, and to the right."""
    hollow_heads: str
    unread: str
    fault: str
    step: str
    giveup: str


_DRAWN = _Pen("│", "⋮", "─", "╌", "┄", "◀▶", "◁▷", "○", "✗", "●", "⊘")
_ASCII = _Pen("|", ":", "-", "~", ".", "<>", "()", "o", "X", "*", "!")


def draw(page: Page, rows: Sequence[Row], roles: Iterable[str], *, fold_labels: bool = False) -> None:
    """Only the roles that the rows concern get a lifeline."""
    if not rows:
        return
    diagram = _Diagram(page, rows, roles)
    side_by_side = diagram.fits
    page.gap()
    if side_by_side:
        diagram.add_header()
    for row in rows:
        if isinstance(row, Fold):
            diagram.add_fold(facts.folded(row, labels=fold_labels), side_by_side)
        elif side_by_side:
            diagram.add_arrow(row[1])
        else:
            diagram.add_listed(row[1])
    page.gap()


def fits_side_by_side(page: Page, rows: Sequence[Row], roles: Iterable[str]) -> bool:
    return not rows or _Diagram(page, rows, roles).fits


def lifelines(arrows: Sequence[Arrow], roles: Iterable[str]) -> list[str]:
    """In the protocol's order, and then the names that it lacks."""
    used = dict.fromkeys(role for it in arrows for role in (it.sender, it.receiver) if role is not None)
    return list(dict.fromkeys([*(role for role in roles if role in used), *used]))


class _Diagram:
    def __init__(self, page: Page, rows: Sequence[Row], all_roles: Iterable[str]) -> None:
        arrows = [row[1] for row in rows if not isinstance(row, Fold)]
        roles = lifelines(arrows, all_roles)
        self._page, self._pen = page, _DRAWN if page.can_draw else _ASCII
        self._names = {role: page.cut(role, _LONGEST_ROLE) for role in roles}
        self._order = {role: number for number, role in enumerate(roles)}
        sizes = [cell_len(name) for name in self._names.values()]
        gaps = [(left + right + 1) // 2 + 2 for left, right in pairwise(sizes)]
        for (left, right), arrow in sorted(((self._span(it), it) for it in arrows), key=_narrowest_first):
            if left < right:
                lacking = cell_len(self._label(arrow)) + _AROUND_A_LABEL + 1 - sum(gaps[left:right])
                for gap in range(left, right):
                    gaps[gap] += max(0, -(-lacking // (right - left)))
        self._columns = list(accumulate(gaps, initial=_INDENT + sizes[0] // 2))
        self._margin = self._columns[-1] + 3
        self.fits = self._margin + _NARROWEST_MARGIN <= page.width
        self._widest_name = max(sizes)
        self._widest_label = max(cell_len(self._label(arrow)) for arrow in arrows)

    def _span(self, arrow: Arrow) -> tuple[int, int]:
        ends = (
            self._order[arrow.sender],
            self._order[arrow.sender if arrow.receiver is None else arrow.receiver],
        )
        return min(ends), max(ends)

    def _label(self, arrow: Arrow) -> str:
        return self._page.cut(arrow.label or '""', _LONGEST_LABEL)

    def add_header(self) -> None:
        header = ""
        for name, column in zip(self._names.values(), self._columns, strict=True):
            header = padded(header, column - cell_len(name) // 2) + name
        self._page.line((header, "bold"))

    def add_fold(self, text: str, side_by_side: bool) -> None:
        if side_by_side:
            self._add_row(self._lifelines(self._pen.fold), "", "", text, "dim")
        else:
            self._page.paragraph(text, " " * _INDENT, (f"{self._pen.fold} ", "dim"), style="dim")

    def add_arrow(self, arrow: Arrow) -> None:
        (left, right), lifelines = self._span(arrow), self._lifelines(self._pen.lifeline)
        start, end, remark = self._columns[left], self._columns[right], facts.remark(arrow)
        if left == right:
            drawn, remark = self._mark(arrow), f"{self._label(arrow)}, {remark}"
        else:
            rightward = self._order[arrow.sender] == left
            drawn = self._arrow(arrow, f" {self._label(arrow)} ", end - start + 1, rightward)
        self._add_row(lifelines[:start], drawn, lifelines[end + 1 :], remark, _style(arrow))

    def add_listed(self, arrow: Arrow) -> None:
        names, pen = self._names, self._pen
        drawn = (
            self._mark(arrow)
            if arrow.receiver is None
            else self._arrow(arrow, "", 5, True).strip(pen.lifeline)
        )
        receiver = "" if arrow.receiver is None else names[arrow.receiver]
        cells = [(names[arrow.sender], self._widest_name), (drawn, 4), (receiver, self._widest_name + 1)]
        text = " ".join(padded(*cell) for cell in [*cells, (self._label(arrow), self._widest_label + 1)])
        lead = " " * _INDENT, (text + " ", _style(arrow))
        if _INDENT + cell_len(text) + _NARROWEST_MARGIN > self._page.width:
            self._page.line(*lead)
            lead = " " * _INDENT, (" " * _INDENT, "")
        self._page.paragraph(facts.remark(arrow), *lead, style=_style(arrow) or "dim")

    def _mark(self, arrow: Arrow) -> str:
        """For what a role does alone."""
        pen = self._pen
        marks = {"step": pen.step, "giveup": pen.giveup, "owed": pen.unread}
        return pen.fault if arrow.at_fault else marks.get(arrow.fate, pen.fault)

    def _arrow(self, arrow: Arrow, label: str, length: int, rightward: bool) -> str:
        """From one lifeline to the other, both included."""
        pen = self._pen
        shaft = pen.owed if arrow.fate == "owed" else pen.inferred if arrow.send_inferred else pen.logged
        head = (pen.hollow_heads if arrow.read_inferred or arrow.fate == "owed" else pen.heads)[rightward]
        head = pen.unread if arrow.is_unread else head
        source = pen.fault if arrow.at_fault and not arrow.reader_at_fault else pen.lifeline
        target = pen.fault if arrow.reader_at_fault else pen.lifeline
        room = length - 3 - cell_len(label)
        near_source, near_target = shaft * ((room + 1) // 2), shaft * (room // 2)
        parts = [source, near_source, label, near_target, head, target]
        return "".join(parts if rightward else reversed(parts))

    def _lifelines(self, mark: str) -> str:
        cells = [" "] * self._margin
        for column in self._columns:
            cells[column] = mark
        return "".join(cells)

    def _add_row(self, before: str, drawn: str, after: str, remark: str, style: str) -> None:
        first, *rest = wrapped(self._page.safe(remark), self._page.width - self._margin)
        self._page.line((before, "dim"), (drawn, style), (after, "dim"), (first, style or "dim"))
        for line in rest:
            self._page.line((self._lifelines(self._pen.lifeline), "dim"), (line, style or "dim"))


def _narrowest_first(pair: tuple[tuple[int, int], Arrow]) -> int:
    left, right = pair[0]
    return right - left


def _style(arrow: Arrow) -> str:
    if arrow.at_fault:
        return "bold red"
    if arrow.fate == "abandoned":
        return "dim"
    return "yellow" if arrow.fate in ("unread", "owed") else "cyan" if arrow.send_inferred else ""
