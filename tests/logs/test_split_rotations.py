"""A line that a container runtime split is joined though a rotation falls between its parts."""

import gzip
import json

import pytest

from auditor.logs.files import split_rotations
from tests.logs.test_changing_logs import event
from tests.logs.test_wrappers import cri, docker
from tests.support.shop import audit

pytestmark = pytest.mark.parametrize("wrap", [docker, cri])


def line(wrap, session, label="charge", stream="stdout", padding=0):
    return wrap(json.dumps({"note": "o" * padding} | event(session, label)), stream)


def outcome(folder, logs, *options):
    files = {name: "".join(lines).encode() for name, lines in logs.items()}
    files = {name: gzip.compress(it) if name.endswith(".gz") else it for name, it in files.items()}
    report = audit(folder, files, "--unlogged", "bank", *options, protocol="shop -> bank : charge . end")
    places = [(it["file"].rpartition("/")[2], it["line"]) for it in report["findings"] + report["damaged"]]
    return report["status"], report["summary"]["events"], places


@pytest.mark.parametrize("older", ["a.log.1", "a.log.1.gz"])
@pytest.mark.parametrize("cut", range(1, 8))
def test_a_rotation_may_fall_anywhere(tmp_path, wrap, older, cut):
    out, err = line(wrap, 2, padding=40_000), line(wrap, 3, stream="stderr", padding=20_000)
    lines = [*line(wrap, 1), out[0], err[0], out[1], err[1], out[2], *line(wrap, 4), *line(wrap, 5, "refund")]
    assert outcome(tmp_path, {older: lines[:cut], "a.log": lines[cut:]}) == (1, 5, [("a.log", 8 - cut)])


@pytest.mark.parametrize(("before", "after"), [(0, 1), (1, 0), (1, 1)])
def test_the_line_belongs_to_the_rotation_where_it_begins(tmp_path, wrap, before, after):
    first, rest = line(wrap, 2, "refund", padding=20_000)
    logs = {"a.log.1": line(wrap, 1) * before + [first], "a.log": [rest] + line(wrap, 3) * after}
    assert outcome(tmp_path, logs) == (1, 1 + before + after, [("a.log.1", 1 + before)])


def test_a_line_that_the_next_rotation_does_not_finish_is_damage(tmp_path, wrap):
    parts = line(wrap, 2, padding=40_000)
    logs = {"a.log.1": line(wrap, 1) + parts[:1], "a.log": parts[1:2] + line(wrap, 3, stream="stderr")}
    assert outcome(tmp_path, logs) == (3, 2, [("a.log.1", 2)])


def test_a_whole_line_is_not_lost_to_one_whose_rest_is_missing(tmp_path, wrap):
    logs = {"a.log.1": line(wrap, 1) + line(wrap, 2, padding=20_000)[:1]}
    logs["a.log"] = line(wrap, 3, "refund") + line(wrap, 4)
    assert outcome(tmp_path, logs) == (1, 3, [("a.log", 1), ("a.log.1", 2)])


def test_a_line_that_waited_is_read_once_its_log_is_rotated(tmp_path, wrap):
    first, rest = line(wrap, 2, padding=20_000)
    carry = "--carry", str(tmp_path / "state")
    assert outcome(tmp_path, {"a.log": [*line(wrap, 1), first]}, *carry)[0] == 0
    logs = {"a.log.1": [*line(wrap, 1), first], "a.log": [rest, *line(wrap, 3)]}
    assert outcome(tmp_path, logs, *carry) == (0, 3, [])


def test_a_rotation_that_begins_with_a_whole_line_costs_no_more_reading(tmp_path, monkeypatch, wrap):
    monkeypatch.delattr(split_rotations, "_unfinished_streams")
    assert outcome(tmp_path, {"a.log.1": line(wrap, 1), "a.log": line(wrap, 2) + line(wrap, 3)}) == (0, 3, [])
