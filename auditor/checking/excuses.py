"""Which sessions the damaged lines excuse. A line belongs to one session, so it excuses one at most."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from auditor.checking.bind import BoundSessions
from auditor.checking.loss_evidence import DamageNearby, LossEvidence
from auditor.checking.replaying import CheckOptions, PlainReplay


class Claim(NamedTuple):
    """A session's finding would change if one of some damaged lines were its own. Sorts by strength."""

    is_incomplete: bool
    """A violation comes first, since it blames someone."""
    remains_violation: bool
    damage: DamageNearby
    session: str


def claims(bound: BoundSessions, options: CheckOptions, evidence: LossEvidence) -> list[Claim]:
    sessions, found = np.arange(len(bound.sessions)), []
    replay, other_gaps = PlainReplay(bound, options, sessions), evidence.gaps(bound, frozenset())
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
            for damage in {nearby[it] for it in used} or [min(nearby.values())]:
                found.append(Claim(is_incomplete, remains, damage, ids[session]))
    return found


def excused_sessions(all_claims: Iterable[Claim]) -> frozenset[str]:
    """As many as can each have a damaged line of their own, and the strongest claims first."""
    ordered = sorted(all_claims)
    matching = _Matching(max((claim.damage.end for claim in ordered), default=0))
    return frozenset(claim.session for claim in ordered if matching.add(claim.damage))


class _Matching:
    """Gives each range of lines one of them. An earlier range keeps a line, but may have to change it."""

    def __init__(self, lines: int) -> None:
        self._free = list(range(lines))
        self._owner: dict[int, DamageNearby] = {}
        self._is_fixed = bytearray(lines)
        """Its owner can move to no free line, even if others move too."""

    def add(self, wanted: DamageNearby) -> bool:
        # Breadth first, over the owners that could make room. Each comes with the line that it would give up.
        queue: list[tuple[DamageNearby, int | None]] = [(wanted, None)]
        taker: dict[int, tuple[DamageNearby, int | None]] = {}
        first = end = wanted.first
        for step in queue:
            span = step[0]
            place = bisect_left(self._free, span.first)
            if place < len(self._free) and self._free[place] < span.end:
                line: int | None = self._free.pop(place)
                while line is not None:
                    self._owner[line], line = step
                    step = taker.get(line, step) if line is not None else step
                return True
            for start, stop in ((span.first, first), (end, span.end)):
                while (start := self._is_fixed.find(0, start, max(start, stop))) >= 0:
                    taker[start] = step
                    queue.append((self._owner[start], start))
                    start += 1
            first, end = min(first, span.first), max(end, span.end)
        for line in taker:
            self._is_fixed[line] = True
        return False
