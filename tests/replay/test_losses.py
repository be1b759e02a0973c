"""Signs of loss, and the search's limits."""

import pytest

from auditor.replay.search import best_first as search
from tests.support.findings import told
from tests.support.sessions import outcome_of


def kind_of(protocol, logs, **assumed):
    finding = outcome_of(protocol, logs, **assumed).finding
    return finding and finding.kind


def test_putting_back_a_receive_does_not_make_its_sender_send_for_ever():
    logs = {"a": "!b.z !b.y", "b": "... !c.z ?a.y", "c": "?b.z end"}
    assert kind_of("a -> b : z . b -> c : z . rec X . a -> b : y . X", logs) == "log-gap"


def test_several_receives_may_be_lost_at_one_gap():
    logs = {"a": "!c.x !c.x !c.x end", "b": "!c.y end", "c": "... ?b.y end"}
    assert kind_of("a -> c : x . a -> c : x . a -> c : x . b -> c : y . end", logs) == "log-gap"


def test_a_gap_elsewhere_excuses_nothing():
    protocol = "a -> b : one . a -> b : two . b -> a : ack . end"
    assert kind_of(protocol, {"a": "!b.one !b.two ?b.ack", "b": "?a.two ... !a.ack"}) == "mismatch"
    assert kind_of(protocol, {"a": "!b.one !b.two ?b.ack", "b": "... ?a.two !a.ack"}) == "log-gap"


def test_a_last_unread_receive_may_be_lost():
    assert kind_of("a -> b : x . end", {"a": "!b.x"}) == "undelivered"
    assert kind_of("a -> b : x . end", {"a": "!b.x"}, lossy=["b"]) == "log-gap"


def test_a_lossy_role_that_only_stalls_is_still_stalled():
    assert kind_of("a -> b : x . b -> a : y . end", {"a": "!b.x", "b": "?a.x"}, lossy=["b"]) == "stalled"


def test_logged_dependencies_may_be_lost():
    protocol = "rec X . s -> c { again . c -> a : x . X, quit . end }"
    logs = {"s": "!c.again !c.quit", "c": "?s.again !a.x ?s.quit", "a": "?c.x ~c.quit"}
    assert kind_of(protocol, logs) == "dependency-conflict"
    assert kind_of(protocol, logs, lossy=["a"]) == "log-gap"


def test_a_loop_that_never_repeats_is_no_place_to_rest():
    assert (
        kind_of("rec L . d -> c : x . rec M . d -> e : x . M", {"d": "end", "c": "end", "e": "end"})
        == "early-end"
    )


def test_at_its_bound_the_search_says_log_gap(monkeypatch):
    protocol, logs = "a -> b : x . b -> c : y . c -> d : z . end", {"d": "?c.z"}
    assert kind_of(protocol, logs, unlogged="abc") is None
    monkeypatch.setattr(search, "STATES", 1)
    monkeypatch.setattr(search, "STATES_PER_LINE", 0)
    finding = outcome_of(protocol, logs, unlogged="abc").finding
    assert "bound" in finding.message
    assert told(protocol, "d: ?c.z", unlogged="a b c") == "log-gap at d 1 awaiting a"


COMMIT = """global protocol Commit(role tm, role rm[16]) {
  par for r in rm { ask() from tm to r; choice at r { yes() from r to tm; } or { no() from r to tm; } }
  choice at tm { commit() from tm to rm; } or { abort() from tm to rm; }
}"""
MEMBERS = [f"rm[{number}]" for number in range(16)]


def test_choices_in_parallel_branches_are_not_multiplied():
    assert kind_of(COMMIT, {"rm[0]": "?tm.ask !tm.yes ?tm.commit"}, unlogged=["tm", *MEMBERS[1:]]) is None


def test_a_gap_does_not_bury_a_violation_among_parallel_branches():
    words = [f"{sign}{member}.{label}" for sign, label in (("!", "ask"), ("?", "yes")) for member in MEMBERS]
    logs = dict.fromkeys(MEMBERS, "?tm.ask !tm.yes")
    assert (
        kind_of(COMMIT, logs | {"tm": " ".join(["...", *words, "!rm[0].commit !rm[1].abort"])})
        == "wrong-label"
    )


def test_a_hidden_loop_starves_no_other_line():
    protocol = """global protocol P(role a, role b, role c, role d, role e, role f) {
      par { rec X { more() from a to b; continue X; } }
      and { x() from c to d; y() from d to e; z() from e to f; }
    }"""
    outcome = outcome_of(protocol, {"b": "?f.never", "f": "?e.z"}, unlogged="acde")
    assert (outcome.verdict, outcome.replay.cursors["f"]) == ("violation", 1)


