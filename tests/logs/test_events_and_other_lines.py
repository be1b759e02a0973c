"""In an audit, a line that looks like an event is never just skipped, and an unrelated one does no harm."""

import json
from pathlib import Path

import pytest

from auditor.logs.expected_names import ExpectedNames
from tests.logs.test_changing_logs import (
    SYSLOG,
    as_json,
    as_logfmt,
    as_row,
    as_table,
    event,
    in_docker,
    start,
)
from tests.support.command import auditor
from tests.support.logs import read

WRITERS = [as_json, as_logfmt, as_row]
OUTSIDER = event(9) | {"participant": "mailer", "peer": "smtp", "label": "mail"}


@pytest.fixture
def audit(tmp_path, monkeypatch):
    """Gives the exit status and the damaged lines."""
    monkeypatch.chdir(tmp_path)

    def run(log, mapping="", other=""):
        Path("logs").mkdir()
        Path("logs/a.log").write_text(log)
        Path("logs/other.log").write_text(other)
        Path("p.gt").write_text("shop -> bank : charge . end")
        Path("map.toml").write_text("unlogged = ['bank']\n" + mapping)
        status, stdout, _ = auditor("audit", "p.gt", "logs", "--map", "map.toml", "--format", "json")
        return status, [it["line"] for it in json.loads(stdout)["damaged"]]

    return run


def without(record, *names):
    return {name: value for name, value in record.items() if name not in names}


def last(log):
    return 3, [log.count("\n")]


@pytest.mark.parametrize("write", [as_json, as_logfmt])
@pytest.mark.parametrize(
    "record",
    [
        {"msg": "slow", "op": "send", "service": "shop", "peer": "bank", "ms": 900},
        {"msg": "loaded", "participant": "shop", "peer": "bank", "mode": "send"},
        {"service": "shop", "peer": "bank", "label": "charge", "p99": 12},
        {"msg": "route", "from": "shop", "to": "bank"},
        without(event(9), "action", "peer"),
        without(event(9, "timing", label="msg"), "action"),
        event(9) | {"action": "retry"},
    ],
)
def test_a_line_about_the_roles_is_no_event(audit, write, record):
    assert audit(start(write) + write(record)) == (0, [])


@pytest.mark.parametrize("names", [{"session": "order"}, {"label": "what"}, {"session": "u", "label": "v"}])
def test_a_session_or_a_label_under_any_name_shows_an_event(audit, names):
    log = start(as_json) + as_json(event(9, "refund", action="mode", **names))
    assert audit(log) == last(log)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("fault", [{"session": ""}, {"label": ""}, {"time": "soon"}, {"session": "1E+11"}])
@pytest.mark.parametrize(
    ("names", "is_damage"),
    [({}, False), ({"peer": "bank"}, True), ({"participant": "shop-2", "label": "charge"}, True)],
)
def test_a_faulty_line_is_damage_unless_an_outsider_wrote_it(audit, write, fault, names, is_damage):
    record = OUTSIDER | names | fault
    if write is as_json:  # There "" is the empty label, and no fault.
        record = {name: value for name, value in record.items() if value}
    log = start(write) + write(record)
    assert audit(log) == (last(log) if is_damage else (0, []))


@pytest.mark.parametrize(
    "other",
    [
        as_json({"participant": "cron", "action": "end", "session": None}),
        "Mar  1 09:00:00 h postfix/smtp[1]: AB12: from=<a@x>, to=<b@y>, status=sent\n",
        as_json(OUTSIDER | {"time": "01/02/2025 09:00:00"}),
        as_json(OUTSIDER) + as_row(OUTSIDER),
    ],
)
def test_an_outsiders_file_is_harmless(audit, other):
    assert audit(start(as_json), other=other) == (0, [])


def test_a_line_that_breaks_off_in_a_roles_name_is_no_outsiders(audit):
    log = start(as_logfmt) + "session=o9 action=send participant=sh\n"
    assert audit(log) == last(log)


@pytest.mark.parametrize(
    ("write", "action"), [*((it, "") for it in WRITERS), (as_json, None), (as_row, "NULL"), (as_row, " ")]
)
@pytest.mark.parametrize("label", ["charge", "refund"])
def test_a_message_with_an_empty_action_is_damage(audit, write, action, label):
    log = start(write) + write(event(9, label) | {"action": action})
    assert audit(log) == last(log)


@pytest.mark.parametrize("write", [as_json, as_logfmt])
@pytest.mark.parametrize(
    "record",
    [
        event(9),
        event(9, "refund"),
        event(9, participant="from", peer="to"),
        event(9, "refund", participant="sender", peer="receiver"),
        event(9, participant="caller", peer="callee"),
    ],
)
def test_a_message_with_no_action_is_damage(audit, write, record):
    log = start(write) + write(without(record, "action"))
    assert audit(log) == last(log)


def test_a_rule_can_skip_a_message_with_no_action(audit):
    log = start(as_json) + as_json(without(event(9), "action") | {"level": "debug"})
    mapping = "[[source]]\n[[source.rule]]\nwhen = { level = 'debug' }\nskip = true\n[[source.rule]]"
    assert audit(log, mapping) == (0, [])


