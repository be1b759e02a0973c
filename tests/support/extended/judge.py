"""A brute-force judge of sessions, by docs/runs.md."""

from itertools import chain
from typing import NamedTuple

from tests.support.extended.deadlines import is_late, with_starting_peers
from tests.support.extended.lines import declared_name, members
from tests.support.extended.matching import Matching
from tests.support.extended.tree import roles, with_members


class Judgement(NamedTuple):
    verdict: str
    late: bool = False


def judge(protocols, logs, unlogged=(), last_times=None, effort=5_000):
    """`last_times` says how far each role's log goes on, in any session.

    Raises TooManyRuns if a search takes more than `effort` events and states.
    """
    protocols = [with_starting_peers(with_members(it, members(logs))) for it in protocols]
    everyone = set(logs).union(*map(roles, protocols))
    ended = {role for role, lines in logs.items() if lines and lines[-1].action == "end"}
    lines = {role: logs.get(role, [])[: -1 if role in ended else None] for role in everyone}
    free = {it for it in everyone if declared_name(it) in unlogged}

    def fitting(unseen, whole, puts_off):
        finished = everyone if whole else ended
        return Matching(
            protocols, lines, unseen, finished, whole=whole, puts_off=puts_off, effort=effort
        ).fitting()

    # A whole run, else a beginning, else a beginning in which logs stop early.
    for unseen, whole in [(free, True), (free, False), (everyone - ended, False)]:
        runs = fitting(unseen, whole, puts_off=False)
        if first := next(runs, None):
            # Where a log stops early, nothing shows that a send never came.
            times = (last_times or {}) if unseen == free else {}
            every_run = chain([first], runs, fitting(unseen, whole, puts_off=True))
            late = all(is_late(it, lines, times) for it in every_run)
            return Judgement("conforming" if whole else "incomplete", late)
    return Judgement("violation")
