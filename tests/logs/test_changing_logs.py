"""Logs whose format or field names change, in one file or from one rotation to the next."""

import gzip
import json
from pathlib import Path

import pytest

from tests.support.command import auditor
from tests.support.logs import read

NAMES = ("time", "session", "participant", "action", "peer", "label")
OTHER_NAMES = ("ts", "session_id", "service", "direction", "remote", "message_type")
SYSLOG = "Mar  1 10:00:00 host shop[1]: "


def event(session, label="charge", names=NAMES, /, **renames):
    values = (1740816000 + session, f"o{session}", "shop", "send", "bank", label)
    return {renames.get(name, name): value for name, value in zip(names, values, strict=True)}


def as_json(record):
    return json.dumps(record) + "\n"


def as_logfmt(record):
    return " ".join(f"{key}={value}" for key, value in record.items()) + "\n"


def as_row(record, mark=","):
    return mark.join(map(str, record.values())) + "\n"


def as_table(record, mark=","):
    return mark.join(record) + "\n" + as_row(record, mark)


def in_docker(line):
    return as_json({"log": line, "stream": "stdout"})


def start(write, count=3):
    header = ",".join(NAMES) + "\n" if write is as_row else ""
    return header + "".join(write(event(it)) for it in range(count))


LATE = event(9, "refund")
READABLE = {
    "syslog": SYSLOG + as_json(LATE),
    "cri": "2025-03-01T10:00:00.5Z stdout F " + as_json(LATE),
    "docker": in_docker(as_json(LATE)),
    "json": as_json(LATE),
    "logfmt": as_logfmt(LATE),
    "csv": as_table(LATE),
    "reordered csv": as_table(dict(reversed(LATE.items()))),
    "swapped columns": as_table({name: LATE[name] for name in (*NAMES[:4], "label", "peer")}),
    "wider csv": as_table({"host": "h"} | LATE),
    "semicolons and other names": as_table(event(9, "refund", OTHER_NAMES), ";"),
    "other names": as_json(event(9, "refund", OTHER_NAMES)),
    "other names in logfmt": as_logfmt(event(9, "refund", OTHER_NAMES)),
    **{new: as_json(event(9, "refund", **{old: new})) for old, new in zip(NAMES, OTHER_NAMES, strict=True)},
    "event": as_json(event(9, "refund", action="event")),
}


@pytest.mark.parametrize("write", [as_json, as_logfmt, as_row])
@pytest.mark.parametrize("change", READABLE)
def test_events_are_read_after_a_change(tmp_path, monkeypatch, write, change):
    monkeypatch.setattr("auditor.logs.files.content.HEAD_BYTES", len(start(write)))
    log = start(write) + READABLE[change]
    result = read(tmp_path, log)
    assert result.events == [*(f"o{it} shop send bank charge" for it in range(3)), "o9 shop send bank refund"]
    assert (result.rows[-1]["time"], result.rows[-1]["line"]) == (1740816009 * 10**9, log.count("\n"))
    assert result.info.damage == []
    assert read(tmp_path, log, chunk_bytes=50).rows == result.rows


@pytest.mark.parametrize("write", [as_json, as_logfmt, as_row])
@pytest.mark.parametrize("change", READABLE)
def test_a_change_near_the_start_loses_no_event(tmp_path, write, change):
    result = read(tmp_path, start(write) + READABLE[change])
    assert result.events == [*(f"o{it} shop send bank charge" for it in range(3)), "o9 shop send bank refund"]
    assert None not in result.column("time")


def test_two_formats_in_turn_stay_in_order(tmp_path):
    writers = [as_json, as_logfmt, lambda it: as_json(it).replace("action", "dir")]
    log = "".join(writers[it % 3](event(it) | {"payload": 1.5}) for it in range(7))
    result = read(tmp_path, log)
    assert (result.column("line"), result.column("payload")) == ([*range(1, 8)], ["1.5"] * 7)
    assert result.column("typed")[:3] == [True, False, True]


