"""Roles that keep no log, logs that stop, and logs without receives."""

import pytest

from auditor.replay.search import best_first as search
from tests.support.findings import judged, told


@pytest.mark.parametrize(
    ("log", "unlogged", "stopped"),
    [
        ("!b.one !b.two ?b.ack", "conforming", "log-gap at a 3 awaiting b"),
        ("!b.one !b.two ?b.nak", "wrong-label by b at a 3", "wrong-label by b at a 3"),
        ("!b.one !b.two ?b.ack ?b.ack", "after-end by b at a 4", "unsent at a 4"),
        ("?b.ack !b.one !b.two", "out-of-turn by b at a 1", "unsent at a 1"),
    ],
)
def test_a_stopped_log_is_blamed_for_less_than_an_unlogged_role(log, unlogged, stopped):
    assert (told("pair.gt", f"a: {log}", unlogged="b"), told("pair.gt", f"a: {log}")) == (unlogged, stopped)


def test_the_gap_is_with_the_first_role_that_had_to_go_on():
    logs = "server: !client.login ?auth.succ !client.quit"
    assert told("auth.gt", logs) == "log-gap awaiting client"
    protocol = "a -> b : x . b -> c : y . c -> d : z . end"
    assert told(protocol, "b: ?a.x | c: ?b.y | d: ?c.z") == "log-gap at b 1 awaiting a"
    assert told(protocol, "a: !b.x | b: ?a.x | d: ?c.z") == "log-gap at b 1 awaiting b"


def test_an_end_line_rules_out_a_send_with_no_witness():
    logs = "q: ?r.z | r: ?p.y !q.z"
    assert told("triangle.gt", logs, unlogged="p") == "undelivered at q 1 awaiting q"
    logs = "q: ?r.z end | r: ?p.y !q.z"
    assert told("triangle.gt", logs, unlogged="p") == "wrong-peer by p at r 1"


def test_the_end_line_of_a_role_that_logs_no_receives_rules_out_nothing():
    assert told("a -> b : x . end", "b: end", unlogged="a", sends_only="b") == "conforming"


def test_a_session_is_finished_only_among_roles_that_log_no_receives():
    protocol = "a -> b : x . b -> c : y . end"
    assert told(protocol, "a: !b.x", unlogged="b c") == "conforming"
    assert told(protocol, "a: !b.x", unlogged="b") == "stalled at a 1 awaiting b"


def test_the_search_prefers_the_choice_that_leaves_nothing_unread():
    logs = "user: !gateway.ask ?gateway.answer"
    assert told("route.scr", logs, unlogged="gateway orders") == "conforming"
    assert told("route.scr", logs, unlogged="gateway catalog") == "conforming"


def test_a_send_waits_for_a_message_that_its_role_would_not_log():
    assert told("pair.gt", "b: !a.ack", sends_only="b", unlogged="a") == "conforming"
    assert told("pair.gt", "b: !a.ack", unlogged="a") == "out-of-turn by b at b 1 awaiting a"


def test_only_branches_that_a_log_shows_count_as_taken():
    def taken(logs, unlogged):
        return sorted(label for _, label in judged("route.scr", logs, unlogged=unlogged).replay.taken)

    assert taken("gateway: ?user.ask !orders.place", "user") == ["place"]
    assert taken("orders: ?gateway.place", "user gateway") == ["place"]
    assert taken("user: !gateway.ask ?gateway.answer", "gateway orders catalog") == []


def test_the_labels_of_an_exchange_count_as_taken_where_a_log_shows_them():
    outcome = judged("atm.gt", "client: !auth.login ?bank.account !bank.quit", unlogged="auth bank")
    assert [label for _, label in outcome.replay.taken] == ["quit"]


def test_a_long_session_with_an_unlogged_role_needs_no_search(monkeypatch):
    monkeypatch.setattr(search, "STATES", 0)
    monkeypatch.setattr(search, "STATES_PER_LINE", 0)
    logs = f"a: {'!b.post ?b.ack ' * 50} !b.bye"
    assert told("posts.gt", logs, unlogged="b") == "conforming"
    assert told("posts.gt", logs) == "log-gap at a 2 awaiting b"


@pytest.mark.parametrize("log", ["d: ?c.never", "d: ?c.z | e: !f.m !f.m"])
def test_a_certain_violation_stands_at_the_bound_of_the_search(monkeypatch, log):
    monkeypatch.setattr(search, "STATES", 1)
    monkeypatch.setattr(search, "STATES_PER_LINE", 0)
    protocol = "a -> b : x . b -> c : y . c -> d : z . e -> f : m . end"
    assert judged(protocol, log, unlogged="a b c").verdict == "violation"
