import pandas as pd
import pytest

from auditor.errors import AuditorError
from tests.support.logs import read


def timed(folder, times, settings="", **options):
    log = "action;label;time\n" + "".join(f"send;x;{time}\n" for time in times)
    return read(folder, log, f"[[source]]\n{settings}", **options)


def utc(*texts):
    return [pd.Timestamp(text, tz="UTC").value for text in texts]


SPELLINGS = {
    "2024-03-05T10:20:30.123456789Z": "2024-03-05 10:20:30.123456789",
    "2024-03-05 15:50:30+05:30": "2024-03-05 10:20:30",
    "2024-03-05 05:20:30,5 -0500": "2024-03-05 10:20:30.5",
    "2024-03-05 11:20:30 +0100 CET": "2024-03-05 10:20:30",
    "2024/3/5 10:20:30 UTC": "2024-03-05 10:20:30",
    "2024-03-05 10:20": "2024-03-05 10:20:00",
    "20240305T102030Z": "2024-03-05 10:20:30",
    "05/Mar/2024:03:20:30 -0700": "2024-03-05 10:20:30",
    "Tue, 05 Mar 2024 10:20:30 GMT": "2024-03-05 10:20:30",
    "Mar 5, 2024 @ 10:20:30.250": "2024-03-05 10:20:30.25",
    "March 5, 2024 12:20:30 AM": "2024-03-05 00:20:30",
    "Tue Mar  5 10:20:30 2024": "2024-03-05 10:20:30",
    "05.03.2024 10:20:30": "2024-03-05 10:20:30",
    "1709634030": "2024-03-05 10:20:30",
    "1709634030.123456789": "2024-03-05 10:20:30.123456789",
    "1709634030123": "2024-03-05 10:20:30.123",
    "1709634030123.5": "2024-03-05 10:20:30.1235",
    "1709634030123456": "2024-03-05 10:20:30.123456",
    "1709634030123456789": "2024-03-05 10:20:30.123456789",
    "1.709634030123e+12": "2024-03-05 10:20:30.123",
}


@pytest.mark.parametrize("written", SPELLINGS)
def test_the_usual_spellings_are_read_exactly(tmp_path, written):
    assert timed(tmp_path, [written]).column("time") == utc(SPELLINGS[written])


def test_one_file_may_mix_them(tmp_path):
    assert timed(tmp_path, SPELLINGS).column("time") == utc(*SPELLINGS.values())


def test_a_date_that_could_be_either_way_round_needs_a_format(tmp_path):
    with pytest.raises(
        AuditorError, match=r"log:2: the time '01/02/2024 10:00' may have its day or its month"
    ):
        timed(tmp_path, ["01/02/2024 10:00"])
    result = timed(
        tmp_path, ["01/02/2024 10:00"], "time_format = '%d/%m/%Y %H:%M'\ntimezone = 'Europe/Paris'"
    )
    assert result.column("time") == utc("2024-02-01 09:00")


def test_a_counter_that_spans_two_units_needs_a_format(tmp_path):
    with pytest.raises(AuditorError, match="unit is unclear"):
        timed(tmp_path, [5, 10**10])
    assert timed(tmp_path, [5, 10**10], "time_format = 'us'").column("time") == [5000, 10**13]


def test_one_bad_time_is_damage_and_a_missing_one_is_not(tmp_path):
    result = timed(tmp_path, ["2024-03-05", "2024-02-30", "", "NA", "soon"])
    assert (result.column("time"), result.info.damaged_lines) == ([*utc("2024-03-05"), None, None], [3, 6])


def test_a_mapping_can_do_without_times(tmp_path):
    assert timed(tmp_path, ["soon"], 'time = ""').column("time") == [None]


@pytest.mark.parametrize("chunk_bytes", [10, 2**20])
@pytest.mark.parametrize(
    "times",
    [
        ["23:59:59", "00:00:01"],
        ["Dec 31 23:59:59", "Jan  1 00:00:01"],
        ["2024-10-27 02:59:59", "2024-10-27 02:00:01"],
    ],
)
def test_time_goes_on_past_midnight_new_year_and_the_end_of_summer(tmp_path, times, chunk_bytes):
    first, second = timed(tmp_path, times, "timezone = 'Europe/Paris'", chunk_bytes=chunk_bytes).column(
        "time"
    )
    assert second - first == 2 * 10**9


@pytest.mark.parametrize(
    ("rows", "newest_first"),
    [
        ("s a 1, s a 1, s a 2", False),
        ("s a 2, s a 1, s a 1", True),
        ("t a 2, t a 2, s a 1, s a 1", True),
        ("s a 9, s a 9, s b 1, s b 1", False),
        ("s a 1, s a 3, s a 2, s a 4", False),
        ("x a 8, w a 7, v a 6, u a 5, t a 4, s a 1, s a 2", False),
    ],
)
def test_an_export_is_newest_first_only_by_one_participants_clock(tmp_path, rows, newest_first):
    body = "".join(row.replace(" ", ",") + ",send,x\n" for row in rows.split(", "))
    result = read(tmp_path, "session,participant,time,action,label\n" + body, chunk_bytes=16)
    assert result.info.newest_first == newest_first
    assert result.column("line") == sorted(result.column("line"))
