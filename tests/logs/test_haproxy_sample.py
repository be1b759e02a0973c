"""The recording of HAProxy before three replicas, whatever its clocks show and its files are called."""

import re
import shutil

import pytest

from tests.support import archives
from tests.support.paths import SAMPLES

SAMPLE = SAMPLES / "haproxy"
LOGS = ("client.log", "haproxy.log", "app1.log", "app2.log", "app3.log")
FAULTS = {
    "r306": ("gave-up", "app"),
    "r315": ("gave-up", "app"),
    "r322": ("log-gap", "app"),
    "r333": ("gave-up", "app"),
    # The client went round HAProxy, but its log does not say whom it called.
    "r338": ("wrong-label", "haproxy"),
}


def outcome(folder):
    report = archives.report(folder, "--map", SAMPLE / "map.toml", protocol=SAMPLE / "protocol.scr")
    findings = {it["session"]: (it["kind"], it["suspect"]) for it in report["findings"]}
    return report["status"], report["summary"]["conforming"], findings


@pytest.fixture(params=[("good", (0, 200, {})), ("broken", (1, 35, FAULTS))], ids=["good", "broken"])
def recording(request, tmp_path):
    name, expected = request.param
    return shutil.copytree(SAMPLE / name, tmp_path / "logs"), expected


def test_the_faults_and_no_others_are_found(recording):
    folder, expected = recording
    assert outcome(folder) == expected


@pytest.mark.parametrize("hour", ["02", "04"])
@pytest.mark.parametrize("name", LOGS)
def test_a_clock_that_is_an_hour_off_changes_nothing(recording, name, hour):
    folder, expected = recording
    text, count = re.subn(r"(?<=[T: ])03(?=:3[56]:\d\d)", hour, (folder / name).read_text())
    (folder / name).write_text(text)
    assert count
    assert outcome(folder) == expected


@pytest.mark.parametrize("name", LOGS)
def test_renaming_a_file_changes_nothing(recording, name):
    folder, expected = recording
    (folder / name).rename(folder / "zebra.txt")
    assert outcome(folder) == expected


def test_a_forgotten_replica_is_no_violation(tmp_path):
    shutil.copytree(SAMPLE / "good", tmp_path / "logs", ignore=shutil.ignore_patterns("app2.log"))
    status, _, findings = outcome(tmp_path / "logs")
    assert (status, set(findings.values())) == (3, {("log-gap", "app")})
