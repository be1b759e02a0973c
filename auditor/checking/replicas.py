"""What one replica's log cannot say about its whole role: that it has ended, or that it did no more."""

from collections import Counter
from collections.abc import Mapping, Sequence

from auditor.replay.semantics.session import Line
from auditor.sessions.rows import Rows


def without_closing_ends(rows: Rows, own: list[int]) -> list[int]:
    """A role's rows. If several instances wrote them, an `end` that closes the lines of one is left out."""
    if rows.instance is None or len(set(instances := rows.instance[own].tolist())) < 2:
        return own
    kept, going_on = [], set()
    for row, instance in zip(reversed(own), reversed(instances), strict=True):
        if instance in going_on or rows.keys[rows.key[row]].action != "end":
            going_on.add(instance)
            kept.append(row)
    return kept[::-1] or own[-1:]


def gaps_among_instances(lines: Mapping[str, Sequence[Line]]) -> dict[str, frozenset[int]]:
    """Any place among the lines of a role with instances, if its peers show more of its work than it does.

    One replica's log may stop early, or be forgotten, while those of the others go on.
    """
    named = [role for role, own in lines.items() if any(line.instance for line in own)]
    return {
        role: frozenset(range(len(lines[role]) + 1))
        for role in named
        if any(_shows_more(peer, seen, role, lines[role]) for peer, seen in lines.items() if peer != role)
    }


def _shows_more(peer: str, seen: Sequence[Line], role: str, own: Sequence[Line]) -> bool:
    """A send that the role lacks, or one more of a request that it has read, before an answer."""
    seen = [it for it in seen if it.peer == role]
    last_answer = max((at for at, it in enumerate(seen) if it.action == "recv"), default=-1)
    shown = Counter((it.action, it.label) for it in seen[: last_answer + 1])
    logged = Counter((it.action, it.label) for it in own if it.peer == peer)
    return any(
        logged["send", label] < count if action == "recv" else 0 < logged["recv", label] < count
        for (action, label), count in shown.items()
        if action in ("send", "recv")
    )
