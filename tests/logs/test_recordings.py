"""The recordings of real programs, read unedited through their mappings."""

import json
from collections import Counter

import pytest

from tests.support.command import auditor
from tests.support.paths import SAMPLES


def audit(system, mapping, *logs):
    (protocol,) = (SAMPLES / system).glob("protocol.*")
    paths = (SAMPLES / system / log for log in logs)
    outcome = auditor("audit", protocol, *paths, "--map", SAMPLES / system / mapping, "--format", "json")
    return json.loads(outcome.stdout)


@pytest.mark.parametrize(
    ("system", "mapping", "logs", "conforming", "findings"),
    [
        ("mqtt", "map.toml", "good", 20, {}),
        ("mqtt", "map.toml", "rotated", 3, {}),
        ("mqtt", "map.toml", "keepalive", 1, {}),
        ("mqtt", "map.toml", "sub-killed", 0, {("undelivered", None, "sub"): 1}),
        ("mqtt", "map.toml", "broken", 0, {("out-of-turn", "sub", "pub"): 1}),
        ("proxy", "map.toml", "good", 3, {}),
        ("proxy", "map.toml", "broken", 4, {("undelivered", None, "backend"): 1}),
        ("sip", "map.toml", "good", 40, {}),
        ("sip", "map.toml", "broken", 7, {("out-of-turn", "uac", "uas"): 23}),
        ("sip", "map-resends.toml", "broken", 7, {("undelivered", None, "uas"): 23}),
    ],
)
def test_each_recording_shows_what_happened(system, mapping, logs, conforming, findings):
    report = audit(system, mapping, logs)
    assert (report["summary"]["conforming"], report["summary"]["damaged_lines"]) == (conforming, 0)
    assert Counter((it["kind"], it["blamed"], it["waiting_on"]) for it in report["findings"]) == findings


def test_losing_the_oldest_rotation_is_no_violation():
    summary = audit("mqtt", "map.toml", "rotated/*.log", "rotated/broker.log.1")["summary"]
    assert (summary["violation"], summary["conforming"], summary["sessions"]) == (0, 1, 3)
