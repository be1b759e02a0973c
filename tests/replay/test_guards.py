import pytest

from tests.support.findings import judged
from tests.support.protocols import scribble


def guard_result(protocol, logs, **assumed):
    outcome = judged(protocol, logs, **assumed)
    if outcome.finding and outcome.finding.kind == "guard-failed":
        return "fails"
    assert outcome.verdict != "violation"
    return {0: "holds", 1: "unchecked"}[outcome.replay.unchecked_guards]


@pytest.mark.parametrize(
    ("guard", "x", "expected"),
    [
        ("x * 2 - 1 == 5 && x % 2 == 1 && x / 2 == 1.5", "3", "holds"),
        ("x < 3 || x > 3 || x != 3", "3", "fails"),
        ("x <= 3 && x >= 3", "3", "holds"),
        ("x > 5 && x > 1", "3", "fails"),
        ("x > 1 || x > 5", "3", "holds"),
        ("-x < 0", "3", "holds"),
        ("!x", "true", "fails"),
        ("len(x) == 2", '"ab"', "holds"),
        ('x < "b"', '"ab"', "holds"),
        ("x + 0.2 <= 0.3", "0.1", "holds"),
        ("x * 3 == 3.3", "1.1", "holds"),
        ("x * 100 == 7", "0.07", "holds"),
        ("7 == x * 100", "0.07", "holds"),
        ("x <= 0.3", "0.3001", "fails"),
        ("x == 10000000000000001", "10000000000000003", "fails"),
        ("1 / x > 0", "0", "unchecked"),
        ("x == 0 || 1 / x > 0", "0", "holds"),
        ("x == 0 && 1 / x > 0", "0", "unchecked"),
        ("1 / x > 0 && x == 0", "0", "unchecked"),
        ("1 / x == 2 / x", "0", "unchecked"),
        ("x == 3", '"3"', "unchecked"),
        ('x + x == "aa"', '"a"', "unchecked"),
        ("-x < 0", '"a"', "unchecked"),
        ("-x", "true", "unchecked"),
        ("!x", "3", "unchecked"),
        ("len(x) == 1", "3", "unchecked"),
        ("x", "3", "unchecked"),
        ("x > 0 || 1 > 0", "null", "unchecked"),
    ],
)
def test_a_guard_with_no_truth_value_is_unchecked(guard, x, expected):
    protocol = scribble(f"m(x: Any) from a to b where {guard};")
    assert guard_result(protocol, f"a: !b.m={x} | b: ?a.m") == expected


def test_a_name_is_the_latest_value_in_the_senders_own_log():
    protocol = scribble("set(x: int) from a to b; set(x: int) from b to a; go() from a to b where x > 0;")
    assert guard_result(protocol, "a: !b.set=0 ?b.set=1 !b.go", unlogged="b") == "holds"
    assert guard_result(protocol, "a: !b.set=1 ?b.set=0 !b.go", unlogged="b") == "fails"
    assert guard_result(protocol, "a: !b.set=0 ?b.set !b.go | b: ?a.set !a.set=0") == "unchecked"
    assert guard_result(protocol, "a: !b.set=0 !b.go | b: ?a.set !a.set=1", sends_only="a") == "unchecked"


def test_a_role_that_logs_only_sends_is_held_to_what_it_sent():
    protocol = scribble("set(x: int) from a to b; go() from a to b where x > 0;")
    assert guard_result(protocol, "a: !b.set=0 !b.go", sends_only="a") == "fails"
    assert guard_result(protocol, "a: !b.set=1 !b.go", sends_only="a") == "holds"


def test_an_inferred_send_is_unchecked():
    protocol = scribble("m(x: int) from a to b where x > 0;")
    assert guard_result(protocol, "b: ?a.m=0", unlogged="a") == "unchecked"
    assert guard_result(protocol, "b: ?a.m=0") == "unchecked"


def test_a_count_is_of_logged_receives_and_leaves_resends_out():
    protocol = scribble("v() from b to a; v() from c to a; go() from a to b where count(v) == 3;")
    others = "b: !a.v | c: !a.v"
    assert guard_result(protocol, f"a: ?b.v ?b.v ?c.v !b.go | {others}", repeatable="v") == "fails"
    assert guard_result(protocol, f"a: !b.go | {others}", sends_only="a") == "unchecked"
    assert guard_result(protocol, f"a: ... ?c.v !b.go | {others}") == "unchecked"


def test_each_try_of_the_search_has_its_own_memory():
    protocol = scribble(
        "choice at b { l() from b to c; v() from c to a; go() from a to c where count(v) == 1; }"
        "or { r() from b to c; v() from c to a; stop() from a to c where count(v) == 1; }"
    )
    assert guard_result(protocol, "a: ?c.v !c.go", unlogged="b c") == "holds"
    assert guard_result(protocol, "a: ?c.v !c.stop", unlogged="b c") == "holds"
