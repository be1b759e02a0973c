"""What `auditor check` prints as text and as JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from textwrap import fill
from typing import Any

from rich.text import Text

from auditor.errors import AuditorError, Position
from auditor.monitors.decisions import Decision
from auditor.monitors.loops import Pair
from auditor.monitors.synthesis import Monitors
from auditor.protocol.types import Protocol
from auditor.report.console import console, excerpt, print_error, print_warning, printable
from auditor.report.notation import quoted

_MOST_LISTED = 10
_WIDTH = 79
_REST_IN_JSON = "--format json lists them all"
_STILL_AUDITABLE = (
    "This protocol can be audited as it is, because an audit sees every role's log. To make it "
    "well-formed, give such a pair the same messages in every branch, up to a later choice that one of "
    "the two makes or receives."
)


@dataclass
class Checked:
    """All that was found in one file."""

    valid: list[Monitors] = field(default_factory=list)
    errors: list[AuditorError] = field(default_factory=list)
    warnings: dict[tuple[str, Position], None] = field(default_factory=dict)


def print_checked(checked: Checked) -> None:
    print_warnings(list(checked.warnings))
    if checked.valid:
        console().print(Text("\n\n").join(map(_verdict, checked.valid)), soft_wrap=True)
    elif not checked.errors:
        console().print("The syntax is valid, but no protocol in this file stands alone.")
    for error in checked.errors:
        print_error(error)


def print_warnings(warnings: Sequence[tuple[str, Position]]) -> None:
    for message, position in warnings[:_MOST_LISTED]:
        print_warning(message)
        console(stderr=True).print(excerpt(position), soft_wrap=True)
    if len(warnings) > _MOST_LISTED:
        print_warning(f"{len(warnings) - _MOST_LISTED:,} more; auditor check {_REST_IN_JSON}")


def checked_document(checked: Checked) -> dict[str, Any]:
    return {
        "schema": 1,
        "valid": not checked.errors,
        "protocols": [_protocol_fields(monitors) for monitors in checked.valid],
        "errors": [{"message": e.message, "fix": e.fix, **_place(e.position)} for e in checked.errors],
        "warnings": [{"message": message, **_place(position)} for message, position in checked.warnings],
    }


def _protocol_fields(monitors: Monitors) -> dict[str, Any]:
    return {
        "name": monitors.protocol.name,
        **_place(monitors.protocol.position),
        "roles": monitors.protocol.roles,
        "messages": len(monitors.messages),
        "well_formed": monitors.projection.well_formed,
        "foreign_dependencies": [
            {"pairs": pairs, "chooser": choice.chooser, "labels": choice.labels, **_place(choice.position)}
            for choice, pairs in _unseen_choices(monitors)
        ],
    }


def _place(position: Position | None) -> dict[str, Any]:
    if position is None:
        return dict.fromkeys(["file", "line", "column"])
    return {"file": position.file, "line": position.line or None, "column": position.column or None}


def _unseen_choices(monitors: Monitors) -> list[tuple[Decision, list[Pair]]]:
    """Each choice as written, with the pairs that depend on it and take no part in it."""
    rank = {role: number for number, role in enumerate(monitors.protocol.roles)}
    choices: dict[tuple[str, int, int, str], tuple[Decision, set[tuple[int, int]]]] = {}
    for each in monitors.projection.foreign_dependencies:
        at = each.decision.position
        key = at.file, at.line, at.column, each.decision.chooser
        first, second = sorted(rank[role] for role in each.pair)
        choices.setdefault(key, (each.decision, set()))[1].add((first, second))
    roles = monitors.protocol.roles
    ordered = (choices[key] for key in sorted(choices))
    return [(choice, [(roles[p], roles[q]) for p, q in sorted(pairs)]) for choice, pairs in ordered]


def _verdict(monitors: Monitors) -> Text:
    protocol, choices = monitors.protocol, _unseen_choices(monitors)
    verdict = (
        ("valid, but not well-formed", "bold yellow") if choices else ("valid and well-formed", "bold green")
    )
    summary = Text.assemble(
        f"{printable(_title(protocol))} is ",
        verdict,
        "\n" + _paragraph(_some(_declared_roles(protocol)) or "none", "  roles     "),
        f"\n  messages  {len(monitors.messages):,}",
    )
    parts = [summary, *(_explanation(*each) for each in choices[:_MOST_LISTED])]
    if len(choices) > _MOST_LISTED:
        parts.append(Text(f"There are {len(choices):,} such choices; {_REST_IN_JSON}."))
    if choices:
        parts.append(Text(_paragraph(_STILL_AUDITABLE)))
    return Text("\n\n").join(parts)


def _title(protocol: Protocol) -> str:
    """Only Scribble names its protocols. The others are called after their file."""
    file = PurePath(protocol.position.file)
    unnamed = file.stem == protocol.name and file.suffix not in (".scr", ".nuscr")
    return str(file) if unnamed else f"{protocol.name} in {file}"


def _declared_roles(protocol: Protocol) -> list[str]:
    shown = {role: quoted(role) for role in protocol.roles}
    for members in protocol.families.values():
        for member in members[1:]:
            del shown[member]
        if len(members) > 1:
            shown[members[0]] += f" to {quoted(members[-1])}"
    return list(shown.values())


def _explanation(choice: Decision, pairs: list[Pair]) -> Text:
    chooser, labels = quoted(choice.chooser), _some(map(quoted, choice.labels), " or ")
    act = f"sends {labels} to {quoted(choice.receiver)}" if choice.receiver else f"chooses {labels}"
    (p, q), *others = ((quoted(p), quoted(q)) for p, q in pairs)
    sentence = (
        f"What passes between {p} and {q} depends on whether {chooser} {act}, "
        "but neither of the two takes part in that choice."
    )
    if others:
        sentence += f" The same holds for {_some(f'({p}, {q})' for p, q in others)}."
    return Text.assemble(_paragraph(sentence), "\n", excerpt(choice.position))


def _some(names: Iterable[str], before_last: str = ", ") -> str:
    listed = list(names)
    if len(listed) > _MOST_LISTED:
        listed[_MOST_LISTED - 1 :] = [f"{len(listed) - _MOST_LISTED + 1:,} more"]
    return before_last.join(filter(None, [", ".join(listed[:-1]), *listed[-1:]]))


def _paragraph(text: str, heading: str = "") -> str:
    return fill(
        text,
        _WIDTH,
        initial_indent=heading,
        subsequent_indent=" " * len(heading),
        break_long_words=False,
        break_on_hyphens=False,
    )
