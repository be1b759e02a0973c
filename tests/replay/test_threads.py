"""Parallel branches, and where a role may rest."""

import pytest

from tests.support.findings import told
from tests.support.protocols import scribble

BESIDE_A_LOOP = scribble(
    "par { rec X { x() from a to b; y() from b to a; continue X; } } and { z() from a to c; }"
)
LOOP_OF_FORKS = scribble("rec X { par { x() from a to b; } and { z() from a to c; } continue X; }")


@pytest.mark.parametrize(
    ("protocol", "log", "expected"),
    [
        (BESIDE_A_LOOP, "!c.z !b.x ?b.y end", "conforming"),
        (BESIDE_A_LOOP, "!b.x ?b.y end", "early-end by a at a 3"),
        (BESIDE_A_LOOP, "!c.z !b.x end", "early-end by a at a 3 awaiting b"),
        (LOOP_OF_FORKS, "end", "conforming"),
        (LOOP_OF_FORKS, "!c.z !b.x end", "conforming"),
        (LOOP_OF_FORKS, "!c.z end", "early-end by a at a 2"),
    ],
)
def test_a_role_rests_when_every_thread_is_done_or_rests(protocol, log, expected):
    assert told(protocol, f"a: {log}", unlogged="b c") == expected


def test_a_message_unread_at_the_fork_holds_up_every_thread():
    protocol = scribble("x() from b to a; par { y() from a to b; } and { z() from a to c; }")
    assert told(protocol, "b: !a.x | a: !c.z ?b.x") == "out-of-turn by a at a 1"


def test_a_message_unread_in_a_branch_holds_up_what_follows_the_join():
    protocol = scribble("par { x() from b to a; } and { y() from c to a; } z() from a to b;")
    assert told(protocol, "b: !a.x | c: !a.y | a: ?c.y !b.z ?b.x") == "out-of-turn by a at a 2"


def test_the_close_of_a_branch_is_not_the_end():
    logs = "page: !details.get ?details.ok !details.get"
    assert told("fanout.scr", logs, unlogged="details") == "out-of-turn by page at page 3"


def test_a_role_may_not_end_with_a_message_unread():
    assert told("a -> b : x . end", "a: !b.x | b: end") == "early-end by b at b 1"
    assert told("a -> b : x . end", "a: !b.x | b: end", sends_only="b") == "conforming"


def test_a_role_at_rest_is_behind_while_a_message_waits_for_its_monitor():
    protocol = "rec X . a -> c : x . b -> c : y . X"
    assert told(protocol, "b: !c.y | c: ?b.y") == "stalled at c 1 awaiting a"


def test_an_unread_message_of_a_closed_branch_holds_up_no_other_branch():
    protocol = scribble("par { y() from b to a; } and { x() from a to b; }")
    assert told(protocol, "a: !b.x ?b.y | b: !a.y ?a.x") == "conforming"


def test_a_thread_at_rest_gives_no_rest_while_something_follows_the_join():
    branch = "choice at a { rec X { x() from a to b; continue X; } } or { y() from a to b; }"
    block = f"par {{ {branch} }} and {{ z() from a to c; }}"
    logs = "a: !c.z !b.x end"
    assert told(scribble(block), logs, unlogged="b c") == "conforming"
    assert told(scribble(f"{block} w() from a to c;"), logs, unlogged="b c") == "early-end by a at a 3"


def test_the_head_of_an_endless_loop_may_be_the_head_of_an_inner_one():
    protocol = "rec X . rec Y . a -> b { on . Y, back . X }"
    assert told(protocol, "a: !b.on !b.back end", unlogged="b") == "conforming"
