"""The runs that are drawn for each extended form."""

import json
from random import Random
from statistics import mean

import pytest

from auditor.errors import AuditorError
from auditor.protocol.load import parse_protocol
from auditor.simulation.variants import Variants

ASK = "ask() from a to b;"
REPLY = "reply() from b to a;"
SIGNS = {"send": "!", "recv": "?", "step": "*", "giveup": "giveup."}


def variants(body, roles="role a, role b", rounds=3, others=""):
    protocol = parse_protocol(f"global protocol P({roles}) {{ {body} }} {others}", "p.scr")
    return Variants(protocol, Random(0), rounds)


def runs(body, count=200, **options):
    source = variants(body, **options)
    return [source.draw()[0] for _ in range(count)]


def log(run, role):
    lines = [step.line for step in run if step.role == role and step.line.action != "end"]
    return " ".join(SIGNS[line.action] + (line.label or line.peer or "") for line in lines)


def logs(body, count=200):
    return {f"{log(run, 'a')} | {log(run, 'b')}".strip() for run in runs(body, count)}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (f"optional {{ {ASK} }}", {"|", "!ask | ?ask"}),
        (f"choice {{ {ASK} }} or {{ {REPLY} }} or {{ }}", {"|", "!ask | ?ask", "?reply | !reply"}),
        (f"{ASK} work() at b; {REPLY}", {"!ask ?reply | ?ask *work !reply"}),
        ("repeat 1..2 { x() at a; }", {"*x |", "*x *x |"}),
        ("repeat 2 { repeat 2 { x() at a; } y() at a; }", {"*x *x *y *x *x *y |"}),
        ("par { x() from a to b; } and { y() from a to b; }", {"!x !y | ?x ?y", "!y !x | ?y ?x"}),
    ],
)
def test_every_run_and_no_other(body, expected):
    assert logs(body) == expected


def test_every_way_to_give_up():
    assert logs(f"try at a {{ {ASK} {REPLY} }} catch {{ failed() at a; }}", 5000) == {
        "!ask ?reply | ?ask !reply",
        "giveup.b *failed |",
        "!ask giveup.b *failed |",
        "!ask giveup.b *failed | ?ask",
        "!ask giveup.b *failed | ?ask !reply",
        "!ask giveup.b ?reply *failed | ?ask !reply",
        "!ask giveup.b *failed ?reply | ?ask !reply",
    }


def test_the_peer_works_on_beside_the_catch():
    found = logs(f"try at a {{ {ASK} work() at b; {REPLY} }} catch {{ cancel() from a to b; }}", 3000)
    assert "!ask giveup.b !cancel | ?ask ?cancel *work" in found
    assert "!ask giveup.b !cancel | ?cancel ?ask" in found


def test_most_tries_succeed_even_where_the_catch_tries_again():
    found = runs(f"rec L {{ try at a {{ {ASK} {REPLY} }} catch {{ continue L; }} }}", 500)
    assert 0.8 < mean("giveup" not in log(run, "a") for run in found) < 0.97


def test_a_loop_that_only_a_give_up_leaves_turns_as_often_as_asked():
    found = runs(f"rec L {{ try at a {{ {ASK} {REPLY} continue L; }} catch {{ }} }}", rounds=1)
    assert all(log(run, "a").count("giveup") == 1 for run in found)
    assert mean(log(run, "a").count("!ask") for run in found) < 3


def test_a_loop_whose_catch_no_give_up_can_reach_is_named(monkeypatch):
    monkeypatch.setattr("auditor.simulation.walk.MOST_ATTEMPTS", 2)
    inner = f"try at a {{ {ASK} {REPLY} }} catch {{ }}"
    with pytest.raises(AuditorError, match="this loop has no place to stop"):
        runs(f"rec L {{ try at a {{ {inner} continue L; }} catch {{ }} }}")


def test_an_endless_loop_turns_whatever_it_closes_with():
    assert any("!ask" in found for found in logs(f"rec L {{ repeat {{ {ASK} }} continue L; }}"))


@pytest.mark.parametrize(("bounds", "expected"), [("", 30), ("1..5", 5), ("60..", 60)])
def test_rounds_are_as_asked_within_their_bounds(bounds, expected):
    found = runs(f"repeat {bounds} {{ {ASK} }}", rounds=30)
    assert mean(log(run, "a").count("ask") for run in found) == pytest.approx(expected, rel=0.1)


def test_guards_hold_on_steps_and_decide_rounds_and_optional_parts():
    body = (
        f"repeat {{ {REPLY} }} optional {{ never() at a where count(reply) < 0; }}"
        "done(n: int) at a where n > 5000 && count(reply) >= 8;"
    )
    for run in runs(body, 30):
        (done,) = (step.line for step in run if step.line.action == "step")
        assert json.loads(done.payload.text) > 5000
        assert log(run, "a").count("?reply") >= 8


def test_members_vary_as_far_as_guards_let_them():
    found = runs("ask() from a to db where size(db) >= 4;", roles="role a, role db[]")
    members = {frozenset(step.role for step in run) - {"a"} for run in found}
    assert sorted(map(len, members)) == [4, 4, 4, 4, 4, 5]


def test_a_session_of_one_protocol_has_no_line_of_the_roles_of_another():
    found = runs(ASK, others="global protocol Q(role a, role c) { x() from c to a; }")
    assert {frozenset(step.role for step in run) for run in found} == {frozenset("ab"), frozenset("ac")}


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ("repeat { x() at a; }", "dropped"),
        ("repeat { x() at a; }", "repeated"),
        (f"optional {{ {ASK} }} {REPLY} optional {{ {ASK} }}", "swapped"),
        (f"try at b {{ {ASK} }} catch {{ }}", "early-end"),
        ("choice { x(int) from a to b; } or { x(str) from a to b; }", "wrong-payload"),
        (f"try at a {{ try at b {{ {ASK} }} catch {{ }} }} catch {{ }}", "gave-up"),
        (f"{ASK} choice {{ reply() from b to a within 1s; }} or {{ {REPLY} }}", "late"),
        ("ask() from a to b within 1s;", "late"),
    ],
)
def test_no_fault_where_the_result_could_be_legal(body, kind):
    source = variants(body)
    for _ in range(50):
        run, injector = source.draw()
        assert injector.inject(run, [kind]) is None
