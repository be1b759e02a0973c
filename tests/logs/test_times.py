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


@pytest.mark.parametrize(
    ("names", "first", "second", "time_format"),
    [
        ("date;time", "2025-03-01;09:00:00", "2025-03-03;08:00:00", None),
        ("Date;Timestamp", "01.03.2025;9:00", "03.03.2025;8:00", None),
        ("log_date;log_time", "Mar 1, 2025;9:00:00 AM", "Mar 3, 2025;8:00:00 AM", None),
        ("Datum;Uhrzeit", "2025-03-01 00:00:00;10:00:00+01:00", "2025-03-03 00:00:00;08:00:00Z", None),
        ("date;time", "45717;09:00:00", "45719.0;08:00:00", None),
        ("day;time", "20250301;90000", "20250303;080000", None),
        ("date;time", "1740787200000;09:00:00", "1740960000000;08:00:00", None),
        ("date;time", "2025-03-01;09:00:00", "1999-01-01;2025-03-03 08:00:00", None),
        ("date;time", "01/03/2025;09.00", "03/03/2025;08.00", "%d/%m/%Y %H.%M"),
        ("date;time", "01/03/2025;09:00:00", "03/03/2025;08:00:00", "%d/%m/%Y"),
        ("date;time", "2025-03-01;09.00", "2025-03-03;08.00", "%H.%M"),
        ("date;note", "2025-03-01T09:00:00Z;a", "2025-03-03T08:00:00Z;b", None),
    ],
)
def test_a_date_column_gives_the_time_its_day(tmp_path, names, first, second, time_format):
    log = f"action;label;{names}\nsend;x;{first}\nsend;x;{first}\nsend;x;{second}\n"
    mapping = f"[[source]]\ntime_format = '{time_format}'" if time_format else ""
    result = read(tmp_path, log, mapping, chunk_bytes=20)
    assert result.column("time")[1:] == utc("2025-03-01 09:00", "2025-03-03 08:00")
    assert result.info.times_lack is None


@pytest.mark.parametrize(
    "line",
    [
        "date=2025-03-01 time=09:00:00 action=send label=x",
        '{"date": "2025-03-01", "time": "09:00:00", "action": "send", "label": "x"}',
        '{"date": 20250301, "time": "09:00:00", "action": "send", "label": "x"}',
    ],
)
def test_a_date_field_does_so_in_other_formats(tmp_path, line):
    assert read(tmp_path, line + "\n").column("time") == utc("2025-03-01 09:00")


@pytest.mark.parametrize("chunk_bytes", [10, 2**20])
def test_a_time_whose_date_is_missing_is_damage(tmp_path, chunk_bytes):
    log = "action,label,date,time\n" + "send,x,2025-03-01,09:00\n" * 2 + "send,x,,10:00\n"
    assert read(tmp_path, log, chunk_bytes=chunk_bytes).fates == (2, 0, 0, [4])


def test_a_date_column_that_could_be_either_way_round_is_left_with_a_warning(tmp_path):
    result = read(tmp_path, "session,action,label,date,time\ns,send,x,01/02/2025,09:00\n")
    assert (result.column("time"), result.info.times_lack) == (utc("2000-01-01 09:00"), "date")
    assert "date was not taken" in result.info.warnings[0] and "time_format" in result.info.warnings[0]


@pytest.mark.parametrize(
    ("zone", "written", "meant"),
    [
        ("Europe/Paris", "2024-10-27 02:30:00 CET", "2024-10-27 01:30"),
        ("Europe/Paris", "2024-10-27 02:30:00 CEST", "2024-10-27 00:30"),
        ("Europe/Paris", "2024-07-01 12:00:00 CET", "2024-07-01 11:00"),
        ("Europe/Paris", "2024-07-01 12:00:00 UTC", "2024-07-01 12:00"),
        ("America/Chicago", "Tue Mar  5 10:20:00 CST 2024", "2024-03-05 16:20"),
        ("Asia/Shanghai", "Mar 5, 2024 10:20:00 PM CST", "2024-03-05 14:20"),
        ("Europe/Moscow", "2012-01-01 12:00 MSK", "2012-01-01 08:00"),
        ("Europe/Moscow", "2024-01-01 12:00 MSK", "2024-01-01 09:00"),
        ("UTC", "2024-03-05T11:20:00+01:00[Europe/Paris]", "2024-03-05 10:20"),
    ],
)
def test_an_abbreviation_is_read_in_the_mappings_zone(tmp_path, zone, written, meant):
    assert timed(tmp_path, [written], f"timezone = '{zone}'").column("time") == utc(meant)


def test_abbreviations_settle_the_repeated_hour_in_any_order_and_a_torn_one_is_damage(tmp_path):
    times = ["27/10/24 02:10 CET", "27/10/24 02:50 CEST", "27/10/24 02:55 CES"]
    result = timed(tmp_path, times, "timezone = 'Europe/Paris'\ntime_format = '%d/%m/%y %H:%M %Z'")
    assert result.column("time") == utc("2024-10-27 01:10", "2024-10-27 00:50")
    assert result.info.damaged_lines == [4]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("", "does not identify a zone"),
        ("timezone = '+01:00'", "does not identify a zone"),
        ("timezone = 'Europe/Paris'", "Europe/Paris has only CEST and CET"),
    ],
)
def test_an_abbreviation_of_no_named_zone_is_refused(tmp_path, settings, words):
    with pytest.raises(AuditorError, match=f"log:3: this time is in EST, .*{words}.*timezone = "):
        timed(tmp_path, ["2024-03-05 10:20", "2024-03-05 10:20 EST"], settings)


@pytest.mark.parametrize("day", ["Monday", "3", ""])
def test_a_column_that_holds_no_dates_is_not_joined_to_the_time(tmp_path, day):
    result = read(tmp_path, f"action,label,day,time\nsend,x,{day},09:00\n")
    assert (result.column("time"), result.info.times_lack) == (utc("2000-01-01 09:00"), "date")
