"""What is added to the paper's algorithms, and when two types are equal."""

import pytest

from auditor.monitors.synthesis import synthesize
from tests.support.protocols import load, monitor, relative_type, scribble

CHAIN = "user -> gateway { buy . gateway -> orders : place . orders -> db : insert . end, look . end }"
ORDER = "s -> r { l1 . p -> a : x . p -> b : y . end, l2 . p -> b : y . p -> a : x . end }"


def added(text):
    return [(role, choice.chooser) for role, choice in synthesize(load(text)).added_dependencies]


def test_a_pair_that_cannot_see_a_choice_gets_a_foreign_dependency():
    projection = synthesize(load(CHAIN)).projection
    assert not projection.well_formed
    assert [(f.pair, f.decision.labels) for f in projection.foreign_dependencies] == [
        (("db", "orders"), ("buy", "look"))
    ]
    assert (
        relative_type(CHAIN, "orders", "db")
        == "foreign(user!gateway){buy. orders!db{insert<>. end}, look. end}"
    )


def test_the_sender_tells_a_role_that_nobody_else_would():
    assert added(CHAIN) == [("db", "user")]
    assert monitor(CHAIN, "user") == "user!gateway{buy<>. user!{db}(buy). end, look<>. user!{db}(look). end}"
    assert monitor(CHAIN, "db") == "db?user{buy. db?orders{insert<>. db!∅(insert). end}, look. end}"


def test_a_well_formed_protocol_can_have_no_safe_arbitrary_branch():
    assert synthesize(load(ORDER)).projection.well_formed
    assert added(ORDER) == [("p", "s")]
    assert monitor(ORDER, "p") == (
        "p?s{l1. p!a{x<>. p!∅(x). p!b{y<>. p!∅(y). end}}, l2. p!b{y<>. p!∅(y). p!a{x<>. p!∅(x). end}}}"
    )
    assert monitor(ORDER, "a") == "a?p{x<>. a!∅(x). end}"


@pytest.mark.parametrize(
    ("one", "other", "equal"),
    [
        ("p -> q { x . end, y . end }", "p -> q { y . end, x . end }", True),
        ("rec X . p -> q : x . X", "rec Y . p -> q : x . Y", True),
        ("rec X . rec Y . p -> q { x . X, y . Y }", "rec Y . rec X . p -> q { y . X, x . Y }", True),
        ("rec X . rec Y . p -> q { x . X, y . Y }", "rec X . rec Y . p -> q { x . Y, y . X }", False),
        ("p -> q : x<int> . end", "p -> q : x<str> . end", False),
        ("p -> q : x . end", "q -> p : x . end", False),
    ],
)
def test_types_are_equal_up_to_branch_order_and_bound_names(one, other, equal):
    monitors = synthesize(load(f"s -> r {{ one . {one}, other . {other} }}"))
    assert monitors.projection.well_formed == equal
    assert bool(monitors.added_dependencies) != equal


def test_a_sender_is_told_which_of_two_guards_holds_for_it():
    choice = "choice at a { x() from a to b; m(n: int) from c to d where n > 0; }"
    text = scribble(choice + " or { y() from a to b; m(n: int) from c to d where n < 0; }", "a b c d")
    assert added(text) == [("c", "a")]


def test_a_choice_among_receivers_is_told_to_each_role_whose_monitors_differ():
    text = scribble("choice at a { x() from a to b; } or { x() from a to c; } z() from a to d;", "a b c d")
    assert monitor(text, "b") == 'b?a{"x to b". b?a{x<>. b!∅(x). end}, "x to c". end}'
    assert monitor(text, "d") == "d?a{z<>. d!∅(z). end}"
    assert sorted(added(text)) == [("b", "a"), ("c", "a")]


def test_a_role_has_a_thread_for_each_branch_that_it_is_in():
    text = scribble("par { x() from a to b; } and { y() from a to c; } z() from b to a;")
    assert monitor(text, "a") == "(a!b{x<>. a!∅(x). end} | a!c{y<>. a!∅(y). end}); a?b{z<>. a!∅(z). end}"
    assert monitor(text, "b") == "(b?a{x<>. b!∅(x). end}); b!a{z<>. b!∅(z). end}"
    assert synthesize(load(text)).initial["a"].branch_using == {("a", "b"): 0, ("a", "c"): 1}


@pytest.mark.parametrize(
    ("text", "endless"),
    [
        ("rec X . a -> b : hi . X", {"X": True}),
        ("rec X . a -> b { hi . X, bye . end }", {"X": False}),
        ("rec X . a -> b : hi . rec Y . a -> b { on . Y, back . X }", {"X": True, "Y": False}),
    ],
)
def test_a_monitor_may_rest_only_in_a_loop_with_no_way_out(text, endless):
    definitions = synthesize(load(text)).definitions
    assert {name.name: loop.endless for (role, name), loop in definitions.items() if role == "a"} == endless


def test_roles_beyond_one_page_of_a_view_keep_their_own_terms():
    steps = "".join(f"m() from a to r[{n}];" for n in range(100))
    choice = "choice at a { x() from a to b; late() from a to r[77]; } or { y() from a to b; }"
    monitors = synthesize(load(scribble(choice + steps, "a b r[100]")))
    assert monitors.initial["a"].branches["y"][1].listeners == ("r[77]",)
    assert all(monitors.initial[f"r[{n}]"].channel == ("a", f"r[{n}]") for n in range(100) if n != 77)


def test_a_pair_has_a_part_for_each_parallel_branch_that_it_is_in():
    text = scribble(
        "par { x() from a to b; } and { y() from b to a; } and { n() from a to c; } z() from a to b;"
    )
    assert relative_type(text, "a", "b") == "(a!b{x<>. end} | b!a{y<>. end}); a!b{z<>. end}"
    assert relative_type(text, "b", "c") == "end"


@pytest.mark.parametrize(
    ("form", "first", "second"),
    [
        ("par {} and {}", "{ x() from c to d; }", "{ y() from d to c; }"),
        ("choice at e {} or {}", "{ x() from e to f; m() from c to d; }", "{ y() from e to f; }"),
    ],
)
def test_the_order_of_branches_in_scribble_makes_no_difference(form, first, second):
    one, other = form.format(first, second), form.format(second, first)
    text = f"choice at a {{ l() from a to b; {one} }} or {{ r() from a to b; {other} }}"
    monitors = synthesize(load(scribble(text, "a b c d e f")))
    choosers = {it.decision.chooser for it in monitors.projection.foreign_dependencies}
    assert "a" not in choosers | {choice.chooser for _, choice in monitors.added_dependencies}


def test_the_receiver_of_every_branch_can_pass_a_choice_on():
    def well_formed(receiver):
        loop = "rec X { x() from a to b; m() from b to d; continue X; }"
        text = f"choice at a {{ {loop} }} or {{ y() from a to {receiver}; }}"
        return synthesize(load(scribble(text, "a b c d"))).projection.well_formed

    assert (well_formed("b"), well_formed("c")) == (True, False)


def test_a_role_that_does_the_same_in_every_branch_is_not_told():
    text = "choice at a { x() from a to b; m() from d to e; } or { x() from a to c; m() from d to e; }"
    assert sorted(added(scribble(text, "a b c d e"))) == [("b", "a"), ("c", "a")]