@pytest.mark.parametrize("write", [as_json, as_logfmt])
@pytest.mark.parametrize(
    "late",
    [
        as_json(event(9, "refund", action="verb")),
        as_json(event(9, "refund", tuple("uvwxyz"))),
        as_row(LATE),
        as_row(LATE, " "),
        "INFO " + as_json(LATE),
        as_json({"level": "info", "fields": LATE}),
        as_json([LATE]),
        as_json({"page": 2, "events": [LATE]}),
    ],
)
def test_an_event_that_only_its_values_show_is_damage(tmp_path, write, late):
    assert read(tmp_path, start(write) + late).fates == (3, 0, 0, [4])


def test_columns_that_move_with_no_header_are_damage(tmp_path):
    assert read(tmp_path, start(as_row) + as_row(dict(reversed(LATE.items())))).fates == (3, 0, 0, [5])


@pytest.mark.parametrize("write", [as_json, as_logfmt, as_row])
def test_unrelated_lines_stay_harmless(tmp_path, monkeypatch, write):
    monkeypatch.setattr("auditor.logs.files.content.HEAD_BYTES", len(start(write)))
    others = [
        "shop 1.2 is starting\n",
        "ERROR shop failed to send charge to bank and will try again\n",
        "\tat shop.Bank.send(Bank.java:3)\n",
        as_json(
            {"type": "request", "direction": "in", "request_id": "7", "service": "proxy", "remote": "::1"}
        ),
        as_json({"session": "o1", "participant": "shop", "msg": "mail", "status": "sent"}),
        SYSLOG + as_json({"level": "info", "msg": "send"}),
        "level=info msg=send queue=out\n",
        'msgs_total{service="shop", direction="out", peer="bank", label="charge", code="0"} 12\n',
    ]
    assert read(tmp_path, start(write) + "".join(others) + write(LATE)).fates == (4, len(others), 0, [])


PROSE = r"(?P<action>sent|received) (?P<label>\w+) order=(?P<session>\d+)$"
WHEN = f"[[source]]\n[[source.rule]]\nwhen = {{ msg = '^{PROSE}' }}"
LINE = f"[[source]]\n[[source.rule]]\nline = '^(?P<time>[0-9:]+) INFO {PROSE}'"
FIELDS = "[[source]]\nsession = '{order}'\naction = '{verb}'\nlabel = '{what}'"


@pytest.mark.parametrize(
    ("late", "fates"),
    [
        (as_json({"message": "sent refund order=2"}), (2, 0, 0, [])),
        ('level=info msg="sent refund order=2"\n', (2, 0, 0, [])),
        (SYSLOG + as_json({"msg": "sent refund order=2"}), (2, 0, 0, [])),
        (as_json({"text": "sent refund order=2"}), (1, 0, 0, [2])),
        ("sent refund order=2\n", (1, 0, 0, [2])),
        ("10:00:01 INFO sent refund order=2\n", (1, 0, 0, [2])),
        (as_json({"message": "cache refreshed"}), (1, 1, 0, [])),
        (as_json({"msg": "retrying", "last": "sent refund order=2"}), (1, 1, 0, [])),
    ],
)
def test_the_field_that_a_rule_tests_may_change(tmp_path, late, fates):
    assert read(tmp_path, as_json({"msg": "sent charge order=1"}) + late, WHEN).fates == fates


@pytest.mark.parametrize(("name", "fates"), [("action", (2, 0, 0, [])), ("how", (1, 0, 0, [2]))])
def test_a_field_that_the_mapping_names_may_change(tmp_path, name, fates):
    line = as_json({"order": 1, "verb": "sent", "what": "charge"})
    assert read(tmp_path, line + line.replace("verb", name), FIELDS).fates == fates


@pytest.mark.parametrize("chunk_bytes", [20, 2**20])
@pytest.mark.parametrize(
    ("late", "damaged"),
    [
        (SYSLOG + "10:00:01 INFO sent refund order=2\n", [2]),
        ("2025-03-01T10:00:01Z INFO sent refund order=2\n", [2]),
        ("10:00:01 [main] INFO sent refund order=2\n" * 2, [2, 3]),
        (as_json({"msg": "sent refund order=2"}), [2]),
        (as_json(LATE), [2]),
        ("10:00:01 WARN never sent refund order=2\n", []),
        ("Error: sent refund order=2\n10:00:02 INFO sent charge order=3\n", []),
    ],
)
def test_a_text_log_may_change_its_layout(tmp_path, late, damaged, chunk_bytes):
    result = read(tmp_path, "10:00:00 INFO sent charge order=1\n" + late, LINE, chunk_bytes=chunk_bytes)
    assert result.info.damaged_lines == damaged


