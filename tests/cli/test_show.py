"""Transcripts of `auditor show`, and its drawings."""

import json
import re
import shutil
import subprocess

import pytest

from tests.support import large_protocols
from tests.support.command import auditor
from tests.support.paths import SAMPLES
from tests.support.protocols import scribble

AUTHORIZATION = SAMPLES / "authorization/protocol.gt"
COMMIT = SAMPLES / "commit/protocol.scr"
ODD_LABEL = '<b>*x*</b> "] | \\N &amp; #35; $$y$$ fa:fa-car'


@pytest.fixture
def show(tmp_path):
    def run(text, *options):
        (tmp_path / "p").write_text(text)
        status, stdout, stderr = auditor("show", tmp_path / "p", *options)
        assert (status, stderr) == (0, "")
        return stdout

    return run


def test_one_role():
    expected = """\
Relative type of server and client
  μX. server!client{login<>. X, quit<>. end}

Relative type of client and auth
  μX. (client?server)!auth{login. client!auth{pwd<str>. X}, quit. end}

Monitor of client
  μX.
  client?server{
    login<>. client!{auth}(login). client!auth{pwd<str>. client!∅(pwd). X},
    quit<>. client!{auth}(quit). end
  }
"""
    assert auditor("show", AUTHORIZATION, "--role", "client") == (0, expected, "")


def test_a_terminal_without_unicode_gets_ascii():
    stdout = auditor("show", AUTHORIZATION, encoding="ascii").stdout
    assert "  mu X. server!client{" in stdout
    assert "client!{}(pwd)" in stdout
    assert "\\" not in stdout


def test_a_family_is_selected_and_told_by_its_name():
    stdout = auditor("show", COMMIT, "--role", "rm", "--role", "tm").stdout
    assert re.findall("Monitor of (.*)", stdout) == ["tm", "rm[0]", "rm[1]", "rm[2]"]
    assert "commit. tm!{rm}(commit)." in stdout
    assert max(map(len, stdout.splitlines())) <= 80


def test_an_unknown_role():
    status, stdout, stderr = auditor("show", COMMIT, "--role", "TM")
    assert (status, stdout) == (2, "")
    assert stderr.endswith("fix: did you mean tm?\n")


def test_what_follows_a_choice_is_named_once(show):
    text = scribble("choice at a { x() from a to b; } or { y() from a to b; } z() from b to a;")
    expected = """\
Relative type of a and b
  a!b{x<>. R1, y<>. R1}
  where R1 =
    b!a{z<>. end}

A pair that is not listed exchanges nothing: its relative type is end.
"""
    assert show(text, "--no-monitors") == expected
    assert json.loads(show(text, "--role", "b", "--format", "json")) == {
        "schema": 1,
        "protocol": "P",
        "relative_types": [
            {"pair": ["a", "b"], "term": "a!b{x<>. R1, y<>. R1}", "where": {"R1": "b!a{z<>. end}"}}
        ],
        "monitors": [
            {
                "role": "b",
                "term": "b?a{x<>. b!{}(x). M1, y<>. b!{}(y). M1}",
                "where": {"M1": "b!a{z<>. b!{}(z). end}"},
            }
        ],
    }


def test_forty_choices_print_each_label_once_for_a_pair(show):
    stdout = show(large_protocols.choices(40)[1], "--role", "a", "--no-monitors")
    assert re.findall(r"yes(\d+)", stdout) == [str(number) for number in range(40)]


def test_two_loops_of_one_name_are_told_apart(show):
    assert "μX. a!b{x<>. μX_2. a!b{y<>. X_2}}" in show("rec X . a -> b : x . rec X . a -> b : y . X")


def test_mermaid(show):
    expected = """\
flowchart TB
  subgraph m0 ["monitor of c"]
    direction TB
    m0s0(["start"])
    m0s1((" "))
    m0s2((" "))
    m0s3((("end")))
    m0s0 --> m0s1
    m0s1 -.->|"told by b: more"| m0s2
    m0s1 -.->|"told by b: stop"| m0s3
    m0s2 -->|"recv b: item(int)"| m0s1
  end
"""
    text = "rec X . a -> b { more . b -> c : item<int> . X, stop . end }"
    assert show(text, "--role", "c", "--format", "mermaid") == expected


def test_mermaid_labels_hold_no_markup(show):
    drawn = show(f"a -> b : {json.dumps(ODD_LABEL)} . end", "--no-monitors", "--format", "mermaid")
    (label,) = re.findall(r'\|"(.*)"\|', drawn)
    assert not set(re.sub(r"#\d+;", "", label)) & set('<>*"|\\&#;$')
    assert re.sub(r"#(\d+);", lambda code: chr(int(code[1])), label) == f"a to b: {json.dumps(ODD_LABEL)}()"


def test_parallel_branches_meet_at_their_join_and_a_lone_thread_has_none(show):
    text = scribble("par { x() from a to b; } and { y() from a to c; } z() from b to a;")

    def arrows(*options):
        return re.findall(r'm0s(\d) -> m0s(\d) \[label="(.*)"', show(text, "--format", "dot", *options))

    assert [arrow for arrow in arrows("--no-monitors") if arrow[2]] == [
        ("3", "2", "a to b: x()"),
        ("4", "2", "a to c: y()"),
        ("5", "6", "b to a: z()"),
    ]
    assert arrows("--role", "b") == [("0", "1", ""), ("1", "2", "recv a: x()"), ("2", "3", "send a: z()")]


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_reads_the_drawing_and_shows_labels_as_written(show):
    drawn = show(scribble(f"{json.dumps(ODD_LABEL)}() from a to b, c;"), "--format", "dot")
    done = subprocess.run(["dot", "-Tjson"], input=drawn, capture_output=True, text=True, check=True)
    graph = json.loads(done.stdout)
    texts = {op["text"] for edge in graph["edges"] for op in edge.get("_ldraw_", []) if "text" in op}
    titles = [each["label"] for each in graph["objects"] if each["name"].startswith("cluster")]
    assert done.stderr == ""
    assert f"a to b: {json.dumps(ODD_LABEL)}()" in texts
    assert titles == ["protocol P", "monitor of a", "monitor of b", "monitor of c"]
