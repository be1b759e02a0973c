import subprocess
import sys

import pytest

from tests.support.command import auditor
from tests.support.logs import HEADER, read

MAPPING = r"""ignore = ["PING"]
[[source]]
[[source.rule]]
line = '^(?P<time>\d+) (?P<action>sent|got) (?P<label>\S+)?'
[[source.rule]]
line = 'closed'
action = "end"
"""
LOG = """up on port 80
1700000000 sent HI
1700000001 got PING
up on port 443
1700000002 got ?
1700000003 got  x
"""
TYPED = '{"participant":"a","action":"send","label":"=1+1","payload":"7","time":1700000000123456789}\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "map.toml").write_text(MAPPING)
    (tmp_path / "app.log").write_text(LOG)
    return tmp_path


def test_it_shows_the_events_and_the_fate_of_every_line():
    status, stdout, _ = auditor("events", ".", "--map", "map.toml", "--limit", "1")
    assert status == 3
    assert stdout == (
        """
app.log
  line  time                  session  participant  action  label
     2  2023-11-14T22:13:20Z  -        app          send    HI
  ... and 1 more (--limit shows more)

Files
  lines  audited  skipped  ignored  damaged  file
      6        2        2        1        1  app.log (text, one session)

Rules
  lines  rule
      4  map.toml:3
      0  map.toml:5

Skipped lines, by shape
  2  up on port #
     as at app.log:1

Damaged lines
  app.log:6: the event has no label
    1700000003 got  x

Files left out
  map.toml: a mapping
"""
    )


@pytest.mark.parametrize("log", ["app.log", "."])
def test_with_no_mapping_it_shows_what_text_looks_like(log):
    status, stdout, stderr = auditor("events", log)
    assert (status, "2  up on port #" in stdout, "--map" in stderr) == (2, True, True)


def test_a_header_alone_holds_no_events_and_nothing_is_saved(folder):
    status, _, stderr = auditor("events", "-", "--out", "events.csv", stdin=HEADER)
    assert (status, "no events" in stderr, len(list(folder.iterdir()))) == (2, True, 2)


def test_text_from_a_log_cannot_act_on_the_terminal():
    stdout = auditor("events", "-", stdin=HEADER + "s,a,send,b,\x1b]0;x\x07[red]\n\x1b[2J,\n").stdout
    assert "\\x1b]0;x\\x07[red]" in stdout
    assert "\x1b" not in stdout


def test_parquet_is_saved_exactly(folder):
    assert auditor("events", "-", "--out", "events.parquet", stdin=TYPED).status == 0
    assert read(folder, (folder / "events.parquet").read_bytes()).rows == read(folder, TYPED).rows


def test_csv_is_saved_with_no_formula_in_it(folder):
    assert auditor("events", "-", "--out", "events.csv", stdin=TYPED).status == 0
    (row,) = read(folder, (folder / "events.csv").read_bytes()).rows
    assert (row["session"], row["label"], row["payload"], row["time"]) == (
        "-",
        "'=1+1",
        "7",
        1700000000123456789,
    )


def test_a_log_is_never_saved_over(folder):
    (folder / "a.csv").write_text(HEADER + "s,a,end,,\n")
    assert auditor("events", "a.csv", "--out", "a.csv").status == 2
    assert (folder / "a.csv").read_text() == HEADER + "s,a,end,,\n"


def test_reading_does_not_import_pandas(folder):
    (folder / "a.jsonl").write_text(TYPED + "{torn\n")
    (folder / "b.csv").write_text('from,to,label,time\na, "b",x,5 Mar 2024 10:00\n')
    (folder / "map.toml").write_text(MAPPING.replace("[[source]]", "[[source]]\npath = 'log'"))
    script = (
        "import sys; from auditor.cli.main import run;"
        "run(['events', '.', '--map', 'map.toml', '--out', 'c.parquet']);"
        "print(run(['events', 'c.parquet']), 'pandas' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("0 False\n")
