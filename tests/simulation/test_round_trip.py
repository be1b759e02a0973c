"""An audit of a simulated archive finds the listed faults, and nothing else."""

import csv

import pytest

import auditor
from auditor.protocol.load import load_protocol
from auditor.simulation.archive import FAULTS_FILE, write_archive
from auditor.simulation.sessions import SimulationOptions
from tests.support.runs import cases

FORMATS = ("csv", "tsv", "jsonl", "parquet")
AWKWARD = """
global protocol Awkward(role "a, b", role "007") {
  "GET /x?y=1;z"(n: int, s: str) from "a, b" to "007";
  choice at "007" { (bool) from "007" to "a, b"; } or { "NA"(real, str) from "007" to "a, b"; }
}
"""


def check_round_trip(text, folder, format_name, seed=0):
    folder.mkdir()
    path = folder / ("p.scr" if "global protocol" in text else "p.gt")
    path.write_text(text)
    plan = SimulationOptions(sessions=20, faulty_percent=40, seed=seed, skew_seconds=5, rounds=1.5)
    write_archive(load_protocol(path), plan, folder / "logs", format_name)
    with (folder / "logs" / FAULTS_FILE).open(newline="") as listing:
        faulty = {fault["session"] for fault in csv.DictReader(listing)}
    result = auditor.audit(path, folder / "logs")
    assert set(result.findings["session"]) == faulty, text
    assert len(result.sessions) == plan.sessions, text


def test_random_protocols(tmp_path):
    for case in cases(16):
        check_round_trip(case.text, tmp_path / str(case.seed), FORMATS[case.seed % 4], case.seed)


@pytest.mark.parametrize("format_name", FORMATS)
def test_names_that_need_quoting(tmp_path, format_name):
    check_round_trip(AWKWARD, tmp_path / "awkward", format_name)
