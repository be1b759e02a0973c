"""Logs that were joined, partitioned, rotated or broken off, through to the verdict."""

import json
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.command import auditor
from tests.support.logs import HEADER, read
from tests.support.spans import Span, otlp

PING = "a -> b : ping . end"
RULE = "[[source.rule]]\nline = '(?P<from>a) (?P<to>b) (?P<label>\\w+) ?(?P<session>\\d*)'\n"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("logs").mkdir()


def audited(files, protocol=PING, mapping=""):
    """The exit status, the summary with the first finding, and the warnings on one line."""
    for name, text in files.items():
        Path("logs", name).write_text(text)
    name = "p.scr" if protocol.startswith("global") else "p.gt"
    Path(name).write_text(protocol)
    Path("map.toml").write_text(mapping)
    status, stdout, stderr = auditor("audit", name, "logs", "--map", "map.toml", "--format", "json")
    report = json.loads(stdout or '{"summary": {}, "findings": []}')
    return status, report["summary"] | next(iter(report["findings"]), {}), " ".join(stderr.split())


def pings(session, label="ping", names=("session", "participant", "action", "label", "payload")):
    rows = [(session, "a", "send", label, 1), (session, "b", "recv", label, 1)]
    return "".join(json.dumps(dict(zip(names, row, strict=True))) + "\n" for row in rows)


def test_a_row_to_a_family_is_received_by_each_member():
    protocol = """global protocol Vote(role tm, role rm[2]) {
        ask() from tm to rm;
        par for r in rm { yes() from r to tm; }
    }"""
    status, report, warnings = audited(
        {"a.csv": "from,to,label\ntm,rm,ask\nrm[1],tm,yes\nrm[0],tm,yes\n"},
        protocol,
        "[[source]]\nsession = ''",
    )
    assert (status, report["conforming"], report["skipped_lines"], warnings) == (0, 1, 0, "")


def test_a_member_does_not_receive_its_own_row_to_the_family():
    protocol = "global protocol Tell(role n[3]) { hi() from n[0] to n[1], n[2]; }"
    status, report, _ = audited({"a.csv": "from,to,label\nn[0],n,hi\n"}, protocol)
    assert (status, report["conforming"]) == (0, 1)


def test_a_line_written_under_a_familys_name_is_no_members():
    protocol = "global protocol Ask(role tm, role rm[2]) { ask() from tm to rm; }"
    status, report, _ = audited({"a.csv": HEADER + "s,tm,send,rm,ask\ns,rm,recv,tm,ask\n"}, protocol)
    assert (status, report["damaged_lines"]) == (3, 1)


def test_joined_logs_may_name_their_fields_differently(tmp_path):
    text = pings("1") + pings("2", "pong", ("Trace_ID", "Service", "Direction", "Label", "Body"))
    result = read(tmp_path, text)
    assert result.events == ["1 a send ping", "1 b recv ping", "2 a send pong", "2 b recv pong"]
    assert result.column("payload") == ["1"] * 4


def test_a_synonym_does_not_stand_in_for_a_missing_field(tmp_path):
    text = pings("1") + '{"trace_id": "7", "participant": "a", "action": "send", "label": "ping"}\n'
    assert read(tmp_path, text).fates == (2, 0, 0, [3])


@pytest.mark.parametrize(
    ("text", "damaged"), [('{"session": "2", "partici', 1), (pings("2").replace("}\n", "} junk\n"), 2)]
)
def test_a_file_with_no_whole_record_is_damaged_and_not_left_out(text, damaged):
    status, report, _ = audited({"a.jsonl": pings("1"), "b.jsonl": text})
    assert (status, report["damaged_lines"], report["files_left_out"]) == (3, damaged, 0)


def test_events_may_come_after_much_chatter():
    chatter = (json.dumps({"level": "info", "msg": "x" * 1000}) + "\n") * 1100
    status, report, _ = audited({"a.jsonl": pings("1"), "b.jsonl": chatter + pings("2", "pong")})
    assert (status, report["session"], report["line"], report["skipped_lines"]) == (1, "2", 1101, 1100)


@pytest.mark.parametrize("columns", [["session"], ["participant"], ["session", "participant"]])
def test_the_folders_of_a_partitioned_dataset_are_columns(columns):
    rows = [json.loads(line) for line in (pings("0/1") + pings("0/2", "pong")).splitlines()]
    pq.write_to_dataset(pa.Table.from_pylist(rows), "logs", partition_cols=columns)
    status, report, _ = audited({})
    assert (status, report["conforming"], report["session"], report["blamed"]) == (1, 1, "0/2", "a")


def test_a_link_to_nothing_in_a_folder_is_left_out():
    Path("logs/current").symlink_to("gone")
    status, report, _ = audited({"a.jsonl": pings("1")})
    assert (status, report["files_left_out"]) == (0, 1)


def test_an_empty_group_falls_back_on_the_paths(tmp_path):
    mapping = f"[[source]]\npath = 'run-(?P<session>\\d)'\n{RULE}"
    assert read(tmp_path, "a b ping\na b ping 9\n", mapping, "run-5").column("session") == list("5599")


@pytest.mark.parametrize(
    ("setting", "status", "meant"),
    [("payload = '{amuont}'", 0, "amount"), ("session = '{amuont}'", 2, "amount")],
)
def test_a_misspelt_field_is_named(setting, status, meant):
    files = {"a.jsonl": pings("1").replace("payload", meant)}
    outcome = audited(files, mapping=f"[[source]]\n{setting}\n")
    assert outcome[0] == status
    assert f"no record has the field amuont, which map.toml:2:1 names: did you mean {meant}?" in outcome[2]


def test_two_columns_of_one_name_get_a_warning(tmp_path):
    result = read(tmp_path, "session,participant,action,label,label\n1,a,send,x,y\n")
    assert result.events == ["1 a send x"]
    assert result.info.warnings == ["it has several columns called label, and only the first is read"]


@pytest.mark.parametrize(("rest", "fates"), [("\t", (1, 0, 0, [])), ("\tmore", (0, 0, 0, [1]))])
def test_rows_wider_than_the_mappings_columns_are_not_skipped(tmp_path, rest, fates):
    mapping = "[[source]]\ncolumns = ['participant', 'action', 'label']"
    assert read(tmp_path, f"a\tsend\tx{rest}\n", mapping).fates == fates


PRODUCER = Span(1, "a", "producer", "ping", 0, 5)
RECEIVER = Span(2, "b", "client", "poll", 10, 15, links=(PRODUCER,))


@pytest.mark.parametrize(
    ("span", "status"),
    [
        (RECEIVER, 0),
        (replace(RECEIVER, links=(), parent=1), 0),
        (replace(RECEIVER, tags={"messaging.system": "kafka", "peer.service": "broker"}), 0),
        (replace(RECEIVER, tags={"db.system": "redis"}), 1),
    ],
)
def test_a_client_span_that_follows_a_producer_receives_unless_it_calls(span, status):
    assert audited({"trace.json": json.dumps(otlp([PRODUCER, span]))})[0] == status
