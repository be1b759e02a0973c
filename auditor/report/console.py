"""The terminal, and the rule that text from logs stays text on it."""

import re
import sys
import unicodedata
from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from auditor.errors import AuditorError, Position

EXCERPT_WIDTH = 68
MOST_WARNINGS = 10
_PARAGRAPH_WIDTH = 79
_SHELL_WORD = r"""(?:'[^']*'|"'"|[^ ])+"""
# A command in backticks, one that ends the text, an option with its value, or else a word.
_UNBROKEN = re.compile(
    rf"(?:^| )(\(?`[^`]*`[^ ]*|auditor [a-z]+ (?:\.\.\. )?-.*|\(?--[a-z-]+ (?!--){_SHELL_WORD}|[^ ]*)"
)


def console(*, stderr: bool = False) -> Console:
    """A console that reads no markup, and escapes what the stream's encoding lacks."""
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def printable(text: str) -> str:
    """`text` with every control and formatting character spelt out, so that none acts on a terminal."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() or unicodedata.category(char) == "Zs" else ascii(char)[1:-1]
        for char in text
    )


def paragraph(text: str, heading: str = "", hang: int = 0) -> str:
    """Lines after the first are indented as far as `heading` reaches, or else by `hang`."""
    indent = len(heading) or hang
    lines = wrapped(printable(text), _PARAGRAPH_WIDTH - indent, len(heading) - indent)
    return heading + ("\n" + " " * indent).join(lines)


def wrapped(text: str, width: int, taken: int = 0) -> list[str]:
    """`taken` cells of the first line are in use. No path or command is broken, so that it can be copied."""
    lines, room = [""], width - taken
    for word in _UNBROKEN.findall(text):
        size = cell_len(word) + bool(lines[-1])
        if lines[-1] and size > room:
            lines.append(word)
            room = width - cell_len(word)
        else:
            lines[-1] += f" {word}" if lines[-1] else word
            room -= size
    return lines


def excerpt(position: Position) -> Text:
    """A source line, cut to the part around its column, with a caret under that column."""
    text = Text.assemble(("  --> ", "blue"), printable(str(position)))
    if not position.excerpt.strip():
        return text
    line = position.excerpt.replace("\t", " ")
    start = max(0, position.column - EXCERPT_WIDTH + 12) if len(line) > EXCERPT_WIDTH else 0
    gutter = f"{position.line:>5} | "
    text.append("\n" + gutter, "blue").append(printable(line[start : start + EXCERPT_WIDTH].rstrip()))
    if position.column:
        indent = Text(printable(line[start : position.column - 1])).cell_len
        text.append("\n" + "| ".rjust(len(gutter)), "blue").append(" " * indent + "^", "bold red")
    return text


def print_error(error: AuditorError) -> None:
    out = console(stderr=True)
    out.print(Text.assemble(("error: ", "bold red"), _lines(error.message)), soft_wrap=True)
    if error.position:
        out.print(excerpt(error.position), soft_wrap=True)
    if error.fix:
        out.print(Text.assemble(("  fix: ", "bold"), _lines(error.fix)), soft_wrap=True)


def print_warning(message: str) -> None:
    console(stderr=True).print(
        Text.assemble(("warning: ", "bold yellow"), printable(message)), soft_wrap=True
    )


def print_warnings(warnings: Sequence[tuple[str, Position]]) -> None:
    """About a protocol or a model, each with its place."""
    for message, position in warnings[:MOST_WARNINGS]:
        print_warning(message)
        console(stderr=True).print(excerpt(position), soft_wrap=True)
    if (rest := len(warnings) - MOST_WARNINGS) > 0:
        print_warning(f"{rest:,} more; auditor check --format json lists them all")


def _lines(text: str) -> str:
    return "\n    ".join(map(printable, text.split("\n")))
