import gzip
import json
import os
from pathlib import Path

import pytest

from tests.support import archives
from tests.support.command import auditor
from tests.support.nights import ASKED, ENDED, TOLD, audit, lines, log, night


def test_a_session_that_is_open_at_midnight_does_not_fail_the_job():
    assert night(log("1.csv", lines("s", "00:00", *ASKED))) == (0, 1, [("s", "stalled", True)])
    assert night(log("2.csv", lines("s", "00:01", *TOLD, *ENDED))) == (0, 0, [])


@pytest.mark.parametrize(("ending", "logging"), [((), "logged"), (ENDED, "missing")])
def test_a_role_with_carried_events_is_not_missing(ending, logging):
    night(log("1.csv", lines("s", "00:00", *ASKED, *TOLD, *ending)))
    second = log("2.csv", lines("t", "00:01", "a send b ask"))
    found = archives.report(second, "--carry", "state", protocol="p.gt")
    assert found["roles"] == {"a": "logged", "b": logging}


def test_a_session_is_carried_until_every_logged_role_has_ended():
    conforming = lines("s", "00:00", *ASKED, *TOLD, "a end"), lines("t", "00:00", *ASKED, *TOLD, *ENDED)
    assert night(log("1.csv", *conforming)) == (0, 1, [])
    assert night("1.csv", "--unlogged", "b") == (0, 0, [])


def test_a_violation_fails_the_job_at_once_and_is_final_once_at_its_own_line():
    assert night(log("1.csv", lines("s", "00:00", "a send b shout"))) == (1, 1, [("s", "wrong-label", True)])
    os.remove("1.csv")
    second = archives.report(log("2.csv", lines("t", "01:00", *ASKED)), "--carry", "state", protocol="p.gt")
    final = [(it["file"], it["line"]) for it in second["findings"] if not it["provisional"]]
    assert (second["status"], final) == (1, [("1.csv", 2)])
    assert night(log("3.csv", lines("t", "01:01", *TOLD, *ENDED))) == (0, 0, [])


def test_quiet_is_measured_by_the_times_of_the_logs():
    log("1.csv", lines("old", "00:00", *ASKED), lines("new", "00:30", *ASKED))
    assert night("1.csv", "--carry-for", "31m")[:2] == (0, 2)
    assert night("1.csv", "--carry-for", "30m") == (
        3,
        1,
        [("old", "stalled", False), ("new", "stalled", True)],
    )
    assert night("1.csv", "--carry-for", "99999999d")[:2] == (0, 2)


def test_without_times_a_session_is_closed_by_a_run_with_no_line_of_it():
    assert night(log("1.csv", lines("s", None, *ASKED))) == (0, 1, [("s", "stalled", True)])
    assert night(log("2.csv", lines("t", None, *ASKED, *TOLD))) == (3, 1, [("s", "stalled", False)])


def test_a_silent_role_is_not_hidden_by_a_session_that_never_rests():
    Path("p.gt").write_text("rec X . a -> b : tick . X")
    assert night(log("1.csv", lines("s", "00:00", "b recv a tick"))) == (0, 1, [("s", "log-gap", True)])
    ticks = (lines("s", time, "b recv a tick") for time in ("00:50", "01:40"))
    assert night(log("2.csv", *ticks)) == (3, 1, [("s", "log-gap", True)])


def test_a_night_with_no_events_never_passes_and_closes_what_is_due():
    night(log("1.csv", lines("s", None, *ASKED, *TOLD), lines("t", "00:00", *ASKED, *TOLD)))
    assert night(log("2.csv")) == (3, 1, [])
    saved = Path("state").read_bytes()
    outcome = audit(log("3.csv"))
    assert outcome.status == 2 and "no events to audit" in outcome.stderr
    assert Path("state").read_bytes() == saved


def test_a_flush_closes_everything_for_good():
    night(log("1.csv", lines("s", "00:00", *ASKED)))
    for _ in range(2):
        assert night(os.devnull, "--carry-for", "0") == (3, 0, [("s", "stalled", False)])
    assert night(log("2.csv", lines("t", "00:01", *ASKED, *TOLD, *ENDED))) == (0, 0, [])


def two_nights():
    night(log("logs/app.csv", lines("s", "00:00", *ASKED), lines("bad", "00:00", "a send b shout")))
    log("logs/app.csv", lines("s", "00:50", *TOLD), lines("t", "01:10", *ASKED))
    return night("logs")


