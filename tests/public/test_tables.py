"""Other people's logs, read where they lie."""

import json
import os
from pathlib import Path

import pytest

from tests.support.command import auditor

PUBLIC = Path(os.environ.get("AUDITOR_PUBLIC_DATA", ""))
TABLES = Path(__file__).parent / "tables"

pytestmark = pytest.mark.skipif(not PUBLIC.name, reason="AUDITOR_PUBLIC_DATA is not set")


def audit(name, log, *options):
    """The number of conforming sessions, and the findings."""
    protocol, mapping = TABLES / f"{name}.scr", TABLES / f"{name}.toml"
    outcome = auditor("audit", protocol, log, "--map", mapping, "--format", "json", *options)
    report = json.loads(outcome.stdout)
    assert report["summary"]["damaged_lines"] == report["summary"]["skipped_lines"] == 0
    return report["summary"]["conforming"], [
        (it["kind"], it["blamed"], it["line"]) for it in report["findings"]
    ]


@pytest.mark.parametrize("size", [4, 8])
def test_two_phase_commit_conforms_although_votes_are_logged_twice(size):
    log = PUBLIC / f"lbinria-2pc/trace.ndjson.{size}RM.VEA"
    assert audit("lbinria", log, "--param", f"N={size}") == (1, [])


def test_a_commit_on_three_votes_of_four_is_blamed_on_the_coordinator():
    log = PUBLIC / "lbinria-2pc/trace.ndjson.BUG-4RM.VEA"
    assert audit("lbinria", log, "--param", "N=4") == (0, [("out-of-turn", "tm", 8)])


@pytest.mark.parametrize("name", ["synoptic-2pc", "synoptic-paxos"])
def test_a_hundred_correct_runs_conform(name):
    assert audit(name, PUBLIC / name) == (100, [])


def test_a_decision_before_its_quorum_is_caught(tmp_path):
    (original,) = PUBLIC.glob("synoptic-paxos/*/*-s58.txt")
    lines = original.read_text().splitlines(keepends=True)
    lines[3], lines[4] = lines[4], lines[3]
    (tmp_path / original.name).write_text("".join(lines))
    assert audit("synoptic-paxos", tmp_path) == (0, [("guard-failed", "p", 4)])


def test_a_commit_over_an_abort_vote_is_caught(tmp_path):
    (original,) = PUBLIC.glob("synoptic-2pc/*.log")
    (tmp_path / original.name).write_text(original.read_text().replace("tx_abort", "tx_commit", 3))
    assert audit("synoptic-2pc", tmp_path) == (99, [("guard-failed", "tm", 7)])