def test_lines_that_a_pattern_has_always_left_out_are_no_change(tmp_path):
    debug = "10:00:00 DEBUG sent charge order=1\n"
    assert read(tmp_path, debug + debug.replace("DEBUG", "INFO") + debug * 2, LINE).fates == (1, 3, 0, [])


def test_a_no_break_space_hides_no_event(tmp_path):
    assert read(tmp_path, "10:00:00 INFO sent\xa0charge order=1\n", LINE).events == ["1 log send charge"]


@pytest.mark.parametrize(("names", "fates"), [("sender receiver", (2, 0, 0, [])), ("a b", (1, 0, 0, [2]))])
def test_the_ends_of_a_message_may_be_renamed(tmp_path, names, fates):
    rows = (
        dict(zip([*it.split(), "label"], ["shop", "bank", "x"], strict=True)) for it in ("from to", names)
    )
    assert read(tmp_path, "".join(map(as_json, rows))).fates == fates


def test_a_change_is_noticed_where_the_mapping_gives_the_action(tmp_path):
    log = as_json(event(1)) + "starting\n" + as_logfmt(LATE)
    assert read(tmp_path, log, "[[source]]\naction = 'recv'").column("label") == ["charge", "refund"]


@pytest.fixture
def audited(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def audit(files, mapping=""):
        Path("logs").mkdir()
        for name, content in files.items():
            Path("logs", name).write_bytes(content.encode() if isinstance(content, str) else content)
        Path("p.gt").write_text("shop -> bank : charge . end")
        Path("map.toml").write_text("unlogged = ['bank']\n" + mapping)
        status, stdout, _ = auditor("audit", "p.gt", "logs", "--map", "map.toml", "--format", "json")
        report = json.loads(stdout)
        places = [(Path(it["file"]).name, it["line"]) for it in report["findings"]]
        return status, places, report["summary"]["files_left_out"]

    return audit


@pytest.mark.parametrize("mapping", ["", "[[source]]\nlabel = '{label}'\nformat = 'csv'"])
@pytest.mark.parametrize(("first", "second"), [("shop.csv.1", "shop.csv"), ("shop.csv", "shop.csv.1.gz")])
def test_a_rotation_takes_the_header_of_another(audited, first, second, mapping):
    files = {first: start(as_row), second: gzip.compress(as_row(LATE).encode())}
    assert audited(files, mapping) == (1, [(second, 1)], 0)


@pytest.mark.parametrize(("path", "missed"), [("log$", "shop.log.1"), (r"log\.1", "shop.log")])
def test_a_rotation_that_the_path_misses_is_read(audited, path, missed):
    files = dict.fromkeys(["shop.log", "shop.log.1"], "10:00:00 INFO sent charge order=1\n")
    files[missed] = "10:00:00 INFO sent refund order=2\n"
    assert audited(files, LINE.replace("]]\n", f"]]\npath = '{path}'\n", 1)) == (1, [(missed, 1)], 0)


@pytest.mark.parametrize("write", [as_json, as_row])
@pytest.mark.parametrize(
    ("live", "status"),
    [
        ("10:00:00 the shop has sent a refund for order 9\n", 3),
        (bytes(range(1, 256)) * 9, 3),
        (as_json(event(9, "refund", tuple("uvwxyz"))), 3),
        ("shop 1.2 is starting\n", 0),
        (as_json({"msg": "ready"}), 0),
        ("", 0),
    ],
)
def test_a_live_file_is_never_left_out_beside_its_rotation(audited, write, live, status):
    assert audited({"shop.log.1": start(write), "shop.log": live}) == (status, [], 0)


def test_another_programs_rotations_are_left_out(audited):
    files = {"shop.log": start(as_json), "mail.log": "sent 3 mails\n", "mail.log.1": "sent 2 mails\n"}
    assert audited(files) == (0, [], 2)
