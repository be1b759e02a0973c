"""Which of several findings is reported, and whom it waits for."""

import pytest

from tests.support.findings import judged, told

TWO_SOURCES = "p -> r : a . x -> r : b . r -> q : z . end"


def test_independent_findings_go_by_time_and_else_by_blame_and_role():
    assert told("apart.gt", "p: !q.bad@9 | r: !s.bad@1") == "wrong-label by r at r 1"
    assert told("apart.gt", "p: !q.bad | r: !s.bad@1") == "wrong-label by p at p 1"
    assert told("apart.gt", "p: !q.l | q: ?p.z | r: !s.bad") == "wrong-label by r at r 1"
    assert told("apart.gt", "p: !q.l | q: ?p.z@1 | r: !s.bad@2") == "mismatch at q 1"


@pytest.mark.parametrize(
    ("logs", "expected"),
    [
        ("server: !client.bad@9 | client: end@1 | auth: end@0", "wrong-label by server at server 1"),
        ("server: !client.login end@1 | client: ?server.login end@9", "early-end by client at client 2"),
        ("server: !client.login end@1 | client: ?server.quit@9", "mismatch at client 1"),
        ("server: !client.login end@1 | auth: ?client.token@9", "wrong-label by client at auth 1"),
        ("server: end@9 | client: ?server.login@1", "early-end by server at server 1"),
        (
            "server: !client.login ?auth.succ@0 | client: ?server.login !auth.token@9"
            "| auth: ?client.token@1 !server.succ",
            "wrong-label by client at client 2",
        ),
    ],
)
def test_a_cause_comes_before_what_it_held_up_whatever_the_clocks_say(logs, expected):
    assert told("auth.gt", logs) == expected


@pytest.mark.parametrize(
    ("logs", "assumed"),
    [
        ("q: ?r.z@1", {"unlogged": "p r"}),
        ("q: ?r.z@1", {}),
        ("r: !q.z@1", {"unlogged": "p", "sends_only": "r"}),
    ],
)
def test_a_role_held_up_behind_an_unseen_send_is_not_blamed(logs, assumed):
    assert told(TWO_SOURCES, f"x: !r.bad@9 | {logs}", **assumed) == "wrong-label by x at x 1"


def test_a_wrong_send_is_its_senders_fault_whoever_it_would_wait_for_next():
    protocol = "a -> b : x . b -> a : y . end"
    assert told(protocol, "a: !b.bad@9 | b: !a.y@1") == "wrong-label by a at a 1"


def test_a_fault_in_a_log_comes_before_a_peers_fault_that_the_log_shows_later():
    protocol = "global protocol P(role u, role a) { par { x() from u to a; } and { y() from a to u; } }"
    assert told(protocol, "a: !u.bad ?u.bad", unlogged="u") == "wrong-label by a at a 1"


def test_lines_left_at_a_standstill_are_unsent_then_out_of_turn_then_a_cycle():
    protocol = (
        "a -> b : x . b -> a : y . boss -> bank { yes . clerk -> boss : paid . p -> q : m . end,"
        " no . p -> q : m . end }"
    )
    cycle, early = "a: ?b.y@1 !b.x | b: ?a.x@2 !a.y", "boss: ?clerk.paid@3 !bank.yes | clerk: !boss.paid@4"
    assert told(protocol, f"{cycle} | {early} | bank: ?p.hint@5") == "unsent at bank 1"
    assert told(protocol, f"{cycle} | {early}") == "out-of-turn by clerk at clerk 1"
    assert told(protocol, cycle) == "causal-cycle at a 1"


def test_a_receive_that_waits_behind_an_unsent_one_is_no_finding():
    outcome = judged("pair.gt", "a: !b.one !b.two ?b.ack | b: ?a.one ?a.two ?a.two !a.ack")
    assert [(finding.kind, finding.line) for finding in outcome.findings] == [("unsent", ("b", 2))]