@pytest.mark.parametrize(
    ("logs", "expected"),
    [
        ("a: {} !b.two ?b.ack | b: ?a.one ?a.two !a.ack end", "log-gap at b 1 awaiting a"),
        ("a: !b.one {} ?b.ack | b: ?a.one ?a.two !a.ack end", "log-gap at b 2 awaiting a"),
        ("a: !b.one !b.two {} end | b: ?a.one ?a.two !a.ack end", "log-gap at b 3 awaiting a"),
        ("a: {} end | b: ?a.one ?a.two !a.ack end", "log-gap at b 1 awaiting a"),
        ("a: {} !b.two ?b.ack end | b: ?a.two !a.ack end", "wrong-label by a at a 1"),
        ("a: !b.one !b.two {} end | b: ?a.one ?a.two", "early-end by a at a 3 awaiting b"),
        ("a: {} !b.two ?b.ack !c.x | b: ?a.one ?a.two !a.ack end", "after-end by a at a 3"),
    ],
)
def test_a_line_is_put_back_at_a_gap_as_in_a_lossy_log(logs, expected):
    assert told("pair.gt", logs.format("...")) == told("pair.gt", logs.format(""), lossy="a") == expected


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("!b.post ?b.ack ?b.ack !b.bye", "?a.post !a.ack ?a.post !a.ack ?a.bye"),
        ("!b.post !b.post ?b.ack !b.bye", "?a.post !a.ack ?a.post !a.ack ?a.bye"),
        ("!b.bye", "?a.post !a.ack ?a.post !a.ack ?a.bye"),
        ("!b.post=2 ?b.ack !b.bye", "?a.post=1 !a.ack ?a.post=2 !a.ack ?a.bye"),
    ],
)
def test_lines_of_a_loop_are_put_back(a, b):
    logs = {"a": f"{a} end", "b": f"{b} end"}
    protocol = "rec X . a -> b { post . b -> a : ack . X, bye . end }"
    assert outcome_of(protocol, logs).verdict == "violation"
    assert kind_of(protocol, logs, lossy=["a"]) == "log-gap"


def test_a_lost_send_may_have_made_a_choice():
    logs = "user: !gateway.ask ?gateway.answer end | gateway: ?user.ask !user.answer end"
    logs += "| orders: end | catalog: ?gateway.find !gateway.found end"
    assert told("route.scr", logs, lossy="gateway") == "log-gap at catalog 1 awaiting gateway"


def test_a_lost_receive_may_complete_a_quorum():
    logs = "p: !acc[0].ask !acc[1].ask ?acc[0].promise !acc[0].decide"
    logs += "| acc[0]: ?p.ask !p.promise | acc[1]: ?p.ask !p.promise"
    assert told("quorum.scr", logs) == "guard-failed by p at p 4"
    assert told("quorum.scr", logs, lossy="p") == "log-gap at acc[1] 2 awaiting p"


def test_a_lossy_role_may_lose_what_an_unlogged_one_sent():
    assert told("pair.gt", "b: ?a.two !a.ack end", lossy="b", unlogged="a") == "log-gap at b 3 awaiting b"
    assert told("pair.gt", "b: ... ?a.two !a.ack end", unlogged="a") == "log-gap at b 3 awaiting b"
    assert told("pair.gt", "b: ... end", unlogged="a") == "log-gap at b 1 awaiting b"


def test_a_violation_is_reported_as_logged_unless_a_lost_line_explains_more():
    logs = "a: !b.one !b.two | b: ?a.other"
    assert told("pair.gt", logs, lossy="b") == told("pair.gt", logs) == "mismatch at b 1"


PAIR = "a -> b : one . a -> b : two . b -> a : ack . end"


def test_a_line_that_an_intact_log_does_not_show_is_not_put_back():
    assert kind_of(PAIR, {"a": "!b.one !b.two", "b": "?a.one ?a.two end"}, lossy="b") == "early-end"
    assert kind_of(PAIR, {"a": "!b.one", "b": "?a.one !a.ack"}, lossy="b") == "out-of-turn"


def test_a_line_that_no_log_could_show_is_put_back():
    assert kind_of(PAIR, {"b": "?a.one !a.ack"}, lossy="b", unlogged="a") == "log-gap"
    assert kind_of(PAIR, {"a": "!b.one", "b": "?a.one !a.ack"}, lossy="ab") == "log-gap"
    assert kind_of(PAIR, {"b": "... !a.ack"}) == "log-gap"
