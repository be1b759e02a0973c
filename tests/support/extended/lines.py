"""Log lines, written as `!peer.label ?peer.label *step giveup.peer end`, with `@SECONDS` for a time."""

from typing import NamedTuple

from tests.support.extended.tree import FAMILY


class Line(NamedTuple):
    action: str
    peer: str | None = None
    label: str | None = None
    time: float | None = None


def members(logs):
    """Those of the family that the logs name."""
    names = {name for role, lines in logs.items() for line in lines for name in (role, line.peer)}
    return sorted(it for it in names if it and declared_name(it) == FAMILY)


def declared_name(role):
    return role.partition("[")[0]


def notation(logs):
    return " | ".join(f"{role}: {' '.join(map(_word, lines))}" for role, lines in logs.items() if lines)


def _word(line):
    start = {"send": f"!{line.peer}.", "recv": f"?{line.peer}.", "step": "*"}.get(line.action)
    word = start + line.label if start else ".".join(filter(None, (line.action, line.peer)))
    return word if line.time is None else f"{word}@{line.time:.3f}"
