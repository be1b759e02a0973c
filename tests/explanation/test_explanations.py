import pytest

from auditor.explanation import explain as explaining
from tests.support.reports import GOOD, PING, audit, explain, explained, unwrapped

pytestmark = pytest.mark.usefixtures("scratch_folder")

THREE = "a -> b : x<int> . a -> b : y . a -> b : z . end"
SENT = "!b.x=1 !b.y !b.z end"


@pytest.mark.parametrize(
    ("logs", "repair"),
    [
        ({"a": "!b.ping ?b.pong", "b": "!a.pong"}, 'one line added at the start: "b read ping from a"'),
        ({"a": "!b.ping end", "b": "?a.ping !a.pong"}, 'added after a.jsonl:1: "a read pong from b"'),
        ({"a": "!b.ping ?b.pong", "b": "!a.pong ?a.ping"}, "b.jsonl:1 and b.jsonl:2 swapped"),
        ({"a": "!b.ping ?b.pong", "b": "?a.ping !a.bong"}, 'b.jsonl:2 relabelled: "b sent pong to a"'),
        ({"a": "!b.ping ?b.pong", "b": "?a.ping !a.pong !a.pong"}, "b.jsonl:3 removed"),
        ({"a": "!b.ping ?b.pong", "b": "?a.ping"}, 'added after b.jsonl:1: "b sent pong to a"'),
    ],
)
def test_the_smallest_repair_is_named(logs, repair):
    assert repair in unwrapped(explain(PING, logs).stdout)


def test_no_repair_is_offered_where_one_line_is_not_enough():
    assert explained(PING, {"a": "!b.ping ?b.bong", "b": "?a.ping !a.bong"})["repair"] is None


@pytest.mark.parametrize(
    ("read", "channel_faults"),
    [
        ("?a.x ?a.z", ["lost"]),
        ("?a.x ?a.x ?a.y ?a.z", ["repeated"]),
        ("?a.x ?a.y ?a.z ?a.z", ["repeated"]),
        ("?a.x ?a.z ?a.y", ["reordered"]),
        ("?a.x ?a.w ?a.z", ["altered"]),
        ("?a.x=2 ?a.y ?a.z", ["altered"]),
        ("?a.x ?a.y ?a.z ?a.w", []),
    ],
)
def test_what_happened_to_a_message_in_transit(read, channel_faults):
    story = explained(THREE, {"a": SENT, "b": read})
    assert story["finding"]["kind"] in ("mismatch", "unsent")
    assert story["in_transit"] == channel_faults


@pytest.mark.parametrize(
    ("logs", "roles"),
    [
        ({"a": "!b.ping ?b.pong", "b": "!a.pong"}, ["b"]),
        ({"a": "!b.ping ?b.bong", "b": "?a.ping !a.bong"}, []),
    ],
)
def test_a_lost_line_is_said_to_look_the_same_only_where_it_would(logs, roles):
    assert explained(PING, logs)["like_loss_by"] == roles
    assert ("would look the same" in unwrapped(explain(PING, logs).stdout)) == bool(roles)
    assert (explained(PING, logs, "--lossy", "b")["verdict"] == "incomplete") == bool(roles)


def test_the_choice_given_is_the_one_that_mattered_and_not_the_latest():
    protocol = """global protocol P(role a, role b, role c) {
      choice at a {
        buy() from a to b;
        choice at b { card() from b to a; } or { cash() from b to a; }
        ship() from b to c;
      } or { look() from a to b; }
    }"""
    roles = explained(protocol, {"a": "!b.buy ?b.cash", "b": "?a.buy !a.cash"})["roles"]
    assert roles["b"]["expected"] == ["send c ship"]
    assert roles["b"]["because"] == {"role": "a", "label": "buy", "at": {"file": "logs/a.jsonl", "line": 1}}
    assert explained(protocol, {"a": "!b.look", "b": "?a.look"})["roles"]["c"]["because"]["label"] == "look"


def test_a_message_passes_through_both_buffers():
    steps = explained(PING, GOOD, "--steps")["steps"]
    seen = [
        (step["rules"], [it["kind"] for it in step["buffers"]]) for step in steps if step["label"] == "ping"
    ]
    assert [it for it in seen if it[0] != ["mon-out-dep-empty"]] == [
        (["buf-out", "mon-out", "out-mon-buf"], ["monitor"]),
        (["mon-in"], ["unread"]),
        (["buf-in", "mon-tau"], []),
    ]


@pytest.mark.parametrize(
    ("logs", "closing"),
    [
        ({"a": "!b.ping ?b.pong end", "b": "?a.ping !a.pong end"}, ["mon-end", "mon-end"]),
        ({"a": "!b.pang"}, ["error-out", "par-error"]),
        ({"a": "!b.ping end", "b": "?a.ping"}, ["error-end", "par-error"]),
        ({"a": "!b.ping", "b": "?a.pang"}, ["error-in", "par-error"]),
    ],
)
def test_the_steps_close_with_the_rules_for_ends_and_errors(logs, closing):
    assert [step["rules"][-1] for step in explained(PING, logs, "--steps")["steps"][-2:]] == closing


def test_a_session_too_long_to_retell_keeps_its_finding(monkeypatch):
    monkeypatch.setattr(explaining, "LONGEST_EXAMPLE", 2)
    monkeypatch.setattr(explaining, "LONGEST_SESSION", 2)
    monkeypatch.setattr(explaining, "MonitorReteller", None)
    logs = {"a": "!b.ping", "b": "?a.ping !a.bong"}
    for outcome in (audit(PING, {"s": logs}, "--html", "r.html"), explain(PING, logs)):
        assert outcome.status == 1
        assert "b sent bong to a" in outcome.stdout
        assert "--> logs/b.jsonl:2" in outcome.stdout
        assert "this session has 3 events, too many to retell" in outcome.stdout
    assert explain(PING, GOOD).status == 0
