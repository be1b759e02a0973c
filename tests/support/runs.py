"""Runs of random protocols, as the logs that replay takes, and ways to spoil them."""

import os
from dataclasses import dataclass
from functools import cached_property
from random import Random

from auditor.errors import AuditorError
from auditor.monitors.synthesis import synthesize
from auditor.protocol.traversal import messages
from auditor.protocol.types import Protocol
from auditor.replay.semantics.session import Line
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

    @cached_property
    def monitors(self):
        return synthesize(self.protocol)

    def story(self, logs, *notes):
        """What a failing test prints: enough to replay it by hand."""
        return "\n".join([f"seed {self.seed}", self.text, notation(logs), *map(str, notes)])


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
    return with_skewed_clocks(logs, rng) if rng and rng.random() < 0.5 else logs


def with_skewed_clocks(logs, rng):
    return {
        role: [line._replace(time=time) for time, line in enumerate(lines, rng.randint(0, 50))]
        for role, lines in logs.items()
    }


def without(logs, column):
    return {role: [line._replace(**{column: None}) for line in lines] for role, lines in logs.items()}


def some_of(roles, rng):
    return frozenset(rng.sample(sorted(roles), rng.randint(1, len(roles))))


def mutated(logs, protocol, rng):
    """The logs after one blind edit, which may well leave them correct. An `end` line stays last."""
    role = rng.choice(sorted(logs))
    lines = [line for line in logs[role] if line.action != "end"]
    ending = logs[role][len(lines) :]
    message = rng.choice(messages(protocol.body))
    other = rng.choice([name for name in protocol.roles if name != role])
    stray = Line("recv", message.sender, message.label)
    if message.receiver != role:
        stray = Line("send", message.receiver if message.sender == role else other, message.label)
    at = rng.randint(0, max(0, len(lines) - 1))
    match rng.choice(("move", "move", "drop", "insert", "relabel", "cut", "quit")) if lines else "insert":
        case "move":
            lines.insert(rng.randrange(len(lines)), lines.pop(at))
        case "drop":
            del lines[at]
        case "insert":
            lines.insert(rng.randint(0, len(lines)), stray)
        case "relabel":
            lines[at] = lines[at]._replace(label=message.label)
        case "cut":
            lines, ending = lines[:at], []
        case "quit":
            lines, ending = lines[:at], [Line("end")]
    return logs | {role: lines + ending}


def notation(logs):
    """Logs as `a: !b.x ?b.y=3 end`."""

    def word(line):
        if line.action == "end":
            return "end"
        if line.action == "giveup":
            return f"giveup.{line.peer or ''}.{line.label or ''}".rstrip(".")
        payload = f"={line.payload.text}" if line.payload else ""
        return f"{'!' if line.action == 'send' else '?'}{line.peer}.{line.label}{payload}"

    return " | ".join(f"{role}: {' '.join(map(word, lines))}" for role, lines in logs.items() if lines)


def with_giveups(logs, case):
    """A role that gives up may stop there or go on. Its reason may be a label that can be resent."""
    rng, labels = case.rng, sorted({it.label for it in messages(case.protocol.body)})
    for role in rng.choices(sorted(logs), k=rng.choice([1, 1, 2, 3])):
        lines, at = list(logs[role]), rng.randint(0, len(logs[role]))
        peer, reason = rng.choice([None, "stranger", *case.protocol.roles]), rng.choice([None, *labels])
        rest = lines[at:] if rng.random() < 0.5 else []
        logs = logs | {role: [*lines[:at], Line("giveup", peer, reason), *rest]}
    return logs
