"""Times that lack their date or year, and ids that return."""

import os

import pytest

from tests.support import archives
from tests.support.command import auditor
from tests.support.nights import ASKED, ENDED, TOLD, append, lines, log, night, report


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("23:59:58", "00:00:01"),
        ("Dec 31 23:59:58", "Jan  1 00:00:01"),
        ("Feb 28 23:59:58", "Mar  1 00:00:01"),
        ("Feb 28 23:59:58", "Feb 29 00:00:01"),
    ],
)
def test_a_session_goes_on_past_the_missing_part(before, after, rotated):
    night(log("logs/app.csv", lines("s", before, *ASKED), lines("slow", before, *ASKED)))
    if rotated:
        os.rename("logs/app.csv", "logs/app.csv.1")
    log("logs/app.csv", lines("s", after, *TOLD, *ENDED))
    assert night("logs") == (0, 1, [("slow", "stalled", True)])


def test_the_day_that_is_shown_stays_right_in_the_new_year():
    night(log("1.csv", lines("s", "Dec 31 23:59:58", *ASKED, *TOLD, *ENDED)))
    found = report(log("2.csv", lines("t", "Mar  5 00:00:01", "a send b shout")))
    assert found["findings"][0]["time"][5:10] == "03-05"


def test_a_night_without_dates_comes_after_the_last_one():
    for day in range(3):
        log(f"{day}.csv", lines(f"early{day}", "08:00:00", *ASKED), lines(f"late{day}", "18:00:00", *ASKED))
        closed = {session for session, _, provisional in night(f"{day}.csv")[2] if not provisional}
        assert closed == {f"early{day}", f"late{day - 1}"} - {"late-1"}


def test_logs_that_begin_on_either_side_of_midnight_share_one_clock():
    log("logs/a.csv", lines("s", "23:59:59", ASKED[0]), lines("s", "00:00:03", TOLD[1], "a end"))
    log("logs/b.csv", lines("s", "00:00:01", ASKED[1], TOLD[0], "b end"), lines("t", "00:00:04", ASKED[1]))
    assert night("logs") == (0, 1, [("t", "log-gap", True)])
    append("logs/a.csv", lines("t", "00:00:04", ASKED[0], TOLD[1], "a end"))
    append("logs/b.csv", lines("t", "00:00:05", TOLD[0], "b end"))
    assert night("logs") == (0, 0, [])


def test_times_with_a_date_are_not_compared_with_those_without():
    night(log("1/a.csv", lines("x", "23:59", "a end")), log("1/b.csv", lines("s", "23:59:59", ASKED[1])))
    log("2/a.csv", lines("s", "23:59", ASKED[0], TOLD[1], "a end"))
    log("2/b.csv", lines("s", "00:00:01", TOLD[0], "b end"))
    assert "s" not in [session for session, *_ in night("2")[2]]


@pytest.mark.parametrize("closing", [(), ("--carry-for", "0")])
@pytest.mark.parametrize("times", [("00:00", "01:01"), ("23:30:00", "00:31:00")])
def test_an_id_that_returns_begins_a_new_session(times, closing):
    night(log("1.csv", lines("s", times[0], *ASKED, *TOLD)))
    found = report(log("2.csv", lines("s", times[1], *ASKED, *TOLD)), *closing)
    counts = [found["summary"][it] for it in ("sessions", "conforming", "carried_sessions")]
    assert (found["status"], counts) == (0, [2, 2, 0 if closing else 1])


@pytest.mark.parametrize("room", [None, 6000])
def test_the_finding_of_the_old_session_is_final_and_that_of_the_new_one_is_not(monkeypatch, room):
    if room:
        archives.shrink_memory(monkeypatch, room)
    ids = [f"s{it}" for it in range(9)]
    night(log("1.csv", *(lines(it, "00:00", *ASKED) for it in ids)))
    status, carried, findings = night(log("2.csv", *(lines(it, "05:00", *ASKED) for it in ids)))
    assert (status, carried) == (3, 9)
    assert findings == [(it, "stalled", provisional) for provisional in (False, True) for it in ids]
    assert night(log("3.csv", *(lines(it, "05:01", *TOLD, *ENDED) for it in ids))) == (0, 0, [])


@pytest.mark.parametrize("closing", ["2h", "0"])
def test_a_pause_no_longer_than_carry_for_does_not_end_a_session(closing):
    night(log("1.csv", lines("s", "00:00", *ASKED)), "--carry-for", "2h")
    assert night(log("2.csv", lines("s", "02:00", *TOLD, *ENDED)), "--carry-for", closing) == (0, 0, [])


@pytest.mark.parametrize("cut", [1, 2, 3])
def test_a_session_that_was_only_slow_goes_on(cut):
    events = *ASKED, *TOLD
    night(log("1.csv", lines("s", "00:00", *events[:cut])))
    assert night(log("2.csv", lines("s", "09:00", *events[cut:], *ENDED))) == (0, 0, [])


@pytest.mark.parametrize("bad", ["1.csv", "2.csv"])
def test_explain_shows_the_one_of_two_sessions_that_has_a_finding(bad):
    for name, time in [("1.csv", "00:00"), ("2.csv", "05:00")]:
        log(name, lines("s", time, *(["a send b shout"] if name == bad else [*ASKED, *TOLD])))
    night("1.csv")
    outcome = auditor("explain", "p.gt", "2.csv", "--session", "s", "--carry", "state")
    assert outcome.status == 1 and f"{bad}:2" in outcome.stdout and "1 event" in outcome.stdout
