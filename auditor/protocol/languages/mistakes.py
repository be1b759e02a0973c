"""Recognises what newcomers write in place of a protocol, once it has failed to parse."""

import re
from pathlib import Path

from auditor.errors import AuditorError, Position
from auditor.protocol import limits
from auditor.protocol.source import SourceText
from auditor.suffixes import PROTOCOL_SUFFIXES, SCRIBBLE_SUFFIXES

_DIAGRAM = re.compile(r"^\s*(sequenceDiagram|@startuml)\b", re.MULTILINE)
_ANY_PROTOCOL = re.compile(r'\bprotocol\s+\w+\s*[(<]|\brole\s|globalType|"EXCHANGE"|\A\s*\w+\s*(->|→)')
_ARROW = r"(?:-+>+|→)"
_NAME = r'(?:\w+|"[^"]*")'
_GLOBAL_TYPE = re.compile(rf"\s*(?:(?:rec|mu)\s+\w+\s*\.|{_NAME}\s*{_ARROW})")
_TRANSLATE = "write each arrow as `label() from a to b;` inside `global protocol P(role a, role b) { }`"

# Each is looked for around the place of the error, which a bar stands for.
_IN_SCRIBBLE = [
    (rf"{_NAME}\s*\|{_ARROW}", "write a message as `label() from a to b;`"),
    (
        r"\b(loop|while|for)\s*\||\brepeat\b[^{};]*\|",
        "write a loop as `repeat { ... }`, or with bounds as `repeat 3`, `repeat 1..3` or `repeat 1..`",
    ),
    (r"\b(opt\w*|maybe)\b[^{};()]*\|[^{};()]*\{", "write a part that may be left out as `optional { ... }`"),
    (r"\b(alt|if)\s*\|", "write a choice as `choice at a { ... } or { ... }`"),
    (
        r"\b(try|catch)\b[^{};()]*\|[^{};()]*\{",
        "write it as `try at a { ... } catch { ... }`, where a is the role that may give up",
    ),
    (
        r"\btry\s+at\b(?!.*\bcatch\b)(?s:.*)\}\s*\|",
        "add `catch { ... }` with what follows a give-up; it may be empty",
    ),
    (r"\bwithin\b[^{};]*\|[^;]", "write a deadline as `within 500ms`, or `within 2s of charge`"),
    (r"\w\.\w+\s*\|\(", "put a label that holds `.` in double quotes"),
    (
        r"(?<!\w)(?!choice\b)\w+ +\|\w[\w ]*\([^()]*\)\s*from\b",
        "put a label that holds a space in double quotes",
    ),
    (r"[(,]\s*(?!role\b)\w+\s+\|\w+\s*[,)][^{};]*\bfrom\b", "write a named value as `name: type`"),
]
_IN_GLOBAL_TYPES = [
    (
        rf"[\w\">]\s*;?\s*\|;?\s*{_NAME}\s*{_ARROW}",
        "put `.` between two messages, and `. end` after the last",
    ),
]


def explained(error: AuditorError, source: SourceText) -> AuditorError:
    """The same error, or one that names the mistake."""
    position, suffix = error.position, Path(source.file).suffix.lower()
    if not position or not error.message.startswith("syntax error"):
        return error
    if _DIAGRAM.search(source.text):
        return AuditorError("this is a sequence diagram, not a protocol", Position(source.file), _TRANSLATE)
    has_roles = bool(re.search(r"\brole\s", source.text))
    if suffix in SCRIBBLE_SUFFIXES and not has_roles and _GLOBAL_TYPE.match(position.excerpt):
        message = "this looks like the .gt notation, not Scribble"
        return AuditorError(message, position, "rename the file to end in .gt")
    if suffix not in PROTOCOL_SUFFIXES and _is_no_protocol(source, position):
        return AuditorError("this file does not look like a protocol", position, limits.FILE_BYTES.fix)
    around = _around(source, position)
    for pattern, fix in _IN_SCRIBBLE if has_roles else _IN_GLOBAL_TYPES:
        if re.search(pattern, around):
            return AuditorError(error.message, position, fix)
    return error


def _is_no_protocol(source: SourceText, position: Position) -> bool:
    """It fails at once, and has none of any language's landmarks."""
    text = source.text[:10_000]
    return position.line <= 2 and not _ANY_PROTOCOL.search(text) and not re.search(r"(->|→).*[:{(]", text)


def _around(source: SourceText, position: Position) -> str:
    start = sum(len(line) + 1 for line in source.text.split("\n")[: position.line - 1]) + position.column - 1
    before, after = source.text[max(0, start - 100) : start], source.text[start : start + 100]
    return "|".join(part.replace("|", " ") for part in (before, after))
