"""RelaMon's dialect of .gt, and its JSON."""

import json

import pytest

from tests.support.protocols import load, outline, refusal


def exchange(sender, receiver, **branches):
    offered = {
        label: {"valueType": kind, "protocolContinuation": rest} for label, (kind, rest) in branches.items()
    }
    return {"type": "EXCHANGE", "sender": sender, "receiver": receiver, "branches": offered}


AGAIN = {"type": "RECURSIVE_CALL", "recursionVariable": "X"}
POLL = {
    "participants": {"sensor": {"port": 1}, "hub": {"port": 2}},
    "globalType": {
        "type": "RECURSIVE_DEFINITION",
        "recursionVariable": "X",
        "protocolContinuation": exchange(
            "hub",
            "sensor",
            poll=("unit", exchange("sensor", "hub", level=("int", AGAIN))),
            off=("unit", {"type": "END"}),
        ),
    },
}


def test_json_and_the_dialect_give_one_type():
    from_json = load(json.dumps(POLL))
    dialect = load("mu X . hub -> sensor (poll<unit> . sensor -> hub (level<int> . X), off<unit> . end)")
    assert outline(from_json) == outline(dialect) == "rec X.hub>sensor{poll.sensor>hub:level<int>.X, off.end}"
    assert from_json.roles == ("sensor", "hub")


def test_the_dialect_may_leave_a_label_out():
    assert outline(load("a -> b <int> . end")) == "a>b:<int>.end"


@pytest.mark.parametrize(
    ("old", "new", "message", "shown"),
    [
        ('"END"', '"ENDE"', "there is no type ENDE", '"ENDE"'),
        ('"sender": "sensor"', '"sender": 7', "this value must be a string", "7"),
        ('"sender": "sensor"', '"sender": "sonsor"', "p has no role sonsor", '"sonsor"'),
        ('"sender": "sensor"', '"from": "sensor"', 'this object has no "sender"', "{"),
        ('"off"', '"poll"', "repeated label", '"poll"'),
        ('"globalType"', '"spans"', "this JSON is not a RelaMon protocol", "{"),
        ('"port": 1', '"port" 1', "syntax error: expected `:`", "1"),
    ],
)
def test_an_error_points_into_the_json(old, new, message, shown):
    error = refusal(json.dumps(POLL, indent=1).replace(old, new), "p.json")
    assert error.message.startswith(message)
    assert error.position.excerpt[error.position.column - 1 :].startswith(shown)
