"""Logs that grew, changed, repeat one that is gone, or stopped."""

import csv
import gzip
import json
import os
from pathlib import Path
from xml.etree import ElementTree

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.command import auditor
from tests.support.nights import ASKED, ENDED, HEADER, TOLD, append, lines, log, night, report

SHOUT = "a send b shout"


def whole(session, time):
    return lines(session, time, *ASKED, *TOLD, *ENDED)


def many(count, first=0):
    return "".join(whole(f"s{it}", f"2025-01-01T00:00:00.{it:06}Z") for it in range(first, first + count))


def test_a_log_that_is_never_rotated_gives_each_finding_once():
    assert night(log("app.csv", lines("bad", "00:00", SHOUT, *ENDED), lines("s", "00:00", *ASKED)))[0] == 1
    found = report(append("app.csv", lines("s", "00:01", *TOLD, *ENDED)))
    assert (found["status"], found["summary"]["sessions"], found["summary"]["conforming"]) == (0, 1, 1)


def test_one_character_that_changes_beyond_the_first_mib_is_seen():
    night(log("app.csv", many(5000), whole("last", "00:01")))
    log("app.csv", many(5000), whole("last", "00:01").replace("a,send,b,ask", "a,send,b,asq"))
    assert night("app.csv") == (1, 0, [("last", "wrong-label", False)])


@pytest.mark.parametrize("sessions", [3, 5000], ids=["small", "over a MiB"])
@pytest.mark.parametrize("beside_a_new_log", [False, True])
@pytest.mark.parametrize("truncated", [False, True])
def test_a_log_that_changed_is_read_again(sessions, beside_a_new_log, truncated):
    start = many(sessions) + lines("open", "00:01", *ASKED)
    assert night(log("logs/app.csv", start, many(20, 9000)))[:2] == (0, 1)
    rest = lines("open", "00:02", *TOLD, *ENDED) + ("" if truncated else many(20, 9000))
    log("logs/app.csv", start, lines("bad", "00:01", SHOUT, *ENDED), rest)
    if beside_a_new_log:
        log("logs/other.csv", whole("other", "00:03"))
    found = report("logs")
    assert [(it["session"], it["line"]) for it in found["findings"]] == [("bad", 6 * sessions + 4)]
    assert (found["carry"]["changed"], found["summary"]["carried_sessions"]) == (["logs/app.csv"], 0)
    assert night(append("logs/app.csv", whole("next", "00:04"))) == (0, 0, [])


def test_the_same_first_mib_with_other_events_after_it_keeps_the_open_sessions():
    banner = "# the same at every start\n" * 50_000
    night(log("app.csv", banner, lines("s", "00:00", *ASKED)))
    log("app.csv", banner, lines("bad", "00:01", SHOUT, *ENDED), lines("s", "00:01", *TOLD, *ENDED))
    assert night("app.csv") == (1, 0, [("bad", "wrong-label", False)])


def test_a_corrected_log_is_audited_in_place_of_the_last_run():
    night(log("1.csv", lines("s", "00:00", *ASKED)))
    assert (
        night(log("2.csv", lines("s", "00:01", "b send a shout"), lines("s", "00:02", TOLD[1], *ENDED)))[0]
        == 1
    )
    assert night(log("2.csv", lines("s", "00:01", TOLD[0]), lines("s", "00:02", TOLD[1], *ENDED))) == (
        0,
        0,
        [],
    )


def test_a_log_that_is_there_twice_while_it_is_compressed_is_not_read_again():
    night(log("logs/app.csv", lines("s", "00:00", *ASKED)))
    os.rename("logs/app.csv", "logs/app.csv.1")
    Path("logs/app.csv.1.gz").write_bytes(gzip.compress(Path("logs/app.csv.1").read_bytes()))
    log("logs/app.csv", lines("s", "00:01", TOLD[0]))
    assert report("logs")["summary"]["events"] == 3
    os.remove("logs/app.csv.1")
    append("logs/app.csv", lines("s", "00:01", TOLD[1], *ENDED))
    assert night("logs") == (0, 0, [])


