import pytest

from tests.support.findings import judged, told

ONE_ROUND = "b: ?a.post !a.ack ?a.bye"


def resends(protocol, logs, **assumed):
    outcome = judged(protocol, logs, **assumed)
    assert outcome.verdict == "conforming"
    return outcome.resends


def test_resends_are_counted_on_both_sides_and_after_an_end_line():
    logs = "a: !b.post !b.post !b.post ?b.ack !b.bye end !b.post | b: ?a.post ?a.post !a.ack ?a.bye end"
    assert resends("posts.gt", logs, repeatable="post") == 4


def test_a_repeat_that_the_protocol_has_a_place_for_is_no_resend():
    logs = "a: !b.post ?b.ack !b.post ?b.ack !b.bye | b: ?a.post !a.ack ?a.post !a.ack ?a.bye"
    assert resends("posts.gt", logs, repeatable="post ack") == 0


@pytest.mark.parametrize(
    ("first", "second", "repeats"),
    [("=1", "=1", True), ("=1", "", True), ("", "=1", True), ("=1", "=2", False)],
)
def test_a_resend_has_the_payload_of_its_original(first, second, repeats):
    logs = f"a: !b.post{first} !b.post{second} ?b.ack !b.bye | {ONE_ROUND}"
    found = told("posts.gt", logs, repeatable="post")
    assert found == ("conforming" if repeats else "out-of-turn by a at a 2")


def test_only_a_repeatable_label_is_resent():
    logs = f"a: !b.post !b.post ?b.ack !b.bye | {ONE_ROUND}"
    assert told("posts.gt", logs, repeatable="ack") == "out-of-turn by a at a 2"


def test_a_receive_is_a_resend_when_another_payload_is_next():
    logs = (
        "a: !b.post=1 ?b.ack !b.post=2 ?b.ack !b.bye | b: ?a.post=1 !a.ack ?a.post=1 ?a.post=2 !a.ack ?a.bye"
    )
    assert resends("posts.gt", logs, repeatable="post") == 1


def test_a_receive_is_a_resend_when_nothing_else_can_move():
    logs = "a: !b.post ?b.ack | b: ?a.post !a.ack ?a.post"
    assert told("posts.gt", logs, repeatable="post") == "stalled at a 2 awaiting a"


@pytest.mark.parametrize(
    ("log", "dropped"),
    [
        ("?a.post ?a.post !a.ack ?a.bye", 1),
        ("?a.post !a.ack ?a.post ?a.bye", 1),
        ("?a.post !a.ack ?a.post !a.ack ?a.bye", 0),
        ("?a.post ?a.post !a.ack ?a.post !a.ack ?a.bye ?a.post", 2),
    ],
)
def test_an_unlogged_sender_may_resend(log, dropped):
    assert resends("posts.gt", f"b: {log}", repeatable="post", unlogged="a") == dropped


def test_a_resend_may_be_logged_after_what_only_a_later_message_can_cause():
    protocol = "rec X . a -> b { post . a -> c : copy . X, bye . a -> c : bye . c -> b : done . end }"
    logs = "b: ?a.post ?c.done ?a.post ?a.bye | c: ?a.copy ?a.bye !b.done"
    assert resends(protocol, logs, repeatable="post", unlogged="a") == 1
