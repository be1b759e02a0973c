"""Replay over random protocols. The runs come from the global type, never from the monitors.

AUDITOR_SEEDS=0:20000 tries many more.
"""

from collections import Counter
from dataclasses import replace
from random import Random

from auditor.monitors.synthesis import synthesize
from auditor.protocol.load import parse_protocol
from auditor.replay.judge import judge
from auditor.replay.semantics.session import LineRef, Session
from auditor.simulation.faults import Injector
from auditor.simulation.walk import Walker
from tests.support.brute_force import TooManyRuns, bounds
from tests.support.random_protocols import random_twins
from tests.support.runs import Case, cases, logs_of, mutated, seeds, with_skewed_clocks, without


def verdict(monitors, logs):
    return judge(monitors, Session(logs)).verdict


def blame(outcome):
    finding = outcome.finding
    return outcome.verdict, finding and (finding.kind, finding.blamed, finding.line)


def spoilt(case):
    """A session with one or two blind edits."""
    logs = logs_of(case.run, case.rng)
    for _ in range(case.rng.randint(1, 2)):
        logs = mutated(logs, case.protocol, case.rng)
    return logs


def test_a_correct_run_conforms_however_it_is_interleaved_and_skewed():
    for case in cases(200, size=10):
        logs = logs_of(case.run, case.rng)
        assert blame(judge(case.monitors, Session(logs))) == ("conforming", None), case.story(logs)


def test_a_prefix_of_a_correct_run_is_never_a_violation():
    for case in cases(150):
        for length in case.rng.sample(range(1, len(case.run) + 1), 3):
            logs = logs_of(case.run[:length], case.rng)
            outcome = judge(case.monitors, Session(logs))
            assert outcome.verdict != "violation", case.story(logs, blame(outcome))


def test_a_prefix_with_a_message_in_flight_is_incomplete():
    for case in cases(150):
        last = case.rng.choice([at for at, step in enumerate(case.run) if step.line.action == "send"])
        logs = logs_of(case.run[: last + 1], case.rng)
        assert verdict(case.monitors, logs) == "incomplete", case.story(logs)


def test_a_relabelled_send_is_blamed_on_its_sender_whatever_the_others_go_on_to_do():
    for case in cases(200):
        logs = logs_of(case.run, case.rng)
        sends = [
            LineRef(role, number)
            for role, lines in logs.items()
            for number, line in enumerate(lines)
            if line.action == "send"
        ]
        role, number = wrong = case.rng.choice(sends)
        logs[role][number] = logs[role][number]._replace(label="bogus")
        found = blame(judge(case.monitors, Session(logs)))
        assert found == ("violation", ("wrong-label", role, wrong)), case.story(logs)


def test_no_injected_fault_passes_and_a_bad_act_is_blamed_on_its_actor():
    blamed_on_actor = {"relabelled", "wrong-peer", "wrong-payload", "swapped", "early-end"}
    for case in cases(250):
        steps, fault = Injector(case.protocol, case.rng).inject(case.run)
        logs = logs_of(steps)
        outcome = judge(case.monitors, Session(logs))
        story = case.story(logs, fault, blame(outcome))
        assert outcome.verdict != "conforming", story
        if fault.kind in blamed_on_actor:
            assert (outcome.verdict, outcome.finding.blamed) == ("violation", fault.role), story


def test_gt_and_scribble_give_the_same_verdicts():
    verdicts = Counter()
    for seed in seeds(100):
        rng = Random(seed)
        gt, scribble = random_twins(rng)
        protocol = parse_protocol(gt, "twin.gt")
        case = Case(seed, rng, f"{gt}\n{scribble}", protocol, Walker(protocol, rng, 1.5).run())
        twin = synthesize(parse_protocol(scribble, "twin.scr"))
        for logs in logs_of(case.run, rng), spoilt(case), spoilt(case):
            expected = verdict(case.monitors, logs)
            assert verdict(twin, logs) == expected, case.story(logs)
            verdicts[expected] += 1
    assert len(verdicts) == 3


def test_no_verdict_depends_on_the_order_of_roles():
    for case in cases(120):
        roles = case.rng.sample(case.protocol.roles, len(case.protocol.roles))
        reordered = synthesize(replace(case.protocol, roles=tuple(roles)))
        for logs in spoilt(case), spoilt(case):
            shuffled = {role: logs[role] for role in roles if role in logs}
            assert verdict(reordered, shuffled) == verdict(case.monitors, logs), case.story(logs, roles)


def test_no_verdict_depends_on_the_clocks():
    for case in cases(120):
        logs = without(spoilt(case), "time")
        skewed = with_skewed_clocks(logs, case.rng)
        assert verdict(case.monitors, skewed) == verdict(case.monitors, logs), case.story(logs)


def test_verdicts_agree_with_an_enumeration_of_the_runs():
    decided = Counter()
    for case in cases(250, size=5, guards=False, rounds=1):
        logs = without(spoilt(case), "payload")
        try:
            allowed = bounds(case.protocol, logs)
        except TooManyRuns:
            continue
        outcome = judge(case.monitors, Session(logs))
        assert outcome.verdict in allowed, case.story(logs, blame(outcome))
        decided[outcome.verdict] += len(allowed) == 1
    assert min(decided[name] for name in ("conforming", "incomplete", "violation")) > 0
