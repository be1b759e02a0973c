"""Replay of random correct runs from which evidence has been taken away.

AUDITOR_SEEDS=0:20000 tries many more.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

from auditor.replay.judge import judge
from auditor.replay.semantics.session import LoggingAssumptions, Session
from tests.support.brute_force import TooManyRuns, bounds
from tests.support.runs import cases, logs_of, mutated, some_of, without


@dataclass(frozen=True)
class Remains:
    """What is left of a session's logs, and what the user knows about the loss."""

    logs: dict
    assumed: LoggingAssumptions = field(default_factory=LoggingAssumptions)
    gaps: dict = field(default_factory=dict)

    def cut(self, role, rng):
        lines = self.logs.get(role, [])
        kept = rng.randint(0, len(lines))
        gaps = frozenset(min(gap, kept) for gap in self.gaps.get(role, ()))
        return replace(self, logs=self.logs | {role: lines[:kept]}, gaps=self.gaps | {role: gaps})

    def unlogged(self, role, rng=None):
        return replace(self._keeping(role, lambda line: False), assumed=self._naming("unlogged", role))

    def sends_only(self, role, rng=None):
        sends = self._keeping(role, lambda line: line.action != "recv")
        return replace(sends, assumed=self._naming("sends_only", role))

    def lossy(self, role, rng):
        return replace(self.damaged(role, rng), gaps=self.gaps, assumed=self._naming("lossy", role))

    def damaged(self, role, rng):
        """Loses up to three messages, and marks where each stood."""
        lines = self.logs.get(role, [])
        exchanged = [number for number, line in enumerate(lines) if line.action != "end"]
        lost = set(rng.sample(exchanged, min(len(exchanged), rng.randint(1, 3))))
        left = self._without_lines(role, lost)
        marks = left.gaps[role] | {_moved_up(number, lost) for number in lost}
        return replace(left, gaps=left.gaps | {role: marks})

    def no_payloads(self, role, rng):
        return replace(self, logs=self.logs | without({role: self.logs.get(role, [])}, "payload"))

    def _naming(self, option, role):
        return replace(self.assumed, **{option: getattr(self.assumed, option) | {role}})

    def _keeping(self, role, keep):
        lines = self.logs.get(role, [])
        return self._without_lines(role, {number for number, line in enumerate(lines) if not keep(line)})

    def _without_lines(self, role, lost):
        kept = [line for number, line in enumerate(self.logs.get(role, [])) if number not in lost]
        gaps = frozenset(_moved_up(gap, lost) for gap in self.gaps.get(role, ()))
        return replace(self, logs=self.logs | {role: kept}, gaps=self.gaps | {role: gaps})


def _moved_up(number, lost):
    return number - sum(earlier < number for earlier in lost)


def check(case, remains, allowed):
    gaps = {role: marks for role, marks in remains.gaps.items() if marks}
    outcome = judge(case.monitors, Session(remains.logs, gaps), remains.assumed)
    finding = outcome.finding and f"{outcome.finding.kind}: {outcome.finding.message}"
    assert outcome.verdict in allowed, case.story(remains.logs, remains.assumed, gaps, finding)
    return outcome.verdict


def whole(case):
    return Remains(logs_of(case.run, case.rng))


def test_a_correct_run_with_each_log_cut_anywhere_is_never_a_violation():
    for case in cases(200):
        remains = whole(case)
        for role in sorted(some_of(case.protocol.roles, case.rng)):
            remains = remains.cut(role, case.rng)
        check(case, remains, {"conforming", "incomplete"})


def test_a_correct_run_with_any_roles_unlogged_conforms():
    for case in cases(200):
        remains = whole(case)
        for role in case.rng.sample(case.protocol.roles, case.rng.randrange(1, len(case.protocol.roles))):
            remains = remains.unlogged(role)
        check(case, remains, {"conforming"})


def test_a_correct_run_conforms_when_any_roles_log_only_their_sends():
    for case in cases(120):
        remains = whole(case)
        for role in sorted(some_of(case.protocol.roles, case.rng)):
            remains = remains.sends_only(role)
        check(case, remains, {"conforming"})


def test_a_correct_run_with_lines_dropped_from_a_lossy_role_is_incomplete():
    for case in cases(150):
        role = case.rng.choice([step.role for step in case.run if step.message])
        check(case, whole(case).lossy(role, case.rng), {"incomplete"})


def test_a_correct_run_with_damaged_lines_is_incomplete():
    for case in cases(120):
        role = case.rng.choice([step.role for step in case.run if step.message])
        check(case, whole(case).damaged(role, case.rng), {"incomplete"})


def test_taking_evidence_away_never_turns_a_conforming_session_into_a_violation():
    # Not both in one session: a lost line is put back only if the peer's log, being intact, shows it.
    in_a_log = (Remains.cut,), (Remains.lossy, Remains.damaged)
    for case in cases(200):
        remains = whole(case)
        losses = *case.rng.choice(in_a_log), Remains.unlogged, Remains.sends_only, Remains.no_payloads
        for _ in range(3):
            lose = case.rng.choice(losses)
            remains = lose(remains, case.rng.choice(case.protocol.roles), case.rng)
            check(case, remains, {"conforming", "incomplete"})


def test_the_search_agrees_with_an_enumeration_of_the_runs():
    decided = Counter()
    for case in cases(250, size=5, guards=False, rounds=1):
        remains = Remains(without(mutated(whole(case).logs, case.protocol, case.rng), "payload"))
        for role in case.rng.sample(case.protocol.roles, case.rng.randrange(1, len(case.protocol.roles))):
            lose = case.rng.choice((Remains.unlogged, Remains.unlogged, Remains.cut))
            remains = lose(remains, role, case.rng)
        try:
            allowed = bounds(case.protocol, remains.logs, remains.assumed.unlogged)
        except TooManyRuns:
            continue
        decided[check(case, remains, allowed)] += len(allowed) == 1
    assert min(decided[name] for name in ("conforming", "incomplete", "violation")) > 0
