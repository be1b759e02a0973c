"""Correct runs of random protocols, as the logs that replay takes."""

import os
from dataclasses import dataclass
from random import Random

from auditor.errors import AuditorError
from auditor.protocol.types import Protocol
from auditor.simulation.walk import Walker
from tests.support.random_protocols import random_protocol


def seeds(quick):
    """`quick` seeds, or those that AUDITOR_SEEDS names, as in 0:5000."""
    first, _, last = os.environ.get("AUDITOR_SEEDS", f"0:{quick}").partition(":")
    return range(int(first), int(last))


@dataclass(frozen=True)
class Case:
    seed: int
    rng: Random
    text: str
    protocol: Protocol
    run: list


def cases(quick, *, size=7, guards=True, rounds=1.5):
    """A protocol and a run for each seed, but for the rare protocol whose guards allow no run."""
    for seed in seeds(quick):
        rng = Random(seed)
        # Low seeds draw small protocols, so that the first failure is a short one.
        text, protocol = random_protocol(rng, min(size, 2 + seed // 10), guards=guards)
        try:
            run = Walker(protocol, rng, rounds).run()
        except AuditorError:
            continue
        yield Case(seed, rng, text, protocol, run)


def logs_of(steps, rng=None):
    """Each role's lines. With `rng`, clocks are skewed and some of the optional `end` lines are left out."""
    logs = {}
    for step in steps:
        if not (rng and step.line.action == "end" and rng.random() < 0.5):
            logs.setdefault(step.role, []).append(step.line)
    if rng and rng.random() < 0.5:
        for role, lines in logs.items():
            skew = rng.randint(0, 50)
            logs[role] = [line._replace(time=skew + index) for index, line in enumerate(lines)]
    return logs


def notation(logs):
    """Logs as `a: !b.x ?b.y=3 end`."""

    def word(line):
        if line.action == "end":
            return "end"
        payload = f"={line.payload.text}" if line.payload else ""
        return f"{'!' if line.action == 'send' else '?'}{line.peer}.{line.label}{payload}"

    return " | ".join(f"{role}: {' '.join(map(word, lines))}" for role, lines in logs.items() if lines)
