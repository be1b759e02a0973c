"""Logs that hold `dep` lines, as systems behind the paper's monitors write them."""

import pytest

from tests.support.sessions import outcome_of

AUTHORIZATION = "rec X . s -> c { login . c -> a : pwd<str> . a -> s : succ<bool> . X, quit . end }"
ONE_ROUND = {"s": "!c.login ?a.succ !c.quit end", "c": "?s.login !a.pwd ?s.quit end"}
QUITS = {"s": "!c.quit end", "c": "?s.quit end", "a": "end"}
CONFORMING = None


def judged(logs, protocol=AUTHORIZATION, **assumed):
    """The kind, who is blamed, and the line."""
    finding = outcome_of(protocol, logs, **assumed).finding
    return finding and (finding.kind, finding.blamed, finding.line)


@pytest.mark.parametrize(
    "log",
    [
        "~s.login ~c.login ?c.pwd !s.succ ~s.quit ~c.quit end",
        "~c.login ~s.login ?c.pwd !s.succ ~c.quit ~s.quit end",
        "~s.login ?c.pwd !s.succ ~s.quit end",
        "~s.login ~c.login ?c.pwd !s.succ end",
        "?c.pwd !s.succ end",
    ],
)
def test_dependencies_that_match_the_choice_conform_and_are_optional(log):
    assert judged(ONE_ROUND | {"a": log}) is CONFORMING


@pytest.mark.parametrize(
    ("log", "number"),
    [
        ("~s.quit ~c.login ?c.pwd !s.succ", 0),
        ("~s.login ~c.quit ?c.pwd !s.succ", 1),
        ("~s.login ~c.login ?c.pwd !s.succ ~s.login", 4),
        ("~s.maybe", 0),
    ],
)
def test_a_dependency_that_differs_from_the_choice_is_a_conflict_that_blames_nobody(log, number):
    assert judged(ONE_ROUND | {"a": log}) == ("dependency-conflict", None, ("a", number))


@pytest.mark.parametrize(
    ("logs", "line"),
    [
        ({"a": "~s.quit ~c.quit ~s.quit"}, ("a", 2)),
        ({"a": "~stranger.quit"}, ("a", 0)),
        ({"c": "~s.quit ?s.quit end"}, ("c", 0)),
    ],
)
def test_a_dependency_that_was_never_told_is_unsent(logs, line):
    assert judged(QUITS | logs) == ("unsent", None, line)


def test_a_teller_may_log_what_it_told():
    assert judged(QUITS | {"s": "!c.quit ~a.quit end"}) is CONFORMING
    assert judged(QUITS | {"s": "!c.quit ~a.login end"}) == ("dependency-conflict", None, ("s", 1))


def test_teller_and_listener_may_both_log_a_dependency():
    logs = {"s": "!c.quit ~a.quit end", "c": "?s.quit ~a.quit end", "a": "~s.quit ~c.quit end"}
    assert judged(logs) is CONFORMING


def test_a_role_may_log_both_what_it_told_a_peer_and_what_it_heard():
    protocol = "p -> r { a . q -> r { x . p -> q : m . end, y . p -> q : n . end }, b . end }"
    logs = {"p": "!r.a ~q.a ~q.x !q.m end", "q": "!r.x ?p.m end", "r": "?p.a ?q.x end"}
    assert judged(logs, protocol) is CONFORMING


def test_a_dependency_is_checked_against_the_choice_of_an_unlogged_role():
    assert judged({"c": "?s.quit end", "a": "~s.quit ~c.quit end"}, unlogged=["s"]) is CONFORMING
    assert judged({"c": "?s.quit end", "a": "~s.login"}, unlogged=["s"])[0] == "dependency-conflict"
    assert judged({"a": "~s.quit ~c.login"}, unlogged=["s", "c"]) == ("dependency-conflict", None, ("a", 1))


def test_a_dependency_from_a_log_that_stops_is_a_gap():
    assert judged({"s": "", "c": "", "a": "~s.login"})[0] == "log-gap"


def test_the_chooser_is_blamed_before_those_who_never_heard_from_it():
    assert judged({"s": "!c.bad", "c": "", "a": "~s.login"}) == ("wrong-label", "s", ("s", 0))
