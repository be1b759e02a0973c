"""Lines that two rotations share are read once, and lines that merely look alike are not dropped."""

import csv
import gzip
import io
import json

import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from auditor.logs.files import overlaps
from tests.support.shop import HEADER, audit, findings, rows, sessions

LINES = sessions(range(30)).splitlines(keepends=True)


def part(start, end=None):
    return "".join(LINES[start:end])


def zipped(text):
    return gzip.compress((HEADER + text).encode())


def titled(title, text):
    return f"{title}\n{HEADER}{text}".encode()


def copies(report):
    return [(it["file"].rpartition("/")[2], it["last_line"]) for it in report["copies"]]


@pytest.mark.parametrize("piece", [7, 2**20])
@pytest.mark.parametrize(
    ("logs", "dropped"),
    [
        ({"a.csv.1": part(0, 70), "a.csv": part(50)}, [("a.csv", 21)]),
        ({"a.csv.1": part(0, 70), "a.csv": part(68)}, [("a.csv", 3)]),
        ({"a.csv.1": part(0, 70)[:-1], "a.csv": part(60)}, [("a.csv", 11)]),
        ({"a.csv.1": part(0, 70), "a.csv": part(0)}, [("a.csv", 71)]),
        (
            {"a.csv.2.gz": zipped(part(0, 50)), "a.csv.1": part(40, 90), "a.csv": part(85)},
            [("a.csv.1", 11), ("a.csv", 6)],
        ),
        ({"a.csv": part(0), "a.csv.gz": zipped(part(0))}, [("a.csv.gz", None)]),
        ({"a.csv.1": part(0), "a.csv.1.gz": zipped(part(0))[:300]}, [("a.csv.1.gz", None)]),
        ({"a.csv.1": part(0, 70), "a.csv": part(70)}, []),
        ({"a.csv.2": part(0, 70), "a.csv.1": "", "a.csv": part(70)}, []),
        ({"a.csv.2": part(0, 70), "a.csv.1": "", "a.csv": part(50)}, [("a.csv", 21)]),
        (
            {
                "a.csv.3": part(0, 70),
                "a.csv.2.gz": zipped(""),
                "a.csv.1.gz": gzip.compress(b""),
                "a.csv": part(50),
            },
            [("a.csv", 21)],
        ),
        (
            {"a.csv.1": part(0, 70), "a.csv": (HEADER + part(50)).replace("\n", "\r\n").encode()},
            [("a.csv", 21)],
        ),
        ({"a.csv.1": titled("Monday", part(0, 70)), "a.csv": titled("Tuesday", part(50))}, [("a.csv", 22)]),
        ({"a.csv.1": titled("Monday", part(0)), "a.csv": titled("Tuesday", part(0))}, [("a.csv", None)]),
        ({"a.csv.1": titled("Monday", part(0, 70)), "a.csv": titled("Tuesday", part(70))}, []),
    ],
)
def test_every_line_is_read_once(tmp_path, monkeypatch, logs, dropped, piece):
    monkeypatch.setattr(overlaps, "_PIECE", piece)
    report = audit(tmp_path, logs)
    assert (report["status"], report["summary"]["events"], copies(report)) == (0, len(LINES), dropped)


def test_a_compressed_copy_of_parquet(tmp_path):
    file = io.BytesIO()
    pq.write_table(pyarrow.csv.read_csv(io.BytesIO((HEADER + part(0)).encode())), file)
    report = audit(tmp_path, {"a.parquet": file.getvalue(), "a.parquet.gz": gzip.compress(file.getvalue())})
    assert (report["summary"]["events"], copies(report)) == (len(LINES), [("a.parquet.gz", None)])


def test_a_line_with_no_time_that_is_written_again_is_no_copy(tmp_path):
    line = "s,shop,send,bank,charge\n"
    report = audit(tmp_path, {"a.csv.1": line, "a.csv": line}, header=HEADER[5:])
    assert (findings(report), copies(report)) == ([("s", "out-of-turn", "shop")], [])


@pytest.mark.parametrize(
    ("time", "is_copy"),
    [
        ("2025-03-01T09:00:00Z", False),
        ("2025-03-01T09:00:00.000Z", False),
        ("1740819600", False),
        ("1740819600000", False),
        ("2025-03-01T09:00:00.120Z", True),
        ('"2025-03-01 09:00:00,120"', True),
        ("1740819600120", True),
    ],
)
def test_one_line_is_a_copy_only_if_its_time_has_a_fraction(tmp_path, time, is_copy):
    line = f"{time},123,shop,send,bank,charge\n"
    report = audit(tmp_path, {"a.csv.1": line, "a.csv": line})
    assert (report["summary"]["events"], report["summary"]["violation"]) == ((1, 0) if is_copy else (2, 1))


def test_a_loop_may_write_a_line_on_both_sides_of_a_rotation(tmp_path):
    sent, read = rows("s", "shop,send,bank,ping@1"), rows("s", "bank,recv,shop,ping@1")
    logs = {"shop.csv.1": sent, "shop.csv": sent + rows("s", "shop,send,bank,done@2")}
    logs["bank.csv"] = 2 * read + rows("s", "bank,recv,shop,done@2")
    report = audit(tmp_path, logs, protocol="rec X . shop -> bank { ping . X, done . end }")
    assert (report["status"], copies(report)) == (0, [])


def test_what_follows_an_overlap_is_audited(tmp_path):
    report = audit(tmp_path, {"a.csv.1": part(0), "a.csv": part(100) + rows("bad", "refund", 900)})
    assert [(it["session"], it["line"]) for it in report["findings"]] == [("bad", 22)]


def test_the_working_files_of_a_data_set_are_left_out(tmp_path):
    logs = {"part-0.csv": part(0), "_temporary/0/part-0.csv": part(0), "_metadata": part(0), "_SUCCESS": b""}
    summary = audit(tmp_path, logs)["summary"]
    assert (summary["events"], summary["files_left_out"]) == (len(LINES), 3)


def test_an_event_above_repeated_lines_is_no_banner(tmp_path):
    report = audit(tmp_path, {"a.csv.1": part(0), "a.csv": rows("bad", "refund", 900) + part(100)})
    assert (("bad", "wrong-label", "shop") in findings(report), copies(report)) == (True, [])


def test_a_damaged_line_above_repeated_lines_is_reported(tmp_path):
    report = audit(tmp_path, {"a.csv.1": part(0, 70), "a.csv": "soon,s,shop,send,bank,charge\n" + part(50)})
    assert (report["summary"]["events"], copies(report)) == (len(LINES), [("a.csv", 22)])
    assert (report["status"], [it["line"] for it in report["damaged"]]) == (3, [2])


def as_array(text):
    return json.dumps(list(csv.DictReader((HEADER + text).splitlines()))).encode()


def test_a_copy_of_a_json_array_on_one_line(tmp_path):
    report = audit(tmp_path, {"a.json.1": as_array(part(0)), "a.json": as_array(part(0))})
    assert (report["summary"]["events"], copies(report)) == (len(LINES), [("a.json", None)])


@pytest.mark.parametrize("write", [as_array, lambda text: "".join(reversed(text.splitlines(True)))])
def test_an_overlap_that_is_not_seen_blames_nobody(tmp_path, write):
    report = audit(tmp_path, {"a.log.1": write(part(0, 70)), "a.log": write(part(50))})
    assert (report["status"], {blamed for *_, blamed in findings(report)}) == (1, {None})
