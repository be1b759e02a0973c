"""Which sessions the damaged lines excuse. A line belongs to one session, so it excuses one at most."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from auditor.checking.binding.bind import BoundSessions
from auditor.checking.loss_evidence import DamageNearby, LossEvidence
from auditor.checking.plain_replay import PlainReplay
from auditor.checking.replaying import CheckOptions


class Claim(NamedTuple):
    """A session's finding would change if one of some damaged lines were its own. Sorts by strength."""

    is_incomplete: bool
    """A violation comes first, since it blames someone."""
    remains_violation: bool
    damage: tuple[DamageNearby, ...]
    """First those that stand where a line was put back, since the logs may allow other places too."""
    session: str


def claims(bound: BoundSessions, options: CheckOptions, evidence: LossEvidence) -> list[Claim]:
    sessions, found = np.arange(len(bound.sessions)), []
    replay, other_gaps = (
        PlainReplay(bound, options.assumed, options.files, sessions),
        evidence.gaps(bound, frozenset()),
    )
    ids = bound.sessions.rows.session_ids.to_pylist()
    for session, all_gaps in evidence.gaps(bound, frozenset(ids)).items():
        own_gaps = other_gaps.get(session, {})
        without, excused = replay.result(session, own_gaps), replay.result(session, all_gaps)
        if without.findings != excused.findings:
            nearby = evidence.damage_nearby(bound, session)
            used = [
                it
                for it in sorted(excused.put_back & nearby.keys())
                if it.number not in own_gaps.get(it.role, ())
            ]
            is_incomplete = without.findings[0].verdict != "violation"
            remains = any(finding.verdict == "violation" for finding in excused.findings)
            damage = dict.fromkeys([*sorted(nearby[it] for it in used), *sorted(nearby.values())])
            found.append(Claim(is_incomplete, remains, tuple(damage), ids[session]))
    return found


def assign_damage(all_claims: Iterable[Claim]) -> dict[int, str]:
    """The session that gets each damaged line, by the line's number. Stronger claims are met first."""
    ordered = sorted(all_claims)
    matching = _Matching(max((it.end for claim in ordered for it in claim.damage), default=0))
    for claim in ordered:
        matching.add(claim)
    return {line: claim.session for line, claim in matching.owner.items()}


class _Matching:
    """Gives each claim one of its lines. An earlier claim keeps a line, but may have to change it."""

    def __init__(self, lines: int) -> None:
        self.owner: dict[int, Claim] = {}
        self._is_taken = bytearray(lines)
        self._is_seen = bytearray(lines)
        """By the present search, or by one that failed: then its owner can never move."""

    def add(self, wanted: Claim) -> None:
        # Breadth first over the owners that could make room, each with the line that it would give up.
        queue: list[tuple[Claim, int | None]] = [(wanted, None)]
        taker: dict[int, tuple[Claim, int | None]] = {}
        for claim, held in queue:
            for _, first, end in claim.damage:
                if (free := self._is_taken.find(0, first, end)) >= 0:
                    self.owner[free], self._is_taken[free] = claim, True
                    while held is not None:
                        self.owner[held], held = taker[held]
                    for line in taker:
                        self._is_seen[line] = False
                    return
            for _, line, end in claim.damage:
                while (line := self._is_seen.find(0, line, end)) >= 0:
                    taker[line], self._is_seen[line] = (claim, held), True
                    queue.append((self.owner[line], line))
