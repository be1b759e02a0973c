"""Any text gives a protocol that can be checked, shown and drawn, or else a clear error."""

import json
import os
import random
import re

from auditor.errors import AuditorError
from auditor.monitors.synthesis import synthesize
from auditor.protocol.load import parse_protocol
from auditor.report.check import Checked, checked_document
from auditor.report.show.drawing import mermaid
from auditor.report.show.listing import TermListing
from auditor.report.show.machines import monitor_machine, protocol_machine
from auditor.report.show.notation import PAPER, RoleLists
from tests.support.random_protocols import random_gt, random_scribble

ROUNDS = int(os.environ.get("AUDITOR_FUZZ_ROUNDS", "1200"))

CALLS = """module m.M; type <java> "java.lang.String" from "rt.jar" as S; (* note *)
aux global protocol Q<sig M, type T>(role a, role b) {
  choice at a { M from a to b; do Q<M, T>(b, a); } or { y(n: T{n > 0}) from a to b; } }
aux global protocol R(role a, role f[N]) { par for m in f { x() from m to a; }
  z() from a to f where count(x) == N; }
global protocol P(role a, role b, role f[2]) {
  rec L [k<a>: int = 0] { do Q<x(S), int>(a, b); choice at b { w() from b to a; continue L [k + 1]; }
  or { "v w"() from b to a; do R(a, f); } or { u() from b to a; do P(b, a, f); } } }"""
END = {"type": "END"}
AGAIN = {"type": "RECURSIVE_CALL", "recursionVariable": "X"}
BRANCHES = {"x": {"valueType": "int", "protocolContinuation": AGAIN}, "y": {"protocolContinuation": END}}
EXCHANGE = {"type": "EXCHANGE", "sender": "a", "receiver": "b", "branches": BRANCHES}
LOOP = {"type": "RECURSIVE_DEFINITION", "recursionVariable": "X", "protocolContinuation": EXCHANGE}
RELAMON = json.dumps({"participants": {"a": {}, "b": {}}, "globalType": LOOP})

TOKEN = re.compile(r'"[^"]*"|\w+|->|\S')
ODD = [
    '""',
    '"\\ud800"',
    '"\\x"',
    '"\\u001b"',
    '"f[0]"',
    '"',
    "9" * 5000,
    "1e999",
    "²",
    "٣",
    "μ",
    "\n",
    "\x1b",
    "null",
]
ODD += ["(*", "*)", "/*", "#", "@", "[", "]", "end", "par", "and", "aux", "import", "do", "0"]


def mutated(rng):
    text, file = rng.choice(
        [
            lambda: (random_gt(rng), "p.gt"),
            lambda: (random_scribble(rng), "p.scr"),
            lambda: (random_scribble(rng, 12), "p.scr"),
            lambda: (CALLS, "p.scr"),
            lambda: (RELAMON, "p.json"),
        ]
    )()
    # Whole statements keep the syntax, and so reach the later stages.
    by_statement = file == "p.scr" and rng.random() < 0.5
    pieces = re.split(r"(?<=[;{}])", text) if by_statement else TOKEN.findall(text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        alike = [
            p for p in pieces if p[-1:] == pieces[at][-1:] or (p.isalnum() and len(p) == len(pieces[at]))
        ]
        new = rng.choice(
            [[], [rng.choice(ODD)], [rng.choice(pieces)], [rng.choice(alike)], [rng.choice(alike)]]
        )
        pieces[at : at + rng.randint(0, 1)] = new
    return " ".join(pieces), file


def use(protocol):
    monitors = synthesize(protocol)
    roles, lists = protocol.roles, RoleLists(protocol.families)
    json.dumps(checked_document(Checked([monitors])))
    drawn = mermaid([protocol_machine(monitors), *(monitor_machine(monitors, role, lists) for role in roles)])
    return TermListing(monitors, roles, roles).text(PAPER) + drawn


def test_mutated_protocols():
    rng, loaded = random.Random(9), 0
    for _ in range(ROUNDS):
        text, file = mutated(rng)
        try:
            assert use(parse_protocol(text, file)).replace("\n", "").isprintable(), text
            loaded += 1
        except AuditorError as error:
            assert error.fix, text
            assert error.position.column <= len(error.position.excerpt) + 1, text
            assert error.position.excerpt in text, text
    assert ROUNDS / 10 < loaded < ROUNDS * 9 / 10
