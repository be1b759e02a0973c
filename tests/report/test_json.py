import json
from pathlib import Path

import pytest

from auditor.report.data import findings
from tests.support.command import auditor
from tests.support.reports import GOOD, PING, STALLED, WRONG_LABEL, audit, write_inputs

pytestmark = pytest.mark.usefixtures("scratch_folder")


def document(sessions):
    return json.loads(audit(PING, sessions, "--format", "json").stdout)


def test_a_finding_has_exactly_these_fields_and_an_exact_time():
    assert document({"007": {"a": "!b.pang@1700000000123456789"}})["findings"] == [
        {
            "session": "007",
            "verdict": "violation",
            "kind": "wrong-label",
            "blamed": "a",
            "waiting_on": None,
            "participant": "a",
            "action": "send",
            "peer": "b",
            "label": "pang",
            "file": "logs/a.jsonl",
            "line": 1,
            "time": "2023-11-14T22:13:20.123456789Z",
            "expected": ["send b ping"],
            "message": "a sent pang to b, but only ping is allowed here",
            "suspect": "a",
            "suspect_instance": None,
            "protocol_name": "p",
        }
    ]


def test_a_clean_audit_has_empty_lists():
    report = document({"1": GOOD})
    assert (report["schema"], report["summary"]["conforming"]) == (1, 1)
    assert [report[key] for key in ("findings", "problems", "damaged", "left_out")] == [[]] * 4


def test_problems_have_their_count_times_and_example():
    sessions = {"x": {"a": "!b.pang@1700000009"}, "y": {"a": "!b.pung@1700000001"}, "z": STALLED}
    first, second = document(sessions)["problems"]
    assert (first["sessions"], first["example"], first["protocol"]) == (2, "x", {"file": "p.gt", "line": 1})
    assert (first["first_seen"], first["last_seen"]) == (
        "2023-11-14T22:13:21.000000000Z",
        "2023-11-14T22:13:29.000000000Z",
    )
    assert (second["kind"], second["waiting_on"], second["first_seen"]) == ("stalled", "b", None)


def test_any_session_id_survives_and_batches_change_no_byte(monkeypatch):
    ids = ["plain", 'quo"te', "back\\slash", "new\nline", "é𝄞", "\x1b\u202e\u2028", "1", "2"]
    sessions = {name: WRONG_LABEL if number % 2 else STALLED for number, name in enumerate(ids)}
    whole = audit(PING, sessions, "--format", "json").stdout
    assert [it["session"] for it in json.loads(whole)["findings"]] == sorted(ids[1::2]) + sorted(ids[::2])
    monkeypatch.setattr(findings, "_MOST_ROWS", 3)
    assert audit(PING, sessions, "--format", "json").stdout == whole


def test_every_damaged_line_missing_role_and_unread_file_is_listed():
    inputs = write_inputs(PING, {"1": {"a": GOOD["a"]}})
    with Path("logs/a.jsonl").open("a") as log:
        log.write('{"session": "2", "parti\n' * 30)
    Path("logs/README.md").write_text("notes")
    outcome = auditor("audit", *inputs, "--format", "json")
    report = json.loads(outcome.stdout)
    assert [(it["file"], it["line"]) for it in report["damaged"]] == [
        ("logs/a.jsonl", n) for n in range(3, 33)
    ]
    assert report["left_out"] == [{"file": "logs/README.md", "reason": "a document"}]
    assert report["roles"] == {"a": "logged", "b": "missing"}
    assert "--unlogged b" in outcome.stderr
