"""Signs of loss, and the search's limits."""

from auditor.network import search
from tests.support.sessions import outcome_of


def kind_of(protocol, logs, **evidence):
    finding = outcome_of(protocol, logs, **evidence).finding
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
    assert (finding.kind, finding.blamed, "bound" in finding.message) == ("log-gap", None, True)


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
