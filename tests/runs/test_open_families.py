"""Families that each session names, through the whole pipeline."""

import json
from pathlib import Path

import pytest

from tests.support.command import auditor

PROTOCOL = """global protocol Vote(role tm, role db[SIZE]) {
  par for d in db { prepare() from tm to d; yes() from d to tm; }
  commit() from tm to db;
}"""
ROWS = [("tm", "db", "prepare"), ("db[0]", "tm", "yes"), ("db[1]", "tm", "yes"), ("tm", "db", "commit")]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def audit(name, rows, *options, size="", first=0):
    Path("vote.scr").write_text(PROTOCOL.replace("SIZE", size))
    lines = (f"2025-03-01T09:00:0{n}Z,s,{','.join(row)}\n" for n, row in enumerate(rows, first))
    Path(name).write_text("time,session,from,to,label\n" + "".join(lines))
    outcome = auditor("audit", "vote.scr", name, "--format=json", *options)
    return outcome.status, json.loads(outcome.stdout)["summary"]


@pytest.mark.parametrize("size", ["", "2"])
@pytest.mark.parametrize("options", [[], ["--unlogged=db"], ["--sends-only=db"]])
def test_a_row_may_be_to_the_whole_family(size, options):
    status, summary = audit("all.csv", ROWS, *options, size=size)
    assert (status, summary["conforming"], summary["damaged_lines"]) == (0, 1, 0)


def test_members_are_carried_to_the_next_run():
    _, first = audit("one.csv", ROWS[:3], "--carry=state")
    status, second = audit("two.csv", ROWS[3:], "--carry=state", first=3)
    assert (first["incomplete"], first["carried_sessions"]) == (1, 1)
    assert (status, second["conforming"], second["events"]) == (0, 1, 12)
