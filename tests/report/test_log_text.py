"""Text from a log stays text in every output."""

import csv
import json
from html.parser import HTMLParser
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from junitparser import JUnitXml
from prometheus_client.parser import text_string_to_metric_families

from auditor.replay.semantics.session import Line
from tests.support.command import auditor
from tests.support.reports import write_inputs

pytestmark = pytest.mark.usefixtures("scratch_folder")

HOSTILE = '=1+1 [red]x[/] \x1b]0;t\x07\x9b\u202e </pre><script>alert(1)</script> ]]> & "q" \\ \x00\uffff\nend'
FILES = ("--html", "r.html", "--junit", "r.xml", "--metrics", "r.prom", "--findings", "f.csv")


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.text = [], ""
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.names.append(tag)

    def handle_data(self, data):
        self.text += data


def is_inert(text):
    return text.replace("\n", "").isprintable()


@pytest.fixture
def inputs():
    """The label is also a session, a peer and, through the protocol, a role."""
    role = json.dumps(HOSTILE)
    sessions = {HOSTILE: {"a": [Line("send", "b", HOSTILE)]}, "2": {"a": [Line("send", HOSTILE, "x")]}}
    sessions["3"] = {"a": "!b.x", "b": "?a.x"}
    return write_inputs(f"a -> b : x . {role} -> b : y . end", sessions)


def test_on_a_terminal(inputs):
    report = auditor("audit", *inputs)
    story = auditor("explain", *inputs, "--session", HOSTILE, "--steps")
    as_json = auditor("audit", *inputs, "--format", "json")
    for outcome in (report, story, as_json):
        assert outcome.status == 1
        assert "[red]x[/]" in outcome.stdout
        assert is_inert(outcome.stdout + outcome.stderr)
    assert HOSTILE in [it["label"] for it in json.loads(as_json.stdout)["findings"]]


def test_in_files(inputs):
    assert auditor("audit", *inputs, *FILES).status == 1
    page = Tags(Path("r.html").read_text("utf-8"))
    assert page.names.count("script") == 1
    assert "<script>alert(1)</script>" in page.text
    assert is_inert(page.text)

    (suite,) = JUnitXml.fromfile("r.xml")
    assert any("</pre><script>alert(1)</script> ]]> &" in it.message for case in suite for it in case.result)

    families = text_string_to_metric_families(Path("r.prom").read_text("utf-8"))
    assert HOSTILE in [it.labels.get("waiting_on") for family in families for it in family.samples]

    with Path("f.csv").open(newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert f"'{HOSTILE}" in cells
    assert not any(cell.startswith("=") for cell in cells)

    auditor("audit", *inputs, "--findings", "f.parquet")
    assert HOSTILE in pq.read_table("f.parquet")["label"].to_pylist()
