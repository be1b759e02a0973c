"""Transcripts of `auditor check`."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import auditor
from tests.support.paths import SAMPLES

CHAIN = """user -> gateway {
  buy . gateway -> orders : place . orders -> db : insert . end,
  look . end
}"""
SEVERAL = """global protocol Good(role a, role w[N]) { do Ask<hi()>(a, w); }
global protocol Bad(role a, role b) { hi() from a to c; }
aux global protocol Ask<sig M>(role a, role w[N]) { M from a to w; }
"""


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(file, text, *options):
        Path(file).write_text(text)
        return auditor("check", file, *options)

    return run


def test_well_formed(check):
    assert check("p.gt", "a -> b : hi . end") == (
        0,
        "p.gt is valid and well-formed\n  roles     a, b\n  messages  1\n",
        "",
    )


def test_not_well_formed_names_the_pair_and_the_choice(check):
    expected = """\
p.gt is valid, but not well-formed
  roles     user, gateway, orders, db
  messages  4

What passes between orders and db depends on whether user sends buy or look to
gateway, but neither of the two takes part in that choice.
  --> p.gt:2:3
    2 |   buy . gateway -> orders : place . orders -> db : insert . end,
      |   ^

This protocol can be audited as it is, because an audit sees every role's log.
To make it well-formed, give such a pair the same messages in every branch, up
to a later choice that one of the two makes or receives.
"""
    assert check("p.gt", CHAIN) == (0, expected, "")


def test_json(check):
    outcome = check("p.gt", CHAIN, "--format", "json")
    choice = {"pairs": [["orders", "db"]], "chooser": "user", "labels": ["buy", "look"]}
    protocol = {"name": "p", "file": "p.gt", "line": 1, "column": 1, "messages": 4, "well_formed": False}
    protocol["roles"] = ["user", "gateway", "orders", "db"]
    protocol["foreign_dependencies"] = [choice | {"file": "p.gt", "line": 2, "column": 3}]
    assert outcome.status == 0
    assert json.loads(outcome.stdout) == {
        "schema": 1,
        "valid": True,
        "protocols": [protocol | {"extended": None}],
        "audited_together": [],
        "errors": [],
        "warnings": [],
    }


def test_an_invalid_protocol(check):
    expected = """\
error: Y is unbound: no loop around it has that name
  --> p.gt:1:23
    1 | rec X . a -> b : hi . Y
      |                       ^
  fix: use one of: X
"""
    assert check("p.gt", "rec X . a -> b : hi . Y") == (2, "", expected)
    outcome = auditor("check", "p.gt", "--format", "json")
    document = json.loads(outcome.stdout)
    assert (outcome.status, outcome.stderr, document["valid"]) == (2, expected, False)
    assert [(error["line"], error["column"]) for error in document["errors"]] == [(1, 23)]


def test_every_protocol_is_checked_unless_one_is_picked(check):
    good = "Good in p.scr is valid and well-formed\n  roles     a, w[0] to w[3]\n  messages  4\n"
    status, stdout, stderr = check("p.scr", SEVERAL, "--param", "N=4")
    assert (status, stdout) == (2, good)
    assert stderr.startswith("error: Bad has no role c\n  --> p.scr:2:54\n")
    assert auditor("check", "p.scr", "--param", "N=4", "--protocol", "Good") == (0, good, "")


def test_what_nothing_calls_does_not_pass_in_silence(check):
    assert check("p.scr", "aux protocol Q(role a) { hi() from a to a; }").status == 2
    status, _, stderr = check("p.scr", "protocol Q<sig M>(role a) { M from a to a; }")
    assert status == 0
    assert stderr.startswith("warning: nothing here calls Q, so only its syntax is checked\n  --> p.scr:1:10")


def test_warnings_go_to_standard_error(check):
    text = "protocol P(role a, role b) {\nrec X { hi() from a to b; continue X; }\nbye() from a to b;\n}"
    expected = """\
warning: this statement is never reached, so it is no part of the protocol
  --> p.scr:3:1
    3 | bye() from a to b;
      | ^
