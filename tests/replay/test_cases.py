import tomllib
from pathlib import Path

import pytest

from tests.support.sessions import outcome_of

GROUPS = tomllib.loads(Path(__file__).with_name("cases.toml").read_text())
PROTOCOLS = GROUPS.pop("protocols")
CASES = {f"{group}.{name}": case for group, cases in GROUPS.items() for name, case in cases.items()}


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    case = CASES[name]
    outcome = outcome_of(
        PROTOCOLS[case["protocol"]],
        case["logs"],
        unlogged=case.get("unlogged", ()),
        lossy=case.get("lossy", ()),
        sends_only=case.get("sends-only", ()),
        **tomllib.loads(case.get("map", "")),
    )
    got = {"verdict": outcome.verdict}
    if finding := outcome.finding:
        got |= {"kind": finding.kind, "blamed": finding.blamed or "", "waiting_on": finding.waiting_on or ""}
        got |= {
            "message": finding.message,
            "at": finding.line and f"{finding.line.role} {finding.line.number + 1}",
        }
    assert {field: got.get(field) for field in case["expect"]} == case["expect"]
