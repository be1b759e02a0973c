"""The recorded two-phase commit on three PostgreSQL servers."""

import re
import shutil

import pytest

from tests.support import archives
from tests.support.command import auditor
from tests.support.paths import SAMPLES

SAMPLE = SAMPLES / "postgres"
SUSPECTS = {
    "tx-305": "coordinator",
    "tx-311": "coordinator",
    "tx-317": "pg[3]",
    "tx-323": "coordinator",
    "tx-330": "pg[3]",
}


def report(folder, *options):
    return archives.report(folder, "--map", SAMPLE / "map.toml", *options, protocol=SAMPLE / "protocol.scr")


def suspects(found):
    assert {it["verdict"] for it in found["findings"]} <= {"violation"}
    return {it["session"]: it["suspect"] for it in found["findings"]}


def test_every_healthy_transaction_conforms():
    found = report(SAMPLE / "good")
    assert (found["status"], found["summary"]["conforming"]) == (0, 200)


def test_the_five_faults_are_found():
    found = report(SAMPLE / "broken")
    assert (suspects(found), found["summary"]["conforming"]) == (SUSPECTS, 25)


def test_the_skipped_update_is_shown_in_the_protocol():
    logs = SAMPLE / "protocol.scr", SAMPLE / "broken", "--map", SAMPLE / "map.toml"
    assert "| update() from coordinator to shard;" in auditor("explain", *logs, "--session", "tx-323").stdout


@pytest.mark.parametrize("name", ["coordinator", "pg1", "pg2", "pg3"])
def test_no_verdict_depends_on_a_clock_or_on_the_order_of_the_files(tmp_path, name):
    for recording, expected, conforming in [("good", {}, 200), ("broken", SUSPECTS, 25)]:
        folder = shutil.copytree(SAMPLE / recording, tmp_path / recording)
        log = folder / f"{name}.log"
        shifted, count = re.subn(r"(?m)^(\S+) 03:", r"\1 04:", log.read_text())
        (folder / f"a-{name}-east.txt").write_text(shifted)
        log.unlink()
        found = report(folder)
        assert count
        assert (suspects(found), found["summary"]["conforming"]) == (expected, conforming)


@pytest.mark.parametrize("share", [0.3, 0.55, 0.8])
def test_logs_that_grow_between_two_runs_give_the_same_findings(tmp_path, share):
    (folder := tmp_path / "logs").mkdir()
    found = {}
    for part, options in [(share, ()), (1, ("--carry-for", "0"))]:
        for log in (SAMPLE / "broken").iterdir():
            (folder / log.name).write_bytes(log.read_bytes()[: int(log.stat().st_size * part)])
        findings = report(folder, "--carry", tmp_path / "state", *options)["findings"]
        found |= {it["session"]: it["suspect"] for it in findings if not it["provisional"]}
    assert found == SUSPECTS
