"""`auditor show` on protocols that have no monitors."""

import json
import re
import shutil
import subprocess

import pytest

from tests.support.command import auditor
from tests.support.protocols import scribble

M = "m() from a to b;"
PAY = """global protocol Pay(role shop, role bank, role db[]) {
  repeat 1..3 {
    try at shop {
      charge(amount: int, currency: str) from shop to bank where amount > 0 && amount < 999 within 5ms;
      choice at bank { paid() from bank to shop within 2s of charge; } or { dropped() at bank; }
    } catch { }
  }
  optional { par for d in db { write() from shop to d; flushed() at d within 1s; } }
}"""


@pytest.fixture
def show(tmp_path):
    def run(text, *options):
        (tmp_path / "p.scr").write_text(text)
        status, stdout, stderr = auditor("show", tmp_path / "p.scr", *options)
        assert (status, stderr) == (0, "")
        return stdout

    return run


@pytest.fixture
def views(show):
    return lambda text, *options: json.loads(show(text, "--format", "json", *options))["views"]


def arrows(drawn):
    found = re.findall(r'm0s(\d+) -> m0s(\d+) \[label="(.*)"(, style=dashed)?', drawn)
    return [
        f"{start} {'..' if dashed else '->'} {end} {label}".strip() for start, end, label, dashed in found
    ]


def test_the_protocol_and_what_each_role_does(show):
    expected = """\
Protocol Pay
  repeat 1..3 {
    try at shop {
      charge(amount: int, currency: str) from shop to bank
          where amount > 0 && amount < 999 within 5ms;
      choice at bank {
        paid() from bank to shop within 2s of charge;
      } or {
        dropped() at bank;
      }
    } catch { }
  }
  optional {
    par for each member {
      write() from shop to db[*];
      flushed() at db[*] within 1s;
    }
  }

What shop does in Pay
  repeat 1..3 {
    try at shop {
      send charge(amount: int, currency: str) to bank
          where amount > 0 && amount < 999 within 5ms;
      choice at bank {
        read paid() from bank within 2s of charge;
      } or { }
    } catch { }
  }
  optional {
    par for each member {
      send write() to db[*];
    }
  }

What bank does in Pay
  repeat 1..3 {
    try at shop {
      read charge(amount: int, currency: str) from shop;
      choice at bank {
        send paid() to shop within 2s of charge;
      } or {
        step dropped();
      }
    } catch { }
  }

What db[*] does in Pay
  optional {
    read write() from shop;
    step flushed() within 1s;
  }
"""
    assert show(PAY) == expected
    assert show(PAY, "--no-monitors") == expected.partition("\n\n")[0] + "\n"


@pytest.mark.parametrize("role", ["db", "db[eu]", "db[*]"])
def test_json_of_a_family_with_no_size(show, role):
    term = "optional {read write() from shop; step flushed() within 1s;}"
    assert json.loads(show(PAY, "--role", role, "--format", "json")) == {
        "schema": 1,
        "protocol": "Pay",
        "relative_types": None,
        "monitors": None,
        "views": [{"protocol": "Pay", "role": "db", "term": term, "where": {}}],
    }


@pytest.mark.parametrize(
    ("body", "term"),
    [
        (f"optional {{ {M} }}", "nothing"),
        (f"try at a {{ {M} }} catch {{ n() from a to c; }}", "try at a { } catch {read n() from a;}"),
        (f"choice {{ {M} }} or {{ s() at c; }} or {{ s() at a; }}", "choice {step s();} or { }"),
        (f"par {{ {M} }} and {{ s() at c; }}", "step s();"),
        (f"{M} n() from b to c within 1s of m;", "read n() from b;"),
        (f"rec X {{ choice {{ {M} continue X; }} or {{ }} }} s() at c;", "step s();"),
        (
            f"rec X {{ s() at c; rec Y {{ {M} choice {{ continue X; }} or {{ continue Y; }} }} }}",
            "rec X {step s(); rec Y {choice {continue X;} or {continue Y;}}}",
        ),
    ],
)
def test_a_role_sees_only_its_own_part(views, body, term):
    assert [it["term"] for it in views(scribble(body), "--role", "c")] == [term]


@pytest.mark.parametrize("heading", ["repeat", "repeat 3", "repeat 0..2", "repeat 2..", "optional"])
def test_bounds_are_shown_as_written(views, heading):
    assert views(scribble(f"{heading} {{ {M} }}"))[0]["term"] == f"{heading} {{{M}}}"


def test_each_of_several_protocols_is_shown(views):
    text = f"protocol A(role a, role b) {{ {M} }} protocol B(role c, role a) {{ n() from c to a; }}"
    assert [(it["protocol"], it["term"]) for it in views(text)] == [
        ("A", M),
        ("A", "send m() to b;"),
        ("A", "read m() from a;"),
        ("B", "n() from c to a;"),
        ("B", "read n() from c;"),
        ("B", "send n() to a;"),
    ]


@pytest.mark.parametrize("output_format", ["text", "json", "dot", "mermaid"])
def test_what_calls_share_is_shown_once(show, output_format):
    text = "".join(
        f"protocol P{n}(role a, role b) {{ choice {{ x{n}() at a; do P{n + 1}(a, b); }} "
        f"or {{ optional {{ do P{n + 1}(a, b); }} }} }}\n"
        for n in range(18)
    )
    shown = show(text + f"protocol P18(role a, role b) {{ {M} }}", "--role", "a", "--format", output_format)
    assert sorted(map(int, re.findall(r"x(\d+)\(", shown))) == list(range(18))


def test_a_drawing_has_skips_loops_and_a_way_to_the_catch(show):
    text = scribble(
        "repeat 0..3 { try at a { m() from a to b within 1s; } catch { s() at a; } } n() from a to db;",
        "a b db[]",
    )
    assert arrows(show(text, "--no-monitors", "--format", "dot")) == [
        "0 -> 1",
        "1 .. 2",
        "1 .. 3 skip",
        "2 -> 4 a to b: m() within 1s",
        "2 -> 5 a gives up at any point",
        "3 .. 6 each member",
        "4 .. 7",
        "5 -> 7 step at a: s()",
        "6 -> 8 a to db[*]: n()",
        "7 .. 1 repeat 0..3",
        "7 .. 3 done",
        "8 .. 9",
    ]


def test_an_endless_loop_is_drawn_with_no_end(show):
    drawn = show(scribble("rec X { s() at a; continue X; }"), "--role", "a", "--format", "dot")
    assert arrows(drawn) == ["0 -> 1", "1 -> 1 step: s()"]
    assert "doublecircle" not in drawn


ODD = json.dumps('<b>"] | \x1b[2J')
ODD_PROTOCOL = f"""protocol P(role {ODD}, role b) {{
  try at {ODD} {{ {ODD}() at {ODD}; m() from {ODD} to b within 1s of {ODD}; }} catch {{ }}
}}"""


def test_odd_names_stay_text(show):
    assert f"m() from {ODD} to b" in show(ODD_PROTOCOL)
    assert "\x1b" not in show(ODD_PROTOCOL)
    assert not re.search("<b|\x1b", show(ODD_PROTOCOL, "--format", "mermaid"))


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_reads_the_drawing(show):
    drawn = show(ODD_PROTOCOL, "--format", "dot")
    done = subprocess.run(["dot", "-Tjson"], input=drawn, capture_output=True, text=True, check=True)
    edges = json.loads(done.stdout)["edges"]
    texts = {op["text"] for edge in edges for op in edge.get("_ldraw_", []) if "text" in op}
    assert f"{ODD} gives up at any point" in texts