def test_the_same_night_twice_gives_the_same_findings():
    assert two_nights() == (1, 2, [("bad", "wrong-label", False), ("t", "stalled", True)])
    for _ in range(3):
        assert night("logs") == (1, 2, [("bad", "wrong-label", False), ("t", "stalled", True)])


def test_a_night_is_known_again_when_its_log_was_rotated_compressed_or_added_to():
    first = two_nights()
    text = Path("logs/app.csv").read_text()
    Path("logs/app.csv.1.gz").write_bytes(gzip.compress(text.encode()))
    Path("logs/app.csv").write_text("")
    assert night("logs") == first
    Path("moved.csv").write_text(text + lines("t", "01:11", *TOLD))
    assert night("moved.csv") == (0, 2, [])


def test_a_log_that_is_given_again_beside_a_new_one_gives_only_its_new_lines():
    log(
        "logs/app.csv",
        lines("bad", "00:00", "a send b shout", *ENDED),
        ",,a,send,,\n",
        lines("s", "00:00", *ASKED),
    )
    assert night("logs")[0] == 1
    Path("logs/app.csv.1").write_text(Path("logs/app.csv").read_text() + lines("s", "00:01", TOLD[0]))
    log("logs/app.csv", lines("s", "00:02", TOLD[1], *ENDED))
    assert night("logs") == (0, 0, [])


def test_an_older_night_is_refused_and_changes_nothing():
    night(log("1.csv", lines("s", "00:00", *ASKED)))
    night(log("2.csv", lines("s", "00:01", *TOLD)))
    saved = Path("state").read_bytes()
    outcome = audit("1.csv")
    assert outcome.status == 2 and "earlier runs have taken in" in outcome.stderr
    assert Path("state").read_bytes() == saved


def test_logs_without_times_that_begin_alike_are_not_taken_for_one():
    Path("p.gt").write_text("rec X . a -> b : tick . X")
    night(log("1/all.csv", lines("s", None, "a send b tick", "b recv a tick")))
    log("2/all.csv", lines("s", None, "a send b tick", "b recv a tick"))
    assert json.loads(audit("2").stdout)["summary"]["events"] == 4


@pytest.mark.parametrize(("time", "kind"), [("00:01", "out-of-turn"), ("23:00", "log-gap")])
def test_a_log_may_open_in_mid_session_again_after_a_night_was_missed(time, kind):
    night(log("1/all.csv", lines("s", "00:00", *ASKED, *TOLD, *ENDED)))
    cut_off = lines("t", time, ASKED[0], *TOLD, *ENDED)
    log("2/all.csv", cut_off, lines("u", time, *ASKED, *TOLD, *ENDED))
    assert night("2")[2] == [("t", kind, False)]


def test_a_carried_session_does_not_open_a_new_file_in_mid_session():
    night(log("first.csv", lines("s", "00:00", ASKED[0])))
    log("second.csv", lines("s", "00:01", *TOLD), lines("u", "00:01", *ASKED, *TOLD, *ENDED))
    assert night("second.csv")[2] == [("s", "out-of-turn", True)]
    assert night(os.devnull, "--carry-for", "0")[2] == [("s", "out-of-turn", False)]


def test_explain_reads_the_file_and_leaves_it_alone():
    night(log("1.csv", lines("s", "00:00", *ASKED)))
    saved = Path("state").read_bytes()
    outcome = auditor(
        "explain", "p.gt", log("2.csv", lines("s", "00:01", *TOLD)), "--session", "s", "--carry", "state"
    )
    assert outcome.status == 0 and "1.csv:2" in outcome.stdout
    assert "1.csv:2" in auditor("explain", "p.gt", os.devnull, "--session", "s", "--carry", "state").stdout
    assert Path("state").read_bytes() == saved


def test_the_file_may_lie_among_the_logs():
    log("logs/app.csv", lines("s", "00:00", *ASKED))
    first, again = (archives.audit("logs", "--carry", "logs/state", protocol="p.gt") for _ in range(2))
    first, again = (json.loads(it.stdout)["summary"] for it in (first, again))
    assert first == again and first["files_left_out"] == 0
    assert sorted(os.listdir("logs")) == ["app.csv", "state"]


def test_a_duration_needs_a_file():
    outcome = archives.audit("p.gt", "--carry-for", "1h")
    assert outcome.status == 2 and "needs --carry" in outcome.stderr
