"""The geometry of a sequence diagram on the HTML page, and the moves by which one steps through it."""

from itertools import accumulate
from typing import NamedTuple

from rich.cells import cell_len

from auditor.explanation.model import Arrow, Explanation, Transition
from auditor.report.console import printable
from auditor.report.folding import Fold, loops_folded
from auditor.report.prose import facts
from auditor.report.terminal.sequence import lifelines
from auditor.report.words import name

_MOST_ROWS = 80
_ROW_HEIGHT = 32
_CHARACTER = 7.3
_LONGEST_LABEL = 28
_CROWDED = 6


class Stroke(NamedTuple):
    y: int
    label: str
    remark: str
    number: int | None = None
    arrow: Arrow | None = None
    """None for a fold."""
    start: int = 0
    end: int = 0


class Picture(NamedTuple):
    columns: dict[str, int]
    strokes: list[Stroke]
    moves: list[Transition]
    margin: int
    width: int
    height: int


def picture(explanation: Explanation) -> Picture:
    rows = loops_folded(explanation.arrows, _MOST_ROWS)
    arrows = dict(row for row in rows if not isinstance(row, Fold))
    roles = lifelines(list(arrows.values()), explanation.roles)
    widths = [_width(name(role, _LONGEST_LABEL)) + 16 for role in roles]
    if len(roles) <= _CROWDED:
        label = max((_width(name(arrow.label, _LONGEST_LABEL)) for arrow in arrows.values()), default=0)
        widths = [max(width, label + 36) for width in widths]
    edges = list(accumulate(widths, initial=0))
    columns = {role: edge + width // 2 for role, edge, width in zip(roles, edges, widths, strict=False)}
    strokes = []
    for count, row in enumerate(rows, 2):
        y = count * _ROW_HEIGHT - _ROW_HEIGHT // 4
        if isinstance(row, Fold):
            strokes.append(Stroke(y, "", facts.folded(row, labels=True)))
        else:
            number, it = row
            ends = columns[it.sender], columns[it.sender if it.receiver is None else it.receiver]
            strokes.append(Stroke(y, name(it.label, _LONGEST_LABEL), facts.remark(it), number, it, *ends))
    moves = [it for it in explanation.transitions if it.arrow in arrows]
    margin = max(columns.values(), default=0) + 28
    width = max(edges[-1], margin + max((_width(it.remark) for it in strokes), default=0) + 8)
    return Picture(columns, strokes, moves, margin, width, (len(rows) + 2) * _ROW_HEIGHT - _ROW_HEIGHT // 2)


def _width(text: str) -> int:
    return round(cell_len(printable(text)) * _CHARACTER)
