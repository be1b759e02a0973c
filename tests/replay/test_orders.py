"""The search among a session's possible orders, against trying every one of them."""

from itertools import permutations, product
from random import Random

import pytest

from auditor.replay.judge import judge
from auditor.replay.search import orders
from auditor.replay.semantics.session import LoggingAssumptions, Session
from tests.support.runs import cases, logs_of, mutated, notation
from tests.support.sessions import monitors_of, session


def with_ties(logs, rng, longest):
    """Each log is cut into runs of tied lines, which are shuffled. Also returns the runs."""
    lines, runs = {}, {}
    for role, own in logs.items():
        runs[role], start = [], 0
        while start < len(own):
            end = min(len(own), start + rng.randint(1, longest))
            runs[role].append(range(start, end))
            start = end
        lines[role] = [own[number] for run in runs[role] for number in rng.sample(run, len(run))]
    reversed_runs = {role: [number for run in own for number in reversed(run)] for role, own in runs.items()}
    return Session(lines, other_orders=[reversed_runs]), runs


def every_order(runs):
    of_role = ([sum(it, ()) for it in product(*map(permutations, own))] for own in runs.values())
    return [dict(zip(runs, chosen, strict=True)) for chosen in product(*of_role)]


@pytest.mark.parametrize("unlogged", [0, 1])
def test_a_correct_run_conforms_however_its_ties_are_listed(unlogged):
    reordered = 0
    for case in cases(150):
        missing = frozenset(case.rng.sample(case.protocol.roles, unlogged))
        logs = {role: it for role, it in logs_of(case.run).items() if role not in missing}
        judged = judge(case.monitors, with_ties(logs, case.rng, 4)[0], LoggingAssumptions(missing))
        assert judged.verdict == "conforming", f"seed {case.seed}\n{case.text}\n{notation(logs)}"
        reordered += bool(judged.order)
    assert reordered > 50


def test_a_session_is_a_violation_exactly_if_it_is_one_in_every_order():
    outcomes = []
    for case in cases(200, size=4):
        tied, runs = with_ties(mutated(logs_of(case.run), case.protocol, case.rng), case.rng, 2)
        if sum(len(run) - 1 for own in runs.values() for run in own) <= 5:
            expected = all(
                judge(case.monitors, tied.in_order(it)).verdict == "violation" for it in every_order(runs)
            )
            assert (judge(case.monitors, tied).verdict == "violation") == expected, f"seed {case.seed}"
            outcomes.append(expected)
    assert min(outcomes.count(True), outcomes.count(False)) > 20


@pytest.mark.parametrize(("last", "kind"), [("!b.z", "log-gap"), ("!b.never", "wrong-label")])
def test_at_the_bound_only_a_line_that_fits_no_order_is_a_violation(monkeypatch, last, kind):
    monkeypatch.setattr(orders, "LONGEST_BLOCK", 0)
    lines = session({"a": f"!b.y {last} !b.w !b.x"}).lines
    tied = Session(lines, other_orders=[{"a": [3, 2, 1, 0]}])
    monitors = monitors_of("a -> b : w . a -> b : x . a -> b : y . a -> b : z . end")
    assert judge(monitors, tied, LoggingAssumptions(frozenset("b"))).finding.kind == kind


LOOP = "rec X . a -> b { more . b -> c : item<int> . c -> a : done<int> . X, stop . b -> c : stop . end }"


def rounds(rng, count):
    items = [rng.randrange(3) for _ in range(count)]
    return {
        "a": " ".join(f"!b.more ?c.done={it}" for it in items) + " !b.stop",
        "b": " ".join(f"?a.more !c.item={it}" for it in items) + " ?a.stop !c.stop",
        "c": " ".join(f"?b.item={it} !a.done={it}" for it in items) + " ?b.stop",
    }


def in_two_logs(own, rng):
    """The lines with one log after the other, and the order that has the logs the other way round."""
    sides = [rng.random() < 0.5 for _ in own]
    lines = [line for side in (True, False) for line, it in zip(own, sides, strict=True) if it == side]
    return lines, [*range(sum(sides), len(own)), *range(sum(sides))]


@pytest.mark.parametrize("seed", range(40))
def test_a_loop_that_is_spread_over_two_logs_with_equal_times_conforms(seed):
    rng = Random(seed)
    lines = dict(session(rounds(rng, rng.choice([4, 12, 60]))).lines)
    role, unlogged = rng.sample("abc", 2)
    missing = frozenset(unlogged if seed % 2 else "")
    lines[role], other = in_two_logs(lines[role], rng)
    tied = Session({it: own for it, own in lines.items() if it not in missing}, other_orders=[{role: other}])
    assert judge(monitors_of(LOOP), tied, LoggingAssumptions(missing)).verdict == "conforming"


@pytest.mark.parametrize("seed", range(10))
def test_a_late_fault_in_such_a_loop_is_blamed_on_its_role(seed):
    rng = Random(seed)
    logs = rounds(rng, 12)
    lines = dict(session({**logs, "b": logs["b"].replace("!c.stop", "!c.item=1")}).lines)
    lines["a"], other = in_two_logs(lines["a"], rng)
    finding = judge(monitors_of(LOOP), Session(lines, other_orders=[{"a": other}])).finding
    assert (finding.kind, finding.blamed) == ("wrong-label", "b")


def test_a_role_follows_its_file_or_its_clock_but_not_partly_each():
    monitors = monitors_of("a -> b : x . b -> a : y . a -> b : z . end")
    lines, unlogged = session({"a": "!b.x !b.z ?b.y"}).lines, LoggingAssumptions(frozenset("b"))
    as_listed = [{"a": [2, 0, 1]}]
    assert judge(monitors, Session(lines, other_orders=as_listed), unlogged).verdict == "conforming"
    assert judge(monitors, Session(lines, whole_orders=as_listed), unlogged).verdict == "violation"