@pytest.mark.parametrize("name", ["1/app.csv", "2/app.csv", "tuesday.csv"])
@pytest.mark.parametrize("repeated", [1, 5, 25_000])
def test_the_repeated_end_of_a_log_that_is_gone_is_read_once(name, repeated):
    old = (many(repeated // 6 + 2) + lines("s", "2025-01-01T00:01:00.25Z", *ASKED)).splitlines(True)
    night(log("1/app.csv", *old))
    found = report(log(name, *old[-repeated:], lines("s", "00:02", *TOLD, *ENDED)))
    assert (found["status"], found["summary"]["sessions"], found["summary"]["events"]) == (0, 1, 6)
    assert found["copies"] == [{"file": name, "repeats": "1/app.csv", "last_line": repeated + 1}]
    assert report(append(name, whole("t", "00:03")))["summary"]["events"] == 6


@pytest.mark.parametrize(("title", "line_end"), [("Export of day {}\n", "\n"), ("", "\r\n")])
def test_a_repeated_end_may_have_another_banner_or_other_line_ends(title, line_end):
    old = one_by_one(3).splitlines(True)
    Path("app.csv").write_text(title.format(1) + HEADER + "".join(old[:-4]))
    night("app.csv")
    Path("app.csv").write_text(title.format(2) + HEADER + "".join(old[-12:]), newline=line_end)
    for _ in ("run", "retry"):
        found = report("app.csv")
        assert (found["status"], found["summary"]["events"], len(found["copies"])) == (0, 6, 1)


def test_an_event_above_a_repeated_end_is_no_banner():
    night(log("1/app.csv", one_by_one(3)))
    found = night(log("2/app.csv", lines("bad", "00:01", SHOUT, *ENDED), one_by_one(1, 2)))
    assert found == (1, 0, [("bad", "wrong-label", False)])


def test_a_repeated_end_is_seen_after_a_night_with_only_a_header():
    old = one_by_one(3).splitlines(True)
    for day, text in enumerate([old[:-4], [], [], old[-12:]]):
        found = report(log(f"{day}/app.csv", *text), log(f"{day}/other.csv", whole(f"o{day}", f"00:0{day}")))
    assert (found["status"], found["findings"], found["copies"][0]["repeats"]) == (0, [], "0/app.csv")


def test_a_line_that_is_written_again_within_a_second_is_no_repeated_end():
    night(log("1/app.csv", whole("t", "00:00"), lines("s", "00:01", ASKED[0])))
    found = report(log("2/app.csv", lines("s", "00:01", *ASKED, *TOLD, *ENDED)))
    assert (found["status"], found["copies"], [it["blamed"] for it in found["findings"]]) == (1, [], [None])


def export(text, title=""):
    """As JSON lines, newest first."""
    rows = list(csv.DictReader((HEADER + text).splitlines()))
    Path("app.log").write_text(title + "".join(json.dumps(it) + "\n" for it in reversed(rows)))
    return "app.log"


def one_by_one(count, first=0):
    """Sessions whose lines all have their own time."""
    deeds = [(f"s{it}", deed) for it in range(first, first + count) for deed in (*ASKED, *TOLD, *ENDED)]
    return "".join(
        lines(session, f"2025-01-01T00:00:00.{at:06}Z", deed)
        for at, (session, deed) in enumerate(deeds, 6 * first)
    )


@pytest.mark.parametrize("sessions", [2, 300])
def test_lines_that_are_added_at_the_top_are_read(sessions):
    assert night(export(one_by_one(sessions))) == (0, 0, [])
    more = lines("bad", "00:01", SHOUT) + lines("bad", "00:02", *ENDED)
    assert night(export(one_by_one(sessions) + more)) == (1, 0, [("bad", "wrong-label", False)])


@pytest.mark.parametrize("repeated", [0, 1])
def test_a_new_log_may_repeat_the_line_that_waits(repeated):
    old = lines("s", "00:00", *ASKED).splitlines(True)
    night(log("1/app.csv", old[0], old[1][:-3]))
    assert night(log("2/app.csv", *old[1 - repeated :], lines("s", "00:01", *TOLD, *ENDED))) == (0, 0, [])


def test_the_lines_of_a_loop_are_not_taken_for_a_repeated_end():
    Path("p.gt").write_text("rec X . a -> b : tick . X")
    ticks = lines("s", "00:00", "a send b tick", "b recv a tick")
    night(log("1/app.csv", ticks * 3))
    assert report(log("2/app.csv", ticks))["summary"]["events"] == 8


def reports(*logs):
    outcome = auditor("audit", "p.gt", *logs, "--carry", "state", "--metrics", "m.prom", "--junit", "j.xml")
    samples = [it for it in Path("m.prom").read_text().splitlines() if it.startswith("auditor_")]
    metrics = {it.partition("{")[0]: int(it.split()[-1]) for it in samples}
    cases = {it.get("name"): [part.tag for part in it] for it in ElementTree.parse("j.xml").iter("testcase")}
    return outcome.status, " ".join(outcome.stdout.split()), metrics, cases


@pytest.mark.parametrize("more", ["", "# still alive\n"])
def test_logs_with_nothing_new_pass_once_more_and_then_fail_until_they_grow(more):
    assert night(log("app.csv", whole("s", "00:00"))) == (0, 0, [])
    for runs, expected, tag in [(1, 0, "skipped"), (2, 3, "failure"), (3, 3, "failure")]:
        status, text, metrics, cases = reports(append("app.csv", more))
        assert (status, cases["new events"], metrics["auditor_runs_without_new_events"]) == (
            expected,
            [tag],
            runs,
        )
        assert "no new events" in text and metrics["auditor_stopped_logs"] == 1
    assert report("app.csv")["carry"] == {
        "runs_without_new_events": 4,
        "repeats_last_run": True,
        "stopped": [{"log": "app.csv", "roles": ["a", "b"], "runs": 4, "fails": False}],
        "waiting": [],
        "changed": [],
    }
    found = report(append("app.csv", whole("t", "00:01")))
    assert (found["status"], found["carry"]["runs_without_new_events"], found["carry"]["stopped"]) == (
        0,
        0,
        [],
    )


def under_a_title(text, day):
    return export(text, f"Exported on day {day}\n")


def with_a_column(text, day):
    Path("app.log").write_text(HEADER.replace("\n", ",exported\n") + text.replace("\n", f",day {day}\n"))
    return "app.log"


@pytest.mark.parametrize("write", [under_a_title, with_a_column])
@pytest.mark.parametrize("sessions", [2, 300])
def test_the_same_events_exported_again_are_nothing_new(write, sessions):
    assert [night(write(one_by_one(sessions), day))[0] for day in range(4)] == [0, 0, 3, 3]
    assert night(write(one_by_one(sessions + 1), 4))[0] == 0


def test_an_export_with_nothing_new_has_stopped_though_another_log_grows():
    log("live.csv")
    for day in range(3):
        found = report(with_a_column(one_by_one(2), day), append("live.csv", whole(f"l{day}", f"00:0{day}")))
    assert [(it["log"], it["runs"]) for it in found["carry"]["stopped"]] == [("app.log", 2)]


def test_a_role_whose_log_stops_while_others_talk_to_it_fails_even_if_it_may_lose_lines():
    log("logs/b.csv", lines("s", "00:00", ASKED[1], TOLD[0]))
    log("logs/a.csv")
    outcomes = []
    for session, time in [("s", "00:00"), ("t", "00:20"), ("u", "00:40"), ("v", "01:20")]:
        append("logs/a.csv", lines(session, time, ASKED[0], TOLD[1]))
        outcomes.append(reports("logs", "--lossy", "b", "--allow", "incomplete"))
    assert [(status, cases.get("logs that grow")) for status, _, _, cases in outcomes] == [
        (0, None),
        (0, ["skipped"]),
        (0, ["skipped"]),
        (3, ["failure"]),
    ]
    assert "logs/b.csv (b) has had no new event for 3 runs" in outcomes[-1][1]


def test_one_of_two_logs_of_the_same_roles_stops_and_is_only_reported():
    night(log("logs/east.csv", whole("e", "00:00")), log("logs/west.csv", whole("w", "00:00")))
    for hour in (2, 4, 6):
        found = report("logs/east.csv", append("logs/west.csv", whole(f"w{hour}", f"0{hour}:00")))
        assert (found["status"], [it["log"] for it in found["carry"]["stopped"]]) == (0, ["logs/east.csv"])


def test_a_log_that_another_takes_over_from_has_not_stopped():
    for hour, day in enumerate(("monday", "tuesday", "wednesday")):
        log(f"logs/{day}.csv", whole(day, f"0{hour}:00"))
        assert report("logs")["carry"]["stopped"] == []


def as_array(path, rows, torn):
    text = json.dumps(rows, indent=1)
    path.write_text(text[: -40 if torn else None])


def as_parquet(path, rows, torn):
    pq.write_table(pa.Table.from_pylist(rows), path)


@pytest.mark.parametrize(("write", "torn"), [(as_array, False), (as_array, True), (as_parquet, False)])
def test_an_export_that_is_written_again_with_more_events_gives_each_once(write, torn):
    text = lines("s", "00:00", *ASKED) + lines("s", "00:01", *TOLD) + lines("s", "00:02", *ENDED)
    rows = list(csv.DictReader((HEADER + text).splitlines()))
    for count in (3, 4, 6):
        write(Path("export"), rows[: count + (torn and count < 6)], torn and count < 6)
        found = report("export")
        assert (found["summary"]["events"], found["summary"]["violation"]) == (count, 0)
    assert (found["status"], found["summary"]["conforming"]) == (0, 1)