"""
    status, _, stderr = check("p.scr", text)
    assert (status, stderr) == (0, expected)


def test_many_pairs_are_summed_up(check):
    text = """protocol P(role a, role b, role c, role w[50]) {
      choice at a { x() from a to b; m() from c to w; } or { y() from a to b; } }"""
    stdout = " ".join(check("p.scr", text).stdout.split())
    assert "between c and w[0] depends" in stdout
    assert "(c, w[9]), 40 more." in stdout


def test_names_cannot_drive_the_terminal(check):
    stdout = check("p.gt", CHAIN.replace("db", '"\\u001b[2J\\u202e"').replace("buy", '"\x1b[31m"')).stdout
    assert "not well-formed" in stdout
    assert stdout.replace("\n", "").isprintable()


@pytest.mark.parametrize("name", ["authorization", "atm", "weather", "commit", "checkout"])
def test_the_samples_are_well_formed(name):
    (path,) = (SAMPLES / name).glob("protocol.*")
    status, stdout, stderr = auditor("check", path)
    assert (status, stderr) == (0, "")
    assert "is valid and well-formed" in stdout


def test_no_heavy_library_is_imported():
    script = """import sys; from auditor.cli.main import run
statuses = [run([command, sys.argv[1]]) for command in ("check", "show")]
print(statuses, {"numba", "numpy", "pandas", "pyarrow"} & set(sys.modules), file=sys.stderr)"""
    command = [sys.executable, "-c", script, SAMPLES / "commit/protocol.scr"]
    assert subprocess.run(command, capture_output=True, text=True).stderr == "[0, 0] set()\n"


EXTENDED = """global protocol P(role a, role db[]) {
  optional { go() from a to db; }
  saved() at a;
}"""


def test_an_extended_protocol_names_its_forms(check):
    expected = """\
P in p.scr is valid
  roles     a, db[]
  messages  1, with one member in each family that has no size
  steps     1
  extended  by a family with no size, `optional` and a step

Well-formedness does not apply to an extended protocol. It has no monitors: an
audit looks for a run of it that fits the logs.
"""
    assert check("p.scr", EXTENDED) == (0, expected, "")


def test_an_extended_protocol_has_null_for_well_formedness(check):
    (found,) = json.loads(check("p.scr", EXTENDED, "--format", "json").stdout)["protocols"]
    forms = [(it["form"], it["line"]) for it in found["extended"].pop("forms")]
    assert forms == [("a family with no size", 1), ("optional", 2), ("a step", 3)]
    assert found["extended"] == {"steps": 1, "open_families": ["db"]}
    assert (found["roles"], found["messages"]) == (["a"], 1)
    assert (found["well_formed"], found["foreign_dependencies"]) == (None, None)


def test_protocols_are_also_checked_together(check):
    text = "protocol A(role a, role w) { m() from a to w; }\nprotocol B(role a, role w) { n() from a to w; }"
    assert check("p.scr", text).stdout.endswith("each session may follow A or B.\n")
    assert json.loads(check("p.scr", text, "--format", "json").stdout)["audited_together"] == ["A", "B"]
    clashing = text.replace("B(role a, role w)", "B(role a, role w[2])")
    status, _, stderr = check("p.scr", clashing)
    assert status == 2
    assert stderr.startswith("error: w is declared in another way")
    assert check("p.scr", clashing, "--protocol", "B").status == 0
    assert check("p.scr", clashing.replace("protocol", "aux protocol")).status == 0


@pytest.mark.parametrize(
    ("block", "advice"),
    [
        ("repeat 1", "write `repeat 1..`"),
        ("repeat 1..1", "write `repeat 1..`"),
        ("choice", "write `optional`"),
    ],
)
def test_a_block_that_always_happens_once_gets_a_warning(check, block, advice):
    status, _, stderr = check("p.scr", f"protocol P(role a, role b) {{ {block} {{ m() from a to b; }} }}")
    assert (status, stderr.count("warning: ")) == (0, 1)
    assert advice in stderr
