"""Puts a term on lines. What several branches share is named and written once, so the size stays linear."""

from collections import Counter
from typing import NamedTuple

from auditor.protocol.collector import collector_paused
from auditor.protocol.traversal import postorder
from auditor.report.show.notation import Notation, Term, TermStep

WIDTH = 76
_INDENT = "  "
_DEEPEST = 6
"""A term under more branchings than this is named too, or its indentation would outgrow it."""


class Written(NamedTuple):
    lines: list[str]
    where: dict[str, list[str]]
    """What each name in them stands for."""


@collector_paused()
def lay_out(root: Term, notation: Notation, stem: str) -> Written:
    """Names are `stem` and a number."""
    layout = _Layout(root, notation, stem)
    return Written(layout.lines(root), {name: layout.lines(term) for term, name in layout.names.items()})


def one_line(lines: list[str]) -> str:
    pieces: list[str] = []
    for line in map(str.strip, lines):
        if pieces and not pieces[-1].endswith(("{", "(")) and not line.startswith(("}", ")")):
            pieces.append(" ")
        pieces.append(line)
    return "".join(pieces)


class _Layout:
    def __init__(self, root: Term, notation: Notation, stem: str) -> None:
        self._steps: dict[Term, TermStep] = {}
        # Children are visited backwards, so that the reversed order is the order of reading.
        order = postorder(root, lambda term: self._read(term, notation).children[::-1])
        self.names = {term: notation.names.fresh(stem) for term in self._worth_naming(order[::-1])}
        self._short: dict[Term, str] = {}
        for term in order:
            if (text := self._flat(self._steps[term])) is not None:
                self._short[term] = text
        self._lines: list[str] = []

    def _read(self, term: Term, notation: Notation) -> TermStep:
        self._steps[term] = notation.step(term)
        return self._steps[term]

    def _worth_naming(self, top_down: list[Term]) -> list[Term]:
        parents = Counter(child for step in self._steps.values() for child in step.children)
        depths, named = {top_down[0]: 0}, []
        for term in top_down:
            step, depth = self._steps[term], depths[term]
            if step.children and (parents[term] > 1 or (step.branches and depth >= _DEEPEST)):
                named.append(term)
                depth = 0
            depths.update((branch, depth + 1) for _, branch in step.branches)
            if step.rest:
                depths[step.rest] = depth
        return named

    def _brief(self, term: Term) -> str | None:
        return self.names.get(term) or self._short.get(term)

    def _flat(self, step: TermStep) -> str | None:
        """The whole term from this step on, if it fits on a line."""
        briefs = [self._brief(child) for child in step.children]
        if None in briefs:
            return None
        branches = (
            f"{label} {brief}".lstrip() for (label, _), brief in zip(step.branches, briefs, strict=False)
        )
        text = step.opening + f"{step.separator} ".join(branches) + step.closing
        if step.rest:
            text = f"{text} {briefs[-1]}{step.after_rest}".lstrip()
        return text if len(text) <= WIDTH else None

    def lines(self, term: Term) -> list[str]:
        if term in self._short:
            return [self._short[term]]
        self._lines = [""]
        self._steps_from(term, "")
        return self._lines

    def _steps_from(self, term: Term, indent: str) -> None:
        """Writes one step after another, until what is left is brief enough to write whole."""
        closers = ""
        while True:
            step = self._steps[term]
            self._put(step.opening, indent, new_line=not step.aside)
            if step.branches:
                self._branches(step, indent)
            closers += step.after_rest
            if not step.rest or self._put_brief(step.rest, indent):
                break
            term = step.rest
        self._close(closers, indent)

    def _branches(self, step: TermStep, indent: str) -> None:
        for number, (label, branch) in enumerate(step.branches, 1):
            self._lines.append(indent + _INDENT + label)
            inner = indent + _INDENT * (2 if label else 1)
            if not self._put_brief(branch, inner):
                self._steps_from(branch, inner)
            if number < len(step.branches):
                self._lines[-1] += step.separator
        self._lines.append(indent + step.closing)

    def _put_brief(self, term: Term, indent: str) -> bool:
        brief = self._brief(term)
        if brief is None:
            return False
        step = self._steps[term]
        # An aside stays beside its message, even if it and all the rest would fit on the next line.
        before = f"{self._lines[-1]} " if step.aside else indent
        if step.children and term not in self.names and len(before + brief) > WIDTH:
            return False
        self._put(brief, indent, new_line=False)
        return True

    def _put(self, text: str, indent: str, *, new_line: bool) -> None:
        line = self._lines[-1]
        if not line.strip():
            self._lines[-1] += text
        elif new_line or len(line) + 1 + len(text) > WIDTH:
            self._lines.append(indent + text)
        elif text:
            self._lines[-1] += " " + text

    def _close(self, closers: str, indent: str) -> None:
        if len(self._lines[-1]) + len(closers) <= WIDTH:
            self._lines[-1] += closers
        else:
            room = WIDTH - len(indent)
            self._lines += (indent + closers[start : start + room] for start in range(0, len(closers), room))
