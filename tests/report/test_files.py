"""The files for scheduled jobs, each read by a real parser."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pyarrow.parquet as pq
import pytest
from junitparser import JUnitXml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.command import auditor
from tests.support.reports import GOOD, PING, STALLED, WRONG_LABEL, audit, write_inputs

pytestmark = pytest.mark.usefixtures("scratch_folder")

MIXED = {"1": GOOD, "2": WRONG_LABEL, "3": WRONG_LABEL, "4": STALLED}
VERDICT_FILES = ("--junit", "r.xml", "--metrics", "r.prom")


def junit():
    (suite,) = JUnitXml.fromfile("r.xml")
    return {case.name: [type(it).__name__ for it in case.result] for case in suite}


def metrics():
    families = text_string_to_metric_families(Path("r.prom").read_text("utf-8"))
    samples = [it for family in families for it in family.samples]
    assert {it.labels.pop("audit") for it in samples} == {"r"}
    return {(it.name, *it.labels.values()): it.value for it in samples}


def test_junit_has_a_failure_for_each_problem():
    audit(PING, MIXED, *VERDICT_FILES)
    assert junit() == {
        "conforming sessions": [],
        "wrong-label at p.gt:1:22: blamed b": ["Failure"],
        "stalled: waiting on b": ["Failure"],
    }


@pytest.mark.parametrize(
    ("allowed", "status"),
    [
        ([], 1),
        (["wrong-label=49%", "incomplete", "damaged"], 1),
        (["wrong-label", "damaged"], 3),
        (["wrong-label", "incomplete"], 3),
        (["wrong-label", "incomplete=24%", "damaged"], 3),
        (["wrong-label=50%", "stalled=25%", "damaged"], 0),
    ],
)
def test_junit_fails_exactly_when_the_exit_status_does(allowed, status):
    inputs = write_inputs(PING, MIXED)
    Path("logs/c.jsonl").write_text(
        '{"session": "1", "participant": "c", "action": "end"}\n{"session": "9", "pa'
    )
    assert auditor("audit", *inputs, *VERDICT_FILES, *(f"--allow={it}" for it in allowed)).status == status
    assert (["Failure"] in junit().values()) == bool(status)
    assert metrics()["auditor_exit_status",] == status


def test_a_session_that_is_still_open_is_provisional_in_every_output():
    outputs = *VERDICT_FILES, "--findings", "f.csv", "--html", "r.html", "--carry", "open.carry"
    outcome = audit(PING, {"1": STALLED}, *outputs)
    assert outcome.status == 0
    assert "1 provisional" in outcome.stdout
    assert "1 provisional" in Path("r.html").read_text("utf-8")
    assert junit() == {"stalled: waiting on b": ["Skipped"]}
    assert metrics()["auditor_provisional_findings", "p"] == 1
    assert next(csv.DictReader(Path("f.csv").read_text().splitlines()))["provisional"] == "true"
    report = json.loads(audit(PING, {"1": STALLED}, "--carry", "other.carry", "--format", "json").stdout)
    assert report["findings"][0]["provisional"] is True


def test_metrics_count_sessions_by_verdict():
    audit(PING, MIXED, *VERDICT_FILES)
    counts = [metrics()["auditor_sessions", "p", it] for it in ("conforming", "incomplete", "violation")]
    assert counts == [1, 1, 2]
    assert metrics()["auditor_findings", "p", "wrong-label", "b", "", "b"] == 2


@pytest.mark.parametrize("sessions", [MIXED, {"1": GOOD}])
def test_the_findings_table_holds_what_json_does(sessions):
    expected = json.loads(audit(PING, sessions, "--format", "json", "--findings", "f.csv").stdout)["findings"]
    audit(PING, sessions, "--findings", "f.parquet")
    rows, table = csv.DictReader(Path("f.csv").read_text().splitlines()), pq.read_table("f.parquet")
    assert rows.fieldnames == table.column_names
    numbered = zip(expected, [1, 1, 2], strict=False)
    expected = [it | {"expected": "; ".join(it["expected"]), "problem": number} for it, number in numbered]
    assert table.to_pylist() == expected
    assert list(rows) == [{key: "" if it is None else str(it) for key, it in row.items()} for row in expected]


@pytest.mark.parametrize(
    ("option", "path", "reason"),
    [
        ("--html", "nowhere/r.html", "cannot write this file"),
        ("--junit", "sample_logs", "it is a folder"),
        ("--findings", "f.xlsx", "end it in .parquet or .csv"),
    ],
)
def test_a_bad_path_is_refused_before_the_audit_begins(option, path, reason):
    outcome = auditor("audit", "absent.gt", "absent.csv", option, path)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert reason in outcome.stderr


@pytest.mark.parametrize("target", ["p.gt", "map.toml", "logs/a.jsonl", "link", "logs/../logs/b.jsonl"])
def test_no_output_overwrites_an_input(target):
    inputs = write_inputs(PING, MIXED)
    Path("map.toml").write_text("ignore = []")
    Path("link").symlink_to("logs/a.jsonl")
    before = Path(target).read_bytes()
    outcome = auditor("audit", *inputs, "--map", "map.toml", "--junit", target)
    assert (outcome.status, Path(target).read_bytes()) == (2, before)
    assert "would overwrite an input" in outcome.stderr


def test_two_outputs_cannot_share_a_file():
    assert "name the same file" in audit(PING, MIXED, "--junit", "r", "--metrics", "./r").stderr


def test_reports_in_the_folder_of_logs_are_replaced_by_the_next_run():
    outputs = "--junit", "logs/r.xml", "--metrics", "logs/r.prom", "--html", "logs/r.html"
    assert [audit(PING, {"1": GOOD}, *outputs).status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("options", [(), ("--allow", "incomplete"), ("--map", "<absent>.toml")])
def test_junit_has_only_what_the_xunit_plugin_of_jenkins_accepts(options):
    counts, outcome = {"tests", "failures", "errors"}, (set(), {"type", "message"}, set())
    # For each element: the attributes that it needs, those that it may also have, and its possible children.
    rules = {
        "testsuites": (set(), {"name", *counts}, {"testsuite"}),
        "testsuite": ({"name", *counts}, {"skipped"}, {"testcase", "system-out"}),
        "testcase": ({"name"}, {"classname"}, {"failure", "error", "skipped"}),
        "system-out": (set(), set(), set()),
    } | dict.fromkeys(("failure", "error", "skipped"), outcome)
    audit(PING, MIXED, *VERDICT_FILES, *options)
    root = ElementTree.parse("r.xml").getroot()
    assert root.tag == "testsuites" and int(root.get("tests")) == len(root.findall("*/testcase"))
    for element in root.iter():
        needed, optional, children = rules[element.tag]
        assert needed <= set(element.attrib) <= needed | optional
        assert {child.tag for child in element} <= children


@pytest.mark.parametrize("trouble", [(), ("--map", "absent.toml"), ("--mistyped",)])
def test_audits_that_share_a_folder_share_no_series(trouble):
    series, helps = [], set()
    for name in ("orders.prom", "orders.eu.prom", 'the "other".prom.4711'):
        audit(PING, MIXED, "--metrics", name, *trouble)
        for family in text_string_to_metric_families(Path(name).read_text("utf-8")):
            series += [(it.name, *sorted(it.labels.items())) for it in family.samples]
            helps.add((family.name, family.documentation))
    assert len(set(series)) == len(series) and len(dict(helps)) == len(helps)
    assert [labels for name, *labels in series if name == "auditor_exit_status"] == [
        [("audit", it)] for it in ("orders", "orders.eu", 'the "other"')
    ]