def test_a_later_header_may_rename_both_ends(audit):
    ends = [{"participant": "from", "peer": "to"}, {"participant": "caller", "peer": "callee"}]
    log = "".join(as_table(without(event(number, **it), "action")) for number, it in enumerate(ends))
    assert audit(log) == last(log)


@pytest.mark.parametrize("name", ["SHOP", "prod/shop", "ShopService", "eu_shop2"])
def test_a_message_between_two_names_like_roles_is_damage(audit, name):
    log = start(as_row) + as_row(event(9) | {"participant": name, "peer": "BANK"})
    assert audit(log) == last(log)


@pytest.mark.parametrize(("ends", "is_damage"), [("SHOP Bank-2", True), ("shop-db bank-db", False)])
def test_a_wrong_label_between_other_spellings_of_roles_is_damage(audit, ends, is_damage):
    names = dict(zip(("participant", "peer"), ends.split(), strict=True))
    log = start(as_row) + as_row(event(9, "refund") | names)
    assert audit(log) == (last(log) if is_damage else (0, []))


def test_a_sentence_with_no_action_is_no_message_though_its_field_holds_the_labels(audit):
    log = "".join(as_json(event(it, label="msg")) for it in range(3))
    assert audit(log + as_json(without(event(9, "slow call", label="msg"), "action"))) == (0, [])


def test_a_name_resembles_a_role_by_whole_words():
    expected = ExpectedNames(frozenset(["shop", "auth_server", "c"]))
    names = ["AuthServer", "auth-server-1", "c2", "workshop", "SHOPPING", "auth", "mailer-7c"]
    assert list(filter(expected.resembles_role, names)) == names[:3]


@pytest.mark.parametrize("length", [2, 12, 60, 72, 100])
def test_json_that_is_torn_inside_a_wrapper_is_damage(audit, length):
    log = start(lambda it: in_docker(as_json(it))) + in_docker("ready\n") + in_docker(as_json({"msg": "{"}))
    log += in_docker(as_json(event(9))[:length] + "\n")
    assert audit(log) == last(log)


@pytest.mark.parametrize("wrap", [str, in_docker, SYSLOG.__add__])
@pytest.mark.parametrize("lost", [1, 20, 80])
def test_a_json_event_that_lost_its_start_is_damage(audit, wrap, lost):
    log = start(lambda it: wrap(as_json(it))) + wrap('refused {"label": "x"}\n')
    log += wrap(as_json(event(9) | {"payload": {"n": 1}})[lost:])
    assert audit(log) == last(log)


TEXT = r"""[[source]]
[[source.rule]]
line = '^(?P<time>2025\S+) INFO \[(?P<participant>\w+)\] (?P<action>send|recv) (?P<label>\w+)'"""


@pytest.mark.parametrize("chunk_bytes", [20, 2**20])
@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(
    ("opening", "is_damage"),
    [
        ("2025-03-01 09:00:20,123 INFO", True),
        ("[01/Mar/2025:09:00:20 +0000] INFO", True),
        ("Sat Mar  1 09:00:20 UTC 2025 INFO", True),
        ("1740819620.5 INFO", True),
        (SYSLOG + "2025-03-01T09:00:20Z INFO", True),
        ("2025-03-01T09:00:20Z DEBUG", False),
        ("2024-03-01T09:00:20Z INFO", False),
        ("2025-03-01T09:00:21Z WARN retrying 2025-03-01T09:00:20Z INFO", False),
    ],
)
def test_a_text_line_with_another_form_of_time_is_damage_anywhere(
    tmp_path, opening, is_damage, place, chunk_bytes
):
    openings = ["2025-03-01T09:00:00Z INFO"] * 2
    openings.insert(place, opening)
    result = read(
        tmp_path, "".join(f"{it} [shop] send charge\n" for it in openings), TEXT, chunk_bytes=chunk_bytes
    )
    assert result.fates == ((2, 0, 0, [place + 1]) if is_damage else (2, 1, 0, []))


TIME = "2025-03-01T09:00:00Z"
USUAL = f"{TIME} INFO [shop] send charge\n"


@pytest.mark.parametrize("chunk_bytes", [20, 2**20])
@pytest.mark.parametrize("before", [0, 1])
@pytest.mark.parametrize(
    ("line", "is_damage"),
    [
        (f"{TIME} [INFO] shop: send refund", True),
        (f"{TIME} INFO pid=3 [main] [shop] send refund", True),
        ("Mar  1 09:00:00 INFO  com.acme.Shop - send refund", True),
        (json.dumps(event(9)), True),
        (f"{TIME} [DEBUG] shop: send charge", False),
        (f"{TIME} INFO [shop] failed to send charge", False),
    ],
)
def test_a_stretch_of_text_in_another_layout_is_damage(tmp_path, line, is_damage, before, chunk_bytes):
    log = USUAL * before + f"{line}\nready\n{line}\n" + USUAL
    result = read(tmp_path, log, TEXT, chunk_bytes=chunk_bytes)
    assert result.info.damaged_lines == ([before + 1, before + 3] if is_damage else [])


@pytest.mark.parametrize("mapping", [TEXT, "ignore = ['ping']\n" + TEXT])
def test_a_log_may_write_each_event_in_two_layouts(tmp_path, mapping):
    twice = "INFO:shop:send charge\n" + USUAL
    assert read(tmp_path, twice + twice.replace("charge", "ping") * 5 + twice, mapping).info.damage == []
