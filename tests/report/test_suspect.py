"""A session in which a role gave up, in every output."""

import csv
import json
from pathlib import Path

import pytest

from auditor import audit
from tests.support.command import auditor

PROTOCOL = """global protocol Jobs(role api, role queue, role worker) {
  job() from api to queue; job() from queue to worker; done() from worker to queue; done() from queue to api;
}"""
HEADER = "time,session,participant,action,peer,label\n"
FIRST = "2025-03-01T09:00:00Z,1,api,send,queue,job\n2025-03-01T09:00:04Z,1,api,giveup,queue,waiting\n"
SECOND = "2025-03-01T09:00:05Z,1,worker,recv,queue,job\n2025-03-01T09:00:11Z,1,worker,send,queue,done\n"
INPUTS = "jobs.scr", "log.csv", "--unlogged", "queue"
MESSAGE = "api gave up on queue while still waiting for done from queue"


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("jobs.scr").write_text(PROTOCOL)
    Path("log.csv").write_text(HEADER + FIRST + SECOND)


@pytest.mark.parametrize("command", [["audit"], ["explain", "--session", "1", "--steps"]])
def test_the_terminal(command):
    done = auditor(*command, *INPUTS, columns=120)
    assert (done.status, done.stderr) == (1, "")
    assert f"violation[gave-up]: worker is the suspect: {MESSAGE}\n" in done.stdout
    assert "suspect     worker, which took 6 s of its own" in done.stdout
    assert not any(f"{heading}  " in done.stdout for heading in ("repair", "note", "names"))


def test_the_files():
    files = "--findings", "f.csv", "--junit", "j.xml", "--metrics", "m.prom", "--html", "p.html"
    report = json.loads(auditor("audit", *INPUTS, *files, "--format", "json").stdout)
    (row,) = csv.DictReader(Path("f.csv").read_text().splitlines())
    for fields in (*report["problems"], *report["findings"], row):
        assert (fields["suspect"], fields["protocol_name"]) == ("worker", "Jobs")
    assert 'name="gave-up: suspect worker, waiting on queue"' in Path("j.xml").read_text()
    assert 'waiting_on="queue",suspect="worker"' in Path("m.prom").read_text()
    assert f"worker is the suspect: {MESSAGE}</h2>" in Path("p.html").read_text()


def test_the_library():
    result = audit("jobs.scr", "log.csv", unlogged="queue")
    assert result.sessions["suspect"][0] == "worker"
    assert list(result.findings.loc[0, ["suspect", "protocol_name"]]) == ["worker", "Jobs"]


def test_it_can_be_allowed():
    assert [auditor("audit", *INPUTS, "--allow", kind).status for kind in ("gave-up", "late")] == [0, 1]


def test_redaction_hides_the_reason_and_leaves_the_message():
    (finding,) = json.loads(auditor("audit", *INPUTS, "--redact", "--format", "json").stdout)["findings"]
    assert (finding["label"], finding["message"]) == ("(redacted-1)", MESSAGE)


def test_a_carried_giveup_meets_the_lines_of_the_next_run():
    suspects = []
    for lines in (FIRST, FIRST + SECOND):
        Path("log.csv").write_text(HEADER + lines)
        done = auditor("audit", *INPUTS, "--carry", "open.carry", "--format", "json")
        suspects += [(it["kind"], it["suspect"]) for it in json.loads(done.stdout)["findings"]]
    assert suspects == [("gave-up", "queue"), ("gave-up", "worker")]
