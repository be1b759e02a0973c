"""The carry file's format. The files of version 1 were written by the release that had it."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import pytest

from tests.support import archives
from tests.support.nights import ASKED, ENDED, TOLD, append, audit, lines, log, night, report
from tests.support.paths import SAMPLES

STORED = Path(__file__).with_name("version-1.carry")


def test_a_file_of_version_1_is_still_read():
    shutil.copy(STORED, "state")
    found = archives.report(
        log("2.csv", lines("open", "00:01", *TOLD, *ENDED)),
        "--carry",
        "state",
        "--carry-for",
        "0",
        protocol="p.gt",
    )
    assert found["summary"]["conforming"] == 1
    assert [
        (it["session"], it["kind"], it["file"], it["line"], it["time"][:16]) for it in found["findings"]
    ] == [("typo", "wrong-payload", "1.csv", 6, "2025-01-01T00:00")]


def refusal():
    saved = Path("state").read_bytes()
    outcome = audit(log("2.csv", lines("s", "00:01", *TOLD)))
    assert (outcome.status, outcome.stdout, Path("state").read_bytes()) == (2, "", saved)
    return outcome.stderr


def test_a_newer_file_is_refused():
    with zipfile.ZipFile("state", "w") as archive:
        archive.writestr("carry.json", '{"format": "auditor-carry", "version": 3}')
    assert "has version 3" in refusal()


def test_a_damaged_file_is_refused():
    stored = STORED.read_bytes()
    inside = stored.index(b"session")
    for damaged in (b"", b"a log\n", stored[:-30], stored[:inside] + b"S" + stored[inside + 1 :]):
        Path("state").write_bytes(damaged)
        assert "not a carry file, or it is damaged" in refusal()


def test_the_file_of_another_protocol_is_refused():
    shutil.copy(STORED, "state")
    Path("p.gt").write_text("b -> c : tell . end")
    assert "has lines of a" in refusal()


def restore(name):
    shutil.copy(STORED.with_name(f"version-1-{name}.carry"), "state")


def write_two_nights():
    """The logs of version-1-two-nights.carry, which audited one after the other."""
    log("1.csv", lines("s", "00:00", *ASKED), lines("u", "00:00", *ASKED))
    damage = lines("", "00:01", "b send a tell")
    log("2.csv", lines("s", "00:01", *TOLD, *ENDED), damage, lines("bad", "00:02", "a send b shout", *ENDED))


def test_version_1_repeats_its_last_run_from_the_state_before():
    restore("two-nights")
    write_two_nights()
    for _ in range(2):  # The second time, that state has been written as version 2.
        found = report("2.csv")
        assert (found["status"], found["summary"]["conforming"], len(found["damaged"])) == (1, 1, 1)
        assert [it["session"] for it in found["findings"]] == ["bad", "u"]
    assert json.loads(zipfile.ZipFile("state").read("carry.json"))["version"] == 2


def test_version_1_keeps_its_damage_and_knows_its_logs():
    restore("two-nights")
    write_two_nights()
    os.rename("2.csv", "2.csv.1")
    log("2.csv", lines("u", "00:03", TOLD[1], "a end"))
    append("2.csv.1", lines("u", "00:02", "b end"))
    found = report("1.csv", "2.csv.1", "2.csv")
    assert [(it["session"], it["kind"]) for it in found["findings"]] == [("u", "log-gap")]
    assert (found["summary"]["sessions"], found["damaged"]) == (1, [])


def test_version_1_goes_on_past_midnight_without_a_date():
    restore("no-date")  # It holds the ask of s, at 23:59:58.
    assert night(log("2.csv", lines("s", "00:00:01", *TOLD, *ENDED))) == (0, 0, [])


def test_version_1_matches_its_open_traces_with_later_spans():
    restore("traces")  # It holds the first line of shop.jsonl.
    protocol, good = SAMPLES / "traces" / "protocol.scr", SAMPLES / "traces" / "good"
    shutil.copytree(good, "later")
    Path("later/shop.jsonl").write_text((good / "shop.jsonl").read_text().partition("\n")[2])
    found = archives.report("later", "--carry", "state", "--carry-for", "0", protocol=protocol)
    whole = archives.report(good, protocol=protocol)["summary"]
    assert (found["status"], found["summary"]["events"]) == (0, whole["events"])
    assert archives.report("later", protocol=protocol)["summary"]["events"] < whole["events"]


def keys_of(value):
    if isinstance(value, list):
        return set().union(*map(keys_of, value))
    items = value.items() if isinstance(value, dict) else ()
    return {it for key, inner in items for it in (key, *(f"{key}.{it}" for it in keys_of(inner)))}


@pytest.mark.parametrize("version", ["version-1-two-nights", "version-2"])
def test_every_stored_key_is_still_written(version):
    write_two_nights()
    night("1.csv")
    night("2.csv")
    old, new = (
        keys_of(json.loads(zipfile.ZipFile(it).read("carry.json")))
        for it in (STORED.with_name(f"{version}.carry"), "state")
    )
    assert "after.last_files.head_sha256" in old and old <= new


def test_a_file_of_version_2_is_read_with_its_waiting_line():
    """It audited the two nights, and the second log ended in an ask of w that had no line feed."""
    shutil.copy(STORED.with_name("version-2.carry"), "state")
    found = report(os.devnull, "--carry-for", "0")["findings"]
    assert [(it["session"], it["file"], it["line"]) for it in found if it["session"] == "w"] == [
        ("w", "2.csv", 10)
    ]


def test_version_1_goes_on_with_ids_that_became_floats():
    """It holds the ask of 1.0, an ask that a logged as 2 and b as 2.0, and the whole sessions 3 and 3.0."""
    restore("float-ids")
    log("2.csv", lines("1.0", "00:01", *TOLD), lines("2", "00:01", *TOLD))
    for _ in range(2):  # The second time, that state has been written as version 2.
        found = report("2.csv", "--carry-for", "0")
        assert (found["status"], found["summary"]["sessions"], found["summary"]["conforming"]) == (0, 4, 4)
