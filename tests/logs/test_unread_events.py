"""Files in a folder that cannot be read: those with events fail the audit, and the others are harmless."""

import io
import json
import tarfile
import zipfile
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from tests.support.command import auditor

pytestmark = pytest.mark.usefixtures("scratch_folder")

HEADER = "time,session,participant,action,peer,label\n"
BINARY = bytes(range(1, 256)) * 9


def row(session, label="charge"):
    return f"{1740816000 + session},o{session},shop,send,bank,{label}\n"


def record(session):
    return json.dumps(dict(zip(HEADER.strip().split(","), row(session).strip().split(","), strict=True)))


def parquet(text):
    pq.write_table(pyarrow.csv.read_csv(io.BytesIO(text.encode())), saved := io.BytesIO())
    return saved.getvalue()


def zipped(name, text):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return saved.getvalue()


def tarred(name, text):
    with tarfile.open(fileobj=(saved := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo(name)
        member.size = len(text)
        archive.addfile(member, io.BytesIO(text.encode()))
    return saved.getvalue()


def status(files, *options):
    Path("logs").mkdir(exist_ok=True)
    for name, content in files.items():
        Path("logs", name).write_bytes(content.encode() if isinstance(content, str) else content)
    Path("p.gt").write_text("shop -> bank : charge . end")
    return auditor("audit", "p.gt", "logs", "--unlogged", "bank", *options)[0]


WITH_EVENTS = {
    "headerless.csv": row(2),
    "unknown-label.csv": row(2, "refund"),
    "own.tsv": "o2\tout\tcharge\n",
    "messages.csv": "o2,shop,bank,charge\n",
    "words.txt": row(2).replace(",", " "),
    "verb.csv": HEADER.replace("action", "verb") + row(2),
    "verb.json": record(2).replace("action", "verb") + "\n",
    "verb.parquet": parquet(HEADER.replace("action", "verb") + row(2)),
    "b.zip": zipped("b.csv", HEADER + row(2)),
    "b.tar.gz": tarred("logs/b.csv", HEADER + row(2)),
    "a.csv.1.zip": zipped("a.csv.1", HEADER + row(2)),
    "a.csv.1.7z": BINARY,
    "a.csv-20250301.Z": BINARY,
}
WITHOUT_EVENTS = {
    "hosts.csv": "host,owner\nh1,shop\nh2,bank\n",
    "prices.parquet": parquet("item,kind\n1,charge\n"),
    "notes.txt": "the charge is in euros\nthe shop has sent a charge to the bank since May\n",
    "metrics.txt": 'msgs_total{service="shop",direction="out",peer="bank",label="charge"} 12\n',
    "photos.zip": zipped("a.png", BINARY),
    "torn.zip": zipped("a.png", BINARY)[:50],
    "a.csv.zip": zipped("a.csv", HEADER + row(1)),
    "logs.tar.gz": tarred("logs/a.csv", HEADER + row(1)),
    "settings.json": '{"roles": ["shop", "bank"], "label": "charge"}\n',
    "core.1": BINARY,
}


@pytest.mark.parametrize("name", WITH_EVENTS)
def test_a_file_with_events_is_not_left_out(name):
    assert status({"a.csv": HEADER + row(1), name: WITH_EVENTS[name]}, "--allow", "damaged=90%") == 3


@pytest.mark.parametrize("name", WITHOUT_EVENTS)
def test_an_unrelated_file_is_harmless(name):
    assert status({"a.csv": HEADER + row(1), name: WITHOUT_EVENTS[name]}) == 0


def test_a_rotation_that_was_unpacked_is_not_missed():
    old = HEADER + row(1)
    assert status({"a.csv": HEADER + row(2), "a.csv.1": old, "a.csv.1.zip": zipped("a.csv.1", old)}) == 0


@pytest.mark.parametrize("findings", ["findings.csv", "findings.parquet"])
def test_the_reports_of_an_earlier_audit_are_harmless(findings):
    options = "--findings", f"logs/{findings}", "--junit", "logs/junit.xml"
    assert status({"a.csv": HEADER + row(1, "refund")}, *options) == 1
    reports = {
        f"report.{it}": auditor("audit", "p.gt", "logs/a.csv", "--format", it)[1] for it in ("text", "json")
    }
    assert status({"a.csv": HEADER + row(1), **reports}) == 0


def test_lz4_is_read():
    packed = pa.compress((HEADER + row(1, "refund")).encode(), "lz4", asbytes=True)
    assert status({"a.csv": HEADER + row(2), "a.csv.1.lz4": packed}) == 1


@pytest.mark.parametrize(
    ("live", "expected"),
    [
        ('{"msg": "heartbeat sent"}', 0),
        ('{"msg": "charge limit is 100"}', 0),
        ('{"service": "shop", "msg": "sent a heartbeat"}', 0),
        ("10:00:00 INFO shop heartbeat sent", 0),
        ('{"msg": "sent charge for order 2"}', 3),
        ("sent charge o2", 3),
    ],
)
def test_a_quiet_live_file_is_harmless(live, expected):
    assert status({"a.log.1": record(1) + "\n", "a.log": live + "\n"}) == expected


def test_a_carried_file_that_goes_on_without_its_header_fails_each_run():
    runs = [HEADER + row(1), row(2), row(2) + row(3)]
    statuses = [
        status({"a.csv": text, "b.csv": HEADER + "".join(map(row, range(10, 11 + run)))}, "--carry", "k")
        for run, text in enumerate(runs)
    ]
    assert statuses == [0, 3, 3]


@pytest.mark.parametrize(
    ("header", "write"),
    [
        (HEADER, lambda it: row(it).strip()),
        ("", record),
        ("", lambda it: record(it).replace("send", "!").replace("charge", "charge" if it < 13 else "x")),
    ],
)
@pytest.mark.parametrize(("share", "expected"), [("34%", 3), ("35%", 0)])
def test_each_record_on_a_damaged_line_counts_against_the_allowance(header, write, share, expected):
    log = header + "".join(write(it) + "\n" for it in range(13)) + "".join(map(write, range(13, 20))) + "\n"
    assert status({"a.log": log}, "--allow", f"damaged={share}") == expected


def test_so_does_each_record_of_a_file_that_is_one_damaged_line():
    glued = record(20)[:30] + "".join(map(record, range(21, 28))) + "\n"
    files = {"a.csv": HEADER + "".join(map(row, range(13))), "b.log": glued}
    assert status(files, "--allow", "damaged=20%") == 3
