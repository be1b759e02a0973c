"""Coverage names the place where a branch is written, wherever its first message stands."""

import json

import pytest

from tests.support.reports import audit

pytestmark = pytest.mark.usefixtures("scratch_folder")


def coverage(protocol, logs):
    report = json.loads(audit(protocol, {"1": logs}, "--format", "json").stdout)
    return [(it["label"], it["line"], it["sessions"]) for it in report["coverage"]]


def test_branches_that_continue_a_loop():
    protocol = """global protocol P(role lb, role a, role b) {
      rec Try {
        choice at lb {
          req() from lb to a;
          choice at lb { continue Try; } or { done() from lb to a; }
        } or {
          req() from lb to b;
          choice at lb { continue Try; } or { done() from lb to b; }
        }
      }
    }"""
    logs = {"lb": "!a.req !a.done", "a": "?lb.req ?lb.done"}
    assert coverage(protocol, logs) == [
        ("req to a", 4, 1),
        ("req to b", 7, 0),
        ("req", 5, 0),
        ("done", 5, 1),
        ("req", 8, 0),
        ("done", 8, 0),
    ]
    assert "no session took req (p.scr:5)" in audit(protocol, {"1": logs}).stdout


def test_an_empty_branch():
    protocol = """global protocol P(role a, role b) {
      choice at a {
        hello() from a to b;
      } or {
      }
      bye() from a to b;
    }"""
    logs = {"a": "!b.hello !b.bye", "b": "?a.hello ?a.bye"}
    assert coverage(protocol, logs) == [("hello", 3, 1), ("bye", 4, 0)]


def test_two_choices_that_call_one_subprotocol():
    protocol = """aux global protocol Quit(role a, role b) { quit() from a to b; }
    global protocol P(role a, role b) {
      choice at a { do Quit(a, b); } or {
        one() from a to b;
        choice at a { do Quit(a, b); } or {
          two() from a to b;
        }
      }
    }"""
    logs = {"a": "!b.one !b.quit", "b": "?a.one ?a.quit"}
    assert coverage(protocol, logs) == [("quit", 3, 0), ("one", 4, 1), ("quit", 5, 1), ("two", 6, 0)]


def test_a_choice_that_begins_with_another():
    protocol = """global protocol P(role a, role b) {
      choice at a { x() from a to b; } or {
        choice at a {
          y() from a to b;
        } or {
          z() from a to b;
        }
      }
    }"""
    assert coverage(protocol, {"a": "!b.y", "b": "?a.y"}) == [("x", 2, 0), ("y", 4, 1), ("z", 6, 0)]
