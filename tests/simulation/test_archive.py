"""The files that `auditor simulate` writes."""

import csv
import json
import re
from datetime import datetime, timedelta
from itertools import pairwise

import pyarrow.parquet as pq
import pytest

from auditor.cli.main import run
from auditor.simulation import sessions, timeline
from auditor.simulation.archive import FAULTS_FILE, file_stems

LOGIN = """
rec X . server -> client {
  login . client -> auth : pwd<str> . auth -> server { yes<int> . X, no . X },
  quit . end
}
"""
ROLES = ("server", "client", "auth")
FORMATS = ("csv", "tsv", "jsonl", "parquet")


@pytest.fixture
def simulate(tmp_path):
    def simulate(options="", out="out", protocol=LOGIN, status=0):
        (tmp_path / "p.gt").write_text(protocol)
        arguments = ["simulate", str(tmp_path / "p.gt"), "--out", str(tmp_path / out), *options.split()]
        assert run(arguments) == status
        return tmp_path / out

    return simulate


@pytest.fixture
def small_batches(monkeypatch):
    """Sends a small archive down the paths of a huge one."""
    monkeypatch.setattr(timeline, "BATCH_EVENTS", 100)
    monkeypatch.setattr(sessions, "POOL_RUNS", 30)


def table(path):
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pylist()
    with path.open(newline="") as file:
        if path.suffix == ".jsonl":
            return [json.loads(line) for line in file]
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def events(folder, format_name="csv"):
    return [row for role in ROLES for row in table(folder / f"{role}.{format_name}")]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_seed_decides_every_byte(simulate):
    first = contents(simulate("--faulty 30 --skew 2 --seed 7", "first"))
    assert contents(simulate("--faulty 30 --skew 2 --seed 7", "again")) == first
    assert contents(simulate("--faulty 30 --skew 2 --seed 8", "other")) != first


@pytest.mark.parametrize("format_name", FORMATS[1:])
def test_every_format_holds_the_same_events(simulate, format_name):
    def plain(row):
        row = {key: str(value) for key, value in row.items() if value not in (None, "")}
        return row | {"time": datetime.fromisoformat(row["time"])}

    found = events(simulate(f"--faulty 50 --format {format_name}", "other"), format_name)
    assert list(map(plain, found)) == list(map(plain, events(simulate("--faulty 50"))))


def test_sessions_interleave_and_each_log_is_in_order_of_time(simulate, small_batches, capsys):
    out = simulate("--sessions 200 --skew 5")
    assert f"events    {len(events(out)):,}\n" in capsys.readouterr().out
    for role in ROLES:
        rows = table(out / f"{role}.csv")
        ids = {row["session"] for row in rows}
        assert len(ids) == 200
        assert all(re.fullmatch("[0-9a-f]{32}", session) for session in ids)
        assert all(one["time"] <= other["time"] for one, other in pairwise(rows))
        assert sum(one["session"] != other["session"] for one, other in pairwise(rows)) > 400


def test_skew_moves_each_clock_by_one_amount_within_the_bound(simulate):
    pairs = zip(events(simulate("", "true")), events(simulate("--skew 60", "skewed")), strict=True)
    shifts = {datetime.fromisoformat(b["time"]) - datetime.fromisoformat(a["time"]) for a, b in pairs}
    assert len(shifts) == len(ROLES)
    assert max(shifts) - min(shifts) <= timedelta(seconds=60)


@pytest.mark.parametrize(("percent", "count"), [(0, 0), (0.01, 1), (30, 60), (100, 200)])
def test_the_share_of_faulty_sessions_is_exact(simulate, percent, count):
    faults = table(simulate(f"--sessions 200 --faulty {percent}") / FAULTS_FILE)
    assert len({fault["session"] for fault in faults}) == len(faults) == count


@pytest.mark.parametrize(("format_name", "header_lines"), [("csv", 1), ("jsonl", 0), ("parquet", 0)])
def test_a_fault_is_listed_at_its_line(simulate, small_batches, format_name, header_lines):
    out = simulate(f"--sessions 100 --faulty 50 --format {format_name}")
    relabelled = [fault for fault in table(out / FAULTS_FILE) if fault["fault"] == "relabelled"]
    assert relabelled
    for fault in relabelled:
        row = table(out / fault["file"])[int(fault["line"]) - 1 - header_lines]
        assert row["session"] == fault["session"]
        assert fault["detail"].startswith(f"sent {row['label']} to {row['peer']}")


def test_distinct_sessions_all_differ(simulate, small_batches):
    stories = {}
    for row in events(simulate("--sessions 100 --rounds 6 --distinct")):
        stories.setdefault(row["session"], []).append((row["participant"], row["action"], row["label"]))
    assert len(set(map(tuple, stories.values()))) == 100


def test_too_few_distinct_sessions_is_an_error_that_leaves_no_file(simulate, capsys):
    assert contents(simulate("--distinct", protocol="a -> b : x . end", status=2)) == {}
    assert "ran out of sessions that differ after 1" in capsys.readouterr().err


def test_a_real_log_is_never_overwritten(simulate, tmp_path, capsys):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/auth.csv").write_text("precious")
    assert contents(simulate(status=2)) == {"auth.csv": b"precious"}
    assert "no simulation wrote it" in capsys.readouterr().err


def test_logs_of_an_earlier_simulation_are_kept_out_of_the_suggested_audit(simulate, capsys):
    out = simulate()
    assert capsys.readouterr().out.endswith(f" {out}\n")
    simulate("--format jsonl")
    printed = capsys.readouterr()
    assert "also holds auth.csv" in printed.err
    assert printed.out.split()[-3:] == [str(out / f"{role}.jsonl") for role in ROLES]


@pytest.mark.parametrize(
    "option", ["--sessions 0", "--faulty 101", "--faulty nan", "--skew -1", "--rounds inf"]
)
def test_a_senseless_number_is_refused(simulate, option):
    assert not simulate(option, status=2).exists()


def test_any_role_gets_a_safe_file_name_of_its_own():
    roles = ["rm[0]", "../up", "Shop", "shop", "nul", "日本"]
    assert file_stems(roles) == ["rm-0", "up", "Shop", "shop_2", "nul_2", "role"]
