"""Simulated runs and faults, held against an enumeration of the protocol's runs."""

import json
from collections import Counter
from contextlib import suppress
from random import Random
from statistics import mean

import pytest

from auditor.errors import AuditorError
from auditor.protocol.load import parse_protocol
from auditor.simulation.faults import Injector
from auditor.simulation.walk import Walker
from tests.support.brute_force import TooManyRuns, bounds
from tests.support.runs import cases, logs_of, notation


def runs(body, count=100, rounds=3):
    protocol = parse_protocol(f"global protocol P(role a, role b, role c) {{ {body} }}", "p.scr")
    walker = Walker(protocol, Random(0), rounds)
    return [walker.run() for _ in range(count)]


def sent(run, label):
    return [step.line for step in run if step.line.action == "send" and step.line.label == label]


def test_every_walk_is_a_run_of_its_protocol():
    checked = 0
    for case in cases(150, size=6, rounds=1):
        with suppress(TooManyRuns):
            assert bounds(case.protocol, logs_of(case.run)) == {"conforming"}, case.story(logs_of(case.run))
            checked += 1
    assert checked > 100


def test_no_fault_leaves_a_run_of_the_protocol():
    kinds = Counter()
    for case in cases(250, size=6, rounds=1):
        injector = Injector(case.protocol, case.rng)
        steps, fault = injector.inject(case.run)
        with suppress(TooManyRuns):
            if fault.kind != "wrong-payload":  # The enumeration ignores payloads.
                assert "conforming" not in bounds(case.protocol, logs_of(steps)), case.story(logs_of(steps))
        kinds[fault.kind] += 1
    assert set(kinds) == set(injector.kinds)


def test_parallel_branches_come_in_every_order():
    found = runs("par { x() from a to c; } and { y() from b to c; }")
    assert {notation({"c": logs_of(run)["c"]}) for run in found} == {"c: ?a.x ?b.y end", "c: ?b.y ?a.x end"}


@pytest.mark.parametrize(
    "body",
    [
        "rec L { choice at a { x() from a to b; continue L; } or { y() from a to b; } }",
        "rec L { x() from a to b; continue L; }",
    ],
)
def test_a_loop_turns_as_often_as_asked(body):
    assert mean(len(sent(run, "x")) for run in runs(body, rounds=30)) == pytest.approx(30, rel=0.1)


def test_a_run_never_stops_after_a_choice_that_no_send_has_shown():
    found = runs("rec L { x() from a to b; choice at a { continue L; } or { y() from a to b; continue L; } }")
    assert {logs_of(run)["a"][-2].label for run in found} == {"y"}


def test_a_loop_that_only_choices_go_back_to_is_never_begun():
    turn = "x() from a to b; rec M { y() from a to b; choice at a { continue L; } or { continue M; } }"
    (run,) = runs(f"z() from c to a; rec L {{ {turn} }}", count=1)
    assert notation(logs_of(run)) == "c: !a.z end | a: ?c.z end | b: end"


def test_payloads_fit_their_types_and_guards():
    body = "x(limit: int, note: str) from a to b; y(n: int) from b to a where n > limit + 5000;"
    for run in runs(body):
        (offer,), (answer,) = sent(run, "x"), sent(run, "y")
        values = json.loads(offer.payload.text)
        assert [type(value) for value in values.values()] == [int, str]
        assert json.loads(answer.payload.text) > values["limit"] + 5000


def test_a_guard_that_counts_rules_out_its_branch():
    found = runs(
        "choice at b { yes() from b to a; } or { no() from b to a; }"
        "choice at a { commit() from a to c where count(no) == 0; } or { abort() from a to c; }"
    )
    outcomes = {tuple(step.line.label for step in run if step.line.action == "send") for run in found}
    assert outcomes == {("yes", "commit"), ("yes", "abort"), ("no", "abort")}


@pytest.mark.parametrize("turns", [1, 200])
def test_a_walk_that_a_guard_traps_in_a_loop_starts_afresh(turns):
    found = runs(
        "choice at b { key() from b to a; } or { none() from b to a; }"
        "rec L { choice at a { knock() from a to c; wait() from c to a; continue L; }"
        f"or {{ leave() from a to c where count(key) == 1 && count(wait) >= {turns}; }} }}",
        count=10,
    )
    assert all(sent(run, "key") and len(sent(run, "wait")) >= turns for run in found)


def test_a_guard_that_cannot_hold_is_named(monkeypatch):
    monkeypatch.setattr("auditor.simulation.walk.MOST_ATTEMPTS", 20)
    with pytest.raises(AuditorError, match=r"p\.scr:1.*guard `n > 1 && n < 0`"):
        runs("x(n: int) from a to b where n > 1 && n < 0;")