@pytest.mark.parametrize(
    ("others", "awaiting"),
    [
        ("client: ?server.login", " awaiting client"),
        ("client: ?server.login !auth.pwd | auth: ?client.pwd", " awaiting auth"),
        ("client: ?server.login !auth.pwd | auth: ?client.pwd !server.succ", ""),
    ],
)
def test_one_who_gives_up_waits_for_the_silent_role_at_the_end_of_the_chain(others, awaiting):
    found = told("auth.gt", f"server: !client.login end | {others}")
    assert found == f"early-end by server at server 2{awaiting}"


def test_a_role_whose_log_shows_a_further_send_is_not_silent():
    logs = "boss: ?clerk.paid !bank.approve | clerk: !boss.paid"
    assert told("approve.gt", logs) == "out-of-turn by clerk at clerk 1"


def test_one_who_gives_up_on_a_choice_that_nobody_logged_waits_for_the_chooser():
    assert told("order.gt", "p: end") == "early-end by p at p 1 awaiting s"
    assert told("auth.gt", "auth: !server.succ") == "out-of-turn by auth at auth 1 awaiting server"


@pytest.mark.parametrize(
    ("protocol", "logs", "unlogged", "expected"),
    [
        ("atm.gt", "client: !auth.login ?bank.nonsense", "auth bank", "wrong-label by bank at client 2"),
        ("auth.gt", "server: !client.login ?auth.nonsense", "client auth", "wrong-label by auth at server 2"),
        ("auth.gt", "server: !client.login ?client.pwd", "client", "wrong-peer by client at server 2"),
        ("order.gt", "p: !r.x", "s r", "wrong-peer by p at p 1"),
    ],
)
def test_of_guesses_that_explain_as_many_lines_the_one_nearest_the_fault_wins(
    protocol, logs, unlogged, expected
):
    assert told(protocol, logs, unlogged=unlogged) == expected


def test_a_line_that_waits_for_a_message_is_a_violation_whatever_else_is_left():
    logs = "a: !c.x ?b.hint | c: ?a.x !a.done"
    assert told("gather.gt", logs) == "out-of-turn by c at c 2 awaiting b"
    assert told("undecided.scr", "t: ?u.hint !u.left | a: end") == "early-end by a at a 1 awaiting b"


def test_a_mismatch_is_not_caused_by_the_role_that_its_reader_waits_for():
    assert told("gather.gt", "a: !c.bad@9 | b: !c.y | c: ?b.other@1") == "mismatch at c 1"
    protocol = "b -> c : y . a -> c : x . c -> b : z . end"
    assert told(protocol, "a: !c.bad@9 | b: !c.y | c: ?b.other@1") == "mismatch at c 1"
    assert told("pair.gt", "a: !b.one !b.bad@9 | b: ?a.other@1") == "mismatch at b 1"


def test_a_role_whose_next_line_is_a_send_is_not_silent():
    outcome = judged("pair.gt", "a: !b.one !b.two end | b: !a.ack")
    assert (outcome.finding.blamed, outcome.finding.waiting_on) == ("b", None)
    assert told("gather.gt", "a: !c.x ?b.hint !c.x | c: end") == "early-end by c at c 1 awaiting b"


def test_of_several_unread_messages_the_first_by_role_is_named():
    logs = "a: !c.x | b: !c.y"
    assert judged("gather.gt", f"{logs} | c: end").finding.expected == ("recv a x",)
    assert judged("gather.gt", logs).finding.expected == ("recv a x",)
    assert judged("gather.gt", "b: !c.y | c: end").finding.expected == ("recv b y",)


def test_a_send_that_only_awaits_a_guess_is_not_taken_for_the_wrong_peer():
    protocol = "b -> db : ask . a -> b : go . b -> a : ok . end"
    assert told(protocol, "a: ?b.ok !b.go", unlogged="b db") == "out-of-turn by b at a 1"


def test_an_end_line_counts_among_the_lines_explained():
    protocol = "s -> r { work . p -> a : x . end, idle . end }"
    assert told(protocol, "p: !a.bad", unlogged="s r") == "wrong-label by p at p 1"
    assert told(protocol, "p: !a.bad | a: end", unlogged="s r") == "after-end by p at p 1"
