"""A last line that may be half written."""

import gzip
import json
import os
from pathlib import Path

import pytest

from tests.support.command import auditor
from tests.support.nights import ASKED, ENDED, HEADER, TOLD, append, audit, lines, log, night, report

WHOLE = lines("ok", "00:00", *ASKED, *TOLD, *ENDED)
SHOUT = lines("bad", "00:01", "a send b shout").rstrip()
LATER = lines("later", "00:02", *ASKED, *TOLD, *ENDED)


def places(found):
    return [(it["session"], it["kind"], it["file"], it["line"]) for it in found["findings"]]


@pytest.mark.parametrize("rotated", ["app.csv", "app.csv.1", "app.csv.1.gz"])
@pytest.mark.parametrize("written", [1, 22, -2])
def test_it_is_read_whole_by_the_next_run(rotated, written):
    line = lines("bad", "00:01", "a send b asked")
    log("logs/app.csv", WHOLE, line[:-1][:written])
    first = report("logs")
    assert (first["status"], first["summary"]["sessions"], first["damaged"]) == (0, 1, [])
    assert first["carry"]["waiting"] == [{"file": "logs/app.csv", "line": 8}]
    text = (HEADER + WHOLE + line).encode()
    log("logs/app.csv", LATER)
    Path("logs", rotated).write_bytes(gzip.compress(text) if rotated.endswith(".gz") else text)
    assert places(report("logs")) == [("bad", "wrong-label", f"logs/{rotated}", 8)]


def test_the_report_says_that_it_waits():
    log("app.csv", WHOLE, SHOUT)
    outcome = auditor("audit", "p.gt", "app.csv", "--carry", "state", "--metrics", "m.prom", columns=200)
    assert "app.csv:8 may be half written, and waits for the next run" in outcome.stdout
    assert "every session conforms" not in outcome.stdout
    assert [
        it[-2:] for it in Path("m.prom").read_text().splitlines() if it.startswith("auditor_waiting")
    ] == [" 1"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("feed", ["\n", "\r\n", "\r"])
def test_it_is_read_from_the_carry_file_if_its_log_is_gone(encoding, feed):
    chatter = ",,,,,\n" * 20_000
    Path("1.csv").write_bytes((HEADER + WHOLE + chatter + SHOUT).replace("\n", feed).encode(encoding))
    assert night("1.csv") == (0, 0, [])
    os.remove("1.csv")
    found = report(log("2.csv", LATER))
    assert places(found) == [("bad", "wrong-label", "1.csv", 20_008)]
    assert (found["summary"]["events"], found["summary"]["skipped_lines"]) == (7, 0)


def test_a_torn_line_whose_log_is_gone_is_damage():
    night(log("1.csv", WHOLE, '2025-01-01T00:01:00Z,"ba'))
    found = report(log("2.csv", LATER))
    assert (found["status"], [(it["file"], it["line"]) for it in found["damaged"]]) == (3, [("1.csv", 8)])


def test_a_line_that_cannot_be_read_alone_does_not_stop_later_runs():
    night(log("0.csv", WHOLE), log("1.csv", "yesterday,s,a,send,b,ask"))
    assert [(it["file"], it["line"]) for it in report(log("2.csv", LATER))["damaged"]] == [("1.csv", 2)]


def test_it_is_read_once_if_its_log_comes_back():
    night(log("1.csv", WHOLE, lines("s", "00:01", ASKED[0]).rstrip()))
    night(log("2.csv", lines("s", "00:01", ASKED[1])))
    assert night("1.csv", "2.csv", log("3.csv", lines("s", "00:02", *TOLD, *ENDED))) == (0, 0, [])


@pytest.mark.parametrize("logs", [os.devnull, "app.csv"])
def test_the_closing_run_reads_it(logs):
    night(log("app.csv", WHOLE, SHOUT))
    assert night(logs, "--carry-for", "0") == (1, 0, [("bad", "wrong-label", False)])


def test_a_retry_lets_it_wait_and_the_run_after_that_reads_it():
    log("app.csv", WHOLE, SHOUT)
    assert [night("app.csv")[0] for _ in range(4)] == [0, 0, 1, 1]


def test_it_is_read_if_only_other_logs_have_grown_and_again_if_it_is_finished_after_all():
    log("logs/b.csv", lines("s", "00:01", ASKED[1]))
    log("logs/a.csv", lines("s", "00:01", ASKED[0]).rstrip())
    assert night("logs") == (0, 1, [("s", "log-gap", True)])
    append("logs/b.csv", lines("s", "00:02", TOLD[0]))
    assert report("logs")["summary"]["events"] == 3
    append("logs/a.csv", "ed\n")
    found = report("logs")
    assert (places(found), found["summary"]["events"]) == ([("s", "wrong-label", "logs/a.csv", 2)], 3)


def test_its_session_stays_open_however_late_the_other_logs_are():
    log("logs/a.csv", lines("s", "00:00", ASKED[0], TOLD[1]).rstrip())
    log("logs/b.csv", lines("s", "00:00", ASKED[1], TOLD[0]), lines("t", "09:00", "b end"))
    assert ("s", "stalled", False) not in night("logs")[2]
    assert "s" not in [it[0] for it in night(os.devnull, "--carry-for", "0")[2]]


def test_an_audit_of_nothing_else_remembers_it():
    outcome = audit(log("1.csv", SHOUT))
    assert outcome.status == 2 and "waits for the next run" in outcome.stderr
    assert night(log("2.csv", LATER))[2] == [("bad", "wrong-label", True)]


def as_json(*deeds):
    names = "participant", "action", "peer", "label"
    return [{"session": "s", **dict(zip(names, deed.split(), strict=False))} for deed in deeds]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("app.csv.gz", gzip.compress((HEADER + WHOLE.rstrip()).encode())),
        ("array.json", json.dumps(as_json(*ASKED, *TOLD, *ENDED)).encode()),
        ("indented.json", json.dumps(as_json(*ASKED, *TOLD, *ENDED), indent=1).encode()),
        (
            "newest-first.csv",
            (
                HEADER
                + "".join(
                    lines("s", f"00:0{5 - at}", it) for at, it in enumerate((*ASKED, *TOLD, *ENDED)[::-1])
                )
            )
            .rstrip()
            .encode(),
        ),
    ],
    ids=["compressed", "array", "indented", "newest first"],
)
def test_nothing_waits_in_a_file_that_does_not_grow(name, text):
    Path(name).write_bytes(text)
    assert night(name) == (0, 0, [])


