"""A view of an extended protocol as indented blocks, close to Scribble. A shared part is written once."""

from collections import Counter
from collections.abc import Iterable

from auditor.protocol.lowering import fragments
from auditor.protocol.lowering.fragments import Fragment
from auditor.protocol.trampoline import Task, run
from auditor.protocol.traversal import postorder
from auditor.protocol.types import Call, Message
from auditor.report.show.layout import WIDTH, Written
from auditor.report.show.notation import TermNames, signature
from auditor.report.show.views import View

_INDENT = "  "
_DEEPEST = 20
"""Blocks inside more than this many are indented no further."""


def write_blocks(view: View) -> Written:
    writer = _Writer(view)
    lines = writer.lines(view.body) or ["nothing"]
    # Writing one shared part may name others, which then join the list.
    return Written(lines, {writer.names[part]: writer.lines(part) for part in writer.named})


def repeat_heading(repeat: fragments.Repeat) -> str:
    if repeat.is_optional:
        return "optional"
    if repeat.least == repeat.most:
        return f"repeat {repeat.least}"
    return f"repeat {repeat.least}..{repeat.most or ''}" if repeat.least or repeat.most else "repeat"


class _Writer:
    def __init__(self, view: View) -> None:
        self._view = view
        self._fresh = TermNames()
        everything = postorder(view.body, fragments.children)
        self._uses = Counter(child for each in everything for child in fragments.children(each))
        self._lines: list[str] = []
        self.names: dict[Fragment, str] = {}
        self.named: list[Fragment] = []

    def lines(self, fragment: Fragment) -> list[str]:
        self._lines = []
        run(self._write(fragment, 0))
        return self._lines

    def _write_or_name(self, fragment: Fragment, depth: int) -> Task[None]:
        if self._uses[fragment] == 1 or not isinstance(fragment.shape, fragments.Shared):
            yield self._write(fragment, depth)
            return
        if fragment not in self.names:
            self.names[fragment] = self._fresh.fresh("Part")
            self.named.append(fragment)
        self._statement([f"do {self.names[fragment]}"], depth)

    def _write(self, fragment: Fragment, depth: int) -> Task[None]:
        match shape := fragment.shape:
            case Message():
                self._statement([*self._message(shape), *self._view.conditions(shape)], depth)
            case Call(variable):
                self._statement([f"continue {self._fresh.of_loop(variable)}"], depth)
            case fragments.Series() | fragments.Shared():
                for part in fragments.children(fragment):
                    yield self._write_or_name(part, depth)
            case fragments.Alternatives(chooser):
                heading = "choice" if chooser is None else f"choice at {self._view.spelt(chooser)}"
                yield self._blocks(heading, "or", shape.branches, depth)
            case fragments.Concurrent(branches):
                yield self._blocks("par", "and", branches, depth)
            case fragments.Try(role, body, catch):
                yield self._blocks(f"try at {self._view.spelt(role)}", "catch", [body, catch], depth)
            case fragments.Loop(variable, body):
                yield self._blocks(f"rec {self._fresh.of_loop(variable)}", "", [body], depth)
            case fragments.Repeat(body):
                yield self._blocks(repeat_heading(shape), "", [body], depth)
            case fragments.Memberless(body):
                yield self._blocks("par for each member", "", [body], depth)

    def _blocks(self, heading: str, between: str, bodies: Iterable[Fragment], depth: int) -> Task[None]:
        indent = _indent(depth)
        self._lines.append(indent + heading)
        for number, body in enumerate(bodies):
            self._lines[-1] += f" {between} {{" if number else " {"
            count = len(self._lines)
            yield self._write_or_name(body, depth + 1)
            if len(self._lines) == count:
                self._lines[-1] += " }"
            else:
                self._lines.append(indent + "}")

    def _message(self, message: Message) -> list[str]:
        what, role = signature(message, "()", guard=False), self._view.role
        sender, receiver = map(self._view.spelt, message.channel)
        if role is None:
            return [what, f"at {sender}" if message.is_step else f"from {sender} to {receiver}"]
        if message.is_step:
            return [f"step {what}"]
        if role == message.sender:
            return [f"send {what}", f"to {receiver}"]
        return [f"read {what}", f"from {sender}"]

    def _statement(self, clauses: list[str], depth: int) -> None:
        first, *rest = *clauses[:-1], clauses[-1] + ";"
        self._lines.append(_indent(depth) + first)
        for clause in rest:
            if len(self._lines[-1]) + 1 + len(clause) > WIDTH:
                self._lines.append(_indent(depth) + _INDENT * 2 + clause)
            else:
                self._lines[-1] += " " + clause


def _indent(depth: int) -> str:
    return _INDENT * min(depth, _DEEPEST)
