"""Small sessions with known answers, through the command."""

import json
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.support.command import auditor
from tests.support.sessions import line

GROUPS = tomllib.loads(Path(__file__).with_name("cases.toml").read_text())
PROTOCOLS = GROUPS.pop("protocols")
CASES = {f"{group}.{name}": case for group, cases in GROUPS.items() for name, case in cases.items()}
START = datetime(2025, 3, 1, 9, 0, 0, 123_457, UTC)


def record(session, log, word, start):
    (role, _, instance), (word, _, seconds) = log.partition("/"), word.partition("@")
    time = seconds and (start + timedelta(seconds=float(seconds))).isoformat()
    fields = dict(zip(("action", "peer", "label"), line(word), strict=False))
    fields |= {"session": session, "participant": role, "instance": instance, "time": time}
    return json.dumps({name: value for name, value in fields.items() if value}) + "\n"


def audit(case, folder, start=START):
    """`goes_on` gives a log a line of another session at that time."""
    (folder / "protocol.scr").write_text(PROTOCOLS[case["protocol"]])
    (folder / "map.toml").write_text(case.get("map", ""))
    logs = {log: [record("s", log, it, start) for it in words.split()] for log, words in case["logs"].items()}
    for log, seconds in case.get("goes_on", {}).items():
        logs.setdefault(log, []).append(record("other", log, f"end@{seconds}", start))
    files = [folder / f"log{letter}.jsonl" for letter in "abcdef"[: len(logs)]]
    for file, records in zip(files, logs.values(), strict=True):
        file.write_text("".join(records))
    flags = [f"--{flag}={role}" for flag in ("unlogged", "lossy") for role in case.get(flag, ())]
    return auditor(
        "audit", folder / "protocol.scr", *files, "--map", folder / "map.toml", "--format=json", *flags
    )


def finding_of(outcome):
    findings = [it for it in json.loads(outcome.stdout)["findings"] if it["session"] == "s"]
    return (
        findings[0] | {"at": "{participant} {line}".format(**findings[0])}
        if findings
        else {"verdict": "conforming"}
    )


@pytest.mark.parametrize("name", CASES)
def test_case(name, tmp_path):
    found, expected = finding_of(audit(CASES[name], tmp_path)), CASES[name]["expect"]
    assert {field: found.get(field) or "" for field in expected} == expected


@pytest.mark.parametrize(("seconds", "verdict"), [(1, "conforming"), (2, "violation")])
def test_whole_seconds_prove_little(tmp_path, seconds, verdict):
    case = {
        "protocol": "own.scr",
        "unlogged": ["shop"],
        "logs": {"bank": f"?shop.charge@0 !shop.paid@{seconds}"},
    }
    assert finding_of(audit(case, tmp_path, START.replace(microsecond=0)))["verdict"] == verdict


def test_a_late_finding_says_where_the_time_went(tmp_path):
    assert finding_of(audit(CASES["late.the-time-went-to-the-database"], tmp_path))["message"] == (
        "bank sent paid to shop 3.2s after charge, over the limit of 2s; "
        "most of that it waited for db, and db took 2.9s"
    )


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("implied = ['ok']", "implied must list labels for each role"),
        ("implied = { db = 'ok' }", "db must be a list of names"),
        ("implied = { bd = ['ok'] }", "implied names bd, which is no role"),
        ("implied = { db = ['okay'] }", "implied lists okay for db, which neither sends nor reads"),
    ],
)
def test_a_mistake_in_implied_has_its_line(tmp_path, mapping, message):
    outcome = audit(CASES["open.a-step"] | {"map": f"\n{mapping}"}, tmp_path)
    assert outcome.status == 2
    assert message in " ".join(outcome.stderr.split())
    assert "map.toml:2" in outcome.stderr