@pytest.mark.parametrize("names", [("app.csv.1", "app.csv"), ("part-1.csv", "part-2.csv")])
def test_nothing_waits_in_a_file_that_another_goes_on_from(names):
    log(names[0], lines("s", "00:00", *ASKED).rstrip())
    log(names[1], lines("s", "00:01", *TOLD, *ENDED))
    assert night(*names) == (0, 0, [])


def test_a_row_of_several_lines_waits_whole():
    Path("app.csv").write_text(HEADER.replace("\n", ",note\n") + WHOLE.replace("\n", ",\n"))
    first = report(append("app.csv", f'{SHOUT},"one\ntwo\n'))
    assert (first["status"], first["carry"]["waiting"]) == (0, [{"file": "app.csv", "line": 8}])
    assert places(report(append("app.csv", 'three"\n'))) == [("bad", "wrong-label", "app.csv", 8)]


@pytest.mark.parametrize("is_gone", [False, True])
def test_a_line_that_a_container_runtime_split_waits_for_its_last_part(is_gone):
    def wrapped(flag, text):
        return f"2025-01-01T00:00:00.000000000Z stdout {flag} {text}\n"

    *first, last = map(json.dumps, as_json(*ASKED, *TOLD))
    Path("0.log").write_text("".join(wrapped("F", it) for it in first) + wrapped("P", last[:20]))
    found = report("0.log")
    assert (found["status"], found["carry"]["waiting"]) == (0, [{"file": "0.log", "line": 4}])
    found = report(os.devnull if is_gone else append("0.log", wrapped("F", last[20:])), "--carry-for", "0")
    assert (found["summary"]["conforming"], [it["line"] for it in found["damaged"]]) == (
        (0, [4]) if is_gone else (1, [])
    )


def test_it_waits_in_the_quieter_of_two_logs_of_the_same_roles():
    night(log("logs/east.csv", WHOLE), log("logs/west.csv", WHOLE.replace("ok", "west")))
    append(
        "logs/east.csv", lines("east", "00:01", *ASKED, *TOLD, *ENDED) + lines("s", "00:01", ASKED[0])[:-2]
    )
    append("logs/west.csv", LATER)
    found = report("logs")
    assert (found["status"], found["carry"]["waiting"]) == (0, [{"file": "logs/east.csv", "line": 14}])


def test_it_belongs_to_the_old_session_if_its_id_returns():
    night(log("1.csv", lines("s", "00:00", *ASKED, *TOLD).rstrip()))
    found = report(log("2.csv", lines("s", "09:00", *ASKED, *TOLD)))
    assert (found["status"], found["summary"]["conforming"], found["carry"]["stopped"]) == (0, 2, [])
    assert [it["log"] for it in report("2.csv")["carry"]["stopped"]] == ["2.csv"]
