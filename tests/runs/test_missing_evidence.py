"""Correct runs of random extended protocols, with less to go on."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from auditor.protocol.load import parse_protocol
from auditor.replay.semantics.session import Line, LoggingAssumptions, Session
from auditor.role_names import family_of
from auditor.runs.judge import judge
from auditor.runs.protocol_runs import Runs
from tests.support.extended.samples import random_sample
from tests.support.extended.tree import scribble
from tests.support.runs import notation, seeds


def without(session, role, is_left_out):
    return Session({**session.lines, role: [it for it in session.lines[role] if not is_left_out(it)]})


def implied(session, role, rng):
    labels = {rng.choice(session.lines[role]).label or "giveup" for _ in range(2)}
    assumed = LoggingAssumptions(implied=frozenset((role, label) for label in labels))
    return without(
        session, role, lambda it: (it.label or it.action) in labels and rng.random() < 0.8
    ), assumed


def sends_only(session, role, rng):
    return without(session, role, lambda it: it.action == "recv"), LoggingAssumptions(
        sends_only=frozenset([role])
    )


def lossy(session, role, rng):
    lost = rng.choice(session.lines[role])
    return without(session, role, lambda it: it is lost), LoggingAssumptions(lossy=frozenset([role]))


def two_instances(session, role, rng):
    """Their lines are listed one instance after the other."""
    parts = [[], []]
    for line in session.lines[role]:
        parts[line.action == "end" or rng.random() < 0.5].append(line)
    first, count = len(parts[1]), len(session.lines[role])
    listed = Session({**session.lines, role: parts[1] + parts[0]})
    return replace(listed, other_orders=[{role: [*range(first, count), *range(first)]}]), LoggingAssumptions()


@pytest.mark.parametrize(
    ("spoil", "verdicts"),
    [
        (implied, {"conforming"}),
        (sends_only, {"conforming"}),
        (two_instances, {"conforming"}),
        (lossy, {"conforming", "incomplete"}),
    ],
)
def test_a_correct_run_stays_correct(spoil, verdicts):
    found = Counter()
    for seed in seeds(30):
        sample, rng = random_sample(seed), Random(seed)
        text = scribble(sample.protocols)
        runs = Runs(parse_protocol(text, "protocol.scr", extended=True))
        for logs in (it.logs for it in sample.sessions if it.origin == "run"):
            whole = Session(
                {role: [Line(it.action, it.peer, it.label) for it in logs[role]] for role in logs}
            )
            role = rng.choice(sorted(role for role in logs if logs[role]))
            session, assumed = spoil(whole, role, rng)
            if members(runs, session) == members(runs, whole):
                findings = judge(runs, session, assumed).findings
                verdict = findings[0].verdict if findings else "conforming"
                assert verdict in verdicts, (
                    f"seed {seed}\n{text}\n{notation(whole.lines)}\n{session}\n{assumed}"
                )
                found[verdict] += 1
    assert set(found) == verdicts


def members(runs, session):
    names = {name for role, lines in session.lines.items() for it in lines for name in (role, it.peer)}
    return {name for name in names if family_of(name, runs.protocol.open_families)}
