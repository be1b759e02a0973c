"""The actions `step` and `giveup`, whose lines lack what a message must have."""

import json

import pytest

from auditor.errors import AuditorError
from tests.support.command import auditor
from tests.support.logs import HEADER, read

NAMES = {"roles": frozenset("ab"), "labels": frozenset(["ask", "saved"]), "steps": frozenset(["saved"])}
ROWS = ["1,a,send,b,ask", "1,a,step,b,saved", "1,a,giveup,b,timeout", "1,a,giveup,b,", "1,a,giveup,,"]
EVENTS = ["1 a send b ask", "1 a step saved", "1 a giveup b timeout", "1 a giveup b", "1 a giveup"]
RECORDS = [{k: v for k, v in zip(HEADER.strip().split(","), it.split(","), strict=True) if v} for it in ROWS]
LOGS = {
    "csv": HEADER + "\n".join(ROWS),
    "short rows": HEADER + "\n".join(it.rstrip(",") for it in ROWS),
    "json": "\n".join(map(json.dumps, RECORDS)),
    "logfmt": "\n".join(" ".join(map("=".join, it.items())) for it in RECORDS),
    "both ends": "session,from,action,to,label\n" + "\n".join(ROWS),
}


@pytest.mark.parametrize("form", LOGS)
def test_every_format(tmp_path, form):
    found = read(tmp_path, LOGS[form] + "\n", **NAMES)
    assert (found.events, found.fates) == (EVENTS, (5, 0, 0, []))
    assert found.column("label")[3:] == [None, None]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_they_are_exported(tmp_path, suffix):
    (tmp_path / "log.jsonl").write_text(LOGS["json"] + "\n")
    shown = auditor("events", tmp_path / "log.jsonl", "--out", tmp_path / f"out.{suffix}")
    assert shown.status == 0
    assert read(tmp_path, (tmp_path / f"out.{suffix}").read_bytes()).events == EVENTS


@pytest.mark.parametrize("word", ["give-up", "GIVE_UP", "gave_up", "GaveUp"])
def test_spellings(tmp_path, word):
    assert read(tmp_path, f"{HEADER}1,a,{word},b,\n").events == ["1 a giveup b"]


def test_rows_with_both_ends_may_leave_the_action_to_the_other_rows(tmp_path):
    found = read(tmp_path, "session,from,to,label,action\n1,a,b,ask,\n1,b,,saved,step\n1,a,,,giveup\n")
    assert found.events == ["1 a send b ask", "1 b recv a ask", "1 b step saved", "1 a giveup"]


def test_a_field_with_sends_is_still_the_action_beside_an_empty_one(tmp_path):
    found = read(tmp_path, "session,participant,event,peer,label,action\n1,a,send,b,ask,\n")
    assert found.events == ["1 a send b ask"]


def test_a_log_may_hold_only_timeouts(tmp_path):
    found = read(tmp_path, "session,participant,event,peer,label\n1,a,gave_up,b,refused\n")
    assert found.events == ["1 a giveup b refused"]


def test_a_message_may_still_be_called_giveup(tmp_path):
    found = read(tmp_path, "session,from,to,action\n1,a,b,giveup\n")
    assert found.events == ["1 a send b giveup", "1 b recv a giveup"]


def test_rules(tmp_path):
    rule = "[[source.rule]]\nline = '^(?P<session>\\d) {}'\naction = '{}'\n".format
    source = "[[source]]\nparticipant = 'a'\n"
    mapping = source + rule("timed out", "giveup") + rule("did (?P<label>.+)", "step")
    assert read(tmp_path, "1 did saved\n1 timed out\n", mapping).events == ["1 a step saved", "1 a giveup"]
    with pytest.raises(AuditorError, match="this rule gives no label"):
        read(tmp_path, "1 did\n", source + rule("did", "step"))


@pytest.mark.parametrize("steps", [frozenset(), NAMES["steps"]])
@pytest.mark.parametrize(
    "line",
    [
        {"action": "step", "n": 3},
        {"action": "step", "session": "1", "participant": "a", "peer": "b"},
        {"action": "step", "participant": "a", "label": "ask"},
    ],
)
def test_a_programs_own_steps_are_harmless(tmp_path, line, steps):
    found = read(tmp_path, f"{json.dumps(RECORDS[0])}\n{json.dumps(line)}\n", **NAMES | {"steps": steps})
    assert found.fates == (1, 1, 0, [])


def test_a_step_of_the_protocol_and_a_giveup_need_a_session(tmp_path):
    found = read(tmp_path, f"{HEADER}1,a,send,b,ask\n,a,step,,saved\n,a,giveup,,\n", **NAMES)
    assert found.fates == (1, 0, 0, [3, 4])


def test_a_protocol_with_no_steps_skips_them(tmp_path):
    (tmp_path / "p.gt").write_text("a -> b : ask . end")
    (tmp_path / "log.csv").write_text(
        f"{HEADER}1,a,step,,saved\n1,a,send,b,ask\n1,b,recv,a,ask\n2,c,step,,ask\n"
    )
    done = auditor("audit", tmp_path / "p.gt", tmp_path / "log.csv", "--format", "json", columns=200)
    assert (done.status, json.loads(done.stdout)["summary"]["skipped_lines"]) == (0, 2)
    assert (
        done.stderr
        == "warning: the protocol has no steps, so the audit skipped 2 lines with the action step\n"
    )
