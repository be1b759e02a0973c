"""Sessions at the edges of the rules, too rare for a short run of the property tests to draw."""

from tests.support.sessions import outcome_of


def kind(protocol, logs, **evidence):
    finding = outcome_of(protocol, logs, **evidence).finding
    return finding and finding.kind


def test_an_unread_message_of_a_closed_branch_holds_up_no_other_branch():
    protocol = "global protocol P(role a, role b) { par { y() from b to a; } and { x() from a to b; } }"
    assert kind(protocol, {"a": "!b.x ?b.y", "b": "!a.y ?a.x"}) is None


def test_putting_lines_back_ends_in_an_endless_loop():
    protocol = "a -> b : z . b -> c : z . rec X . a -> b : y . X"
    assert kind(protocol, {"a": "!b.z !b.y", "b": "... !c.z ?a.y", "c": "?b.z end"}) == "log-gap"


def test_one_gap_may_hide_many_receives_from_one_sender():
    protocol = "a -> c : x . a -> c : x . a -> c : x . b -> c : y . end"
    assert kind(protocol, {"a": "!c.x !c.x !c.x end", "b": "!c.y end", "c": "... ?b.y end"}) == "log-gap"


def test_a_rec_that_nothing_calls_is_no_place_to_rest():
    assert kind("rec L . a -> b : x . rec M . a -> b : y . M", {"a": "end", "b": "end"}) == "early-end"
