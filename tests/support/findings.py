"""Judging a session written on one line, as in `a: !b.x | b: ?a.x`, and telling its finding on one line.

A protocol is its text, or its name in tests/replay/cases.toml. Options are names with spaces between.
"""

import tomllib

from tests.support.paths import CASES
from tests.support.sessions import outcome_of

_PROTOCOLS = tomllib.loads(CASES.read_text())["protocols"]


def judged(protocol, logs, *, recording=False, **assumed):
    by_role = dict(log.strip().split(":", 1) for log in logs.split("|"))
    names = {flag: words.split() for flag, words in assumed.items()}
    return outcome_of(_PROTOCOLS.get(protocol, protocol), by_role, recording=recording, **names)


def told(protocol, logs, **assumed):
    finding = judged(protocol, logs, **assumed).finding
    if finding is None:
        return "conforming"
    parts = {
        "by": finding.blamed,
        "at": finding.line and f"{finding.line.role} {finding.line.number + 1}",
        "awaiting": finding.waiting_on,
    }
    return " ".join([finding.kind, *(f"{word} {value}" for word, value in parts.items() if value)])
