"""The recording of dig, dnsmasq and two name servers, against the faults that were injected."""

import csv
import re
import shutil

import pytest

from tests.support import archives
from tests.support.command import auditor
from tests.support.paths import SAMPLES
from tests.support.reports import unwrapped

SAMPLE = SAMPLES / "dns"
FAULTS = {
    "host10.shop.example": ("late", "ns", "ns1"),
    "host16.shop.example": ("wrong-label", "ns", "ns1"),
    "host22.shop.example": ("wrong-label", "dnsmasq", None),
    "host30.shop.example": ("gave-up", "ns", None),
    "host36.shop.example": ("gave-up", "dnsmasq", None),
}


def outcome(folder):
    report = archives.report(folder, "--map", SAMPLE / "map.toml", protocol=SAMPLE / "protocol.scr")
    findings = {
        it["session"]: (it["kind"], it["suspect"], it["suspect_instance"]) for it in report["findings"]
    }
    return report["status"], report["summary"]["conforming"], findings


@pytest.fixture(params=[("good", (0, 100, {})), ("broken", (1, 35, FAULTS))], ids=["good", "broken"])
def recording(request, tmp_path):
    name, expected = request.param
    return shutil.copytree(SAMPLE / name, tmp_path / "logs"), expected


def test_the_faults_and_no_others_are_found(recording):
    folder, expected = recording
    assert outcome(folder) == expected


def test_the_suspects_are_the_programs_that_were_made_to_fail():
    faults = csv.DictReader((SAMPLE / "faults.tsv").read_text().splitlines(), delimiter="\t")
    roles = {it["name"]: re.match("[a-z]+", it["program"])[0] for it in faults}
    assert {name: suspect for name, (_, suspect, _) in outcome(SAMPLE / "broken")[2].items()} == roles


@pytest.mark.parametrize("hours", [-1, 1])
@pytest.mark.parametrize("name", ["dnsmasq.log", "ns1.log", "ns2.log"])
def test_a_clock_that_is_an_hour_off_changes_nothing(recording, name, hours):
    folder, expected = recording
    log = folder / name
    text, count = re.subn(r"(?m)(?<=^.{7})\d\d(?=:)", lambda it: f"{int(it[0]) + hours:02}", log.read_text())
    log.write_text(text)
    assert count
    assert outcome(folder) == expected


def test_renaming_a_name_server_changes_nothing(recording):
    folder, expected = recording
    (folder / "ns2.log").rename(folder / "ns0.log")
    assert outcome(folder) == expected


def test_a_rotation_within_a_lookup_changes_nothing(recording):
    folder, expected = recording
    for name, last_line in (("dig.log", "timed out\n"), ("dnsmasq.log", "to 127.0.0.1#18532\n")):
        older, found, newer = (folder / name).read_text().partition(last_line)
        assert found
        (folder / f"{name}.1").write_text(older + found)
        (folder / name).write_text(newer)
    assert outcome(folder) == expected


def test_an_implied_line_is_not_said_to_be_lost():
    inputs = SAMPLE / "protocol.scr", SAMPLE / "good", "--map", SAMPLE / "map.toml"
    text = unwrapped(auditor("explain", *inputs, "--session", "host1.shop.example").stdout)
    assert "1 round, in a line that is implied or taken to be lost" in text
