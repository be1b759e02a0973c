"""Other people's protocols: the tests and demos of Scribble's Java tool, and RelaMon's examples."""

import json
import os
from pathlib import Path

import pytest

from tests.support.command import auditor

PUBLIC = Path(os.environ.get("AUDITOR_PUBLIC_DATA", ""))

pytestmark = pytest.mark.skipif(
    not os.environ.get("AUDITOR_PUBLIC_DATA"), reason="AUDITOR_PUBLIC_DATA is not set"
)


def errors_of(paths):
    errors = {}
    for path in paths:
        outcome = auditor("check", path, "--format", "json")
        found = json.loads(outcome.stdout)["errors"]
        assert outcome.status == (2 if found else 0), path
        assert all(error["line"] and error["column"] and error["fix"] for error in found), path
        if found:
            errors[path] = found[0]["message"]
    return errors


def listed():
    folder = PUBLIC / "scribble"
    return {folder / line for line in (folder / "should-load.txt").read_text().splitlines()}


def test_scribble_within_the_language_loads():
    assert len(listed()) == 239
    assert errors_of(listed()) == {}


def test_other_scribble_loads_or_is_refused_clearly():
    others = set(PUBLIC.glob("scribble/**/*.scr")) - listed()
    assert (len(others), len(errors_of(others))) == (40, 30)


def test_relamon_loads_but_for_one_unfinished_file():
    paths = list(PUBLIC.glob("relamon/*/*"))
    assert len(paths) == 29
    assert [path.name for path in errors_of(paths)] == ["19.go-fish.gt"]
