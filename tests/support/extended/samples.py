"""A random protocol with its sessions, as the judge sees them and as a table of events."""

from dataclasses import dataclass, replace
from random import Random

import pandas as pd

from tests.support.extended.generator import random_protocols
from tests.support.extended.judge import judge
from tests.support.extended.lines import declared_name, notation
from tests.support.extended.matching import TooManyRuns
from tests.support.extended.sessions import random_sessions, with_logs
from tests.support.extended.tree import scribble

START = pd.Timestamp("2025-03-01T09:00:00Z")


@dataclass(frozen=True)
class Sample:
    seed: int
    protocols: tuple
    sessions: list
    unlogged: tuple = ()

    @property
    def roles(self):
        return sorted({role for it in self.sessions for role in it.logs})

    def without(self, name):
        """The same sessions where a role, or the family, keeps no log."""
        sessions = [
            with_logs(it, {role: lines for role, lines in it.logs.items() if declared_name(role) != name})
            for it in self.sessions
        ]
        return replace(self, sessions=[it for it in sessions if it.logs], unlogged=(name,))

    def judgements(self):
        """One for each session. It is None where the runs are too many to list."""
        last_times = {
            role: max(it.logs[role][-1].time for it in self.sessions if role in it.logs)
            for role in self.roles
        }
        for session in self.sessions:
            try:
                yield judge(self.protocols, session.logs, self.unlogged, last_times)
            except TooManyRuns:
                yield None

    def table(self, shifts=None):
        """Sessions are named by their positions. `shifts` sets roles' clocks ahead, in seconds."""
        rows = [
            (str(number), role, *line[:3], line.time + (shifts or {}).get(role, 0))
            for number, session in enumerate(self.sessions)
            for role, lines in session.logs.items()
            for line in lines
        ]
        table = pd.DataFrame(rows, columns=["session", "participant", "action", "peer", "label", "time"])
        table["time"] = START + pd.to_timedelta((table["time"] * 1e6).round(), unit="us")
        return table.sort_values("time", kind="stable", ignore_index=True)

    def story(self, session):
        """What a failing test prints: enough to replay it by hand."""
        heading = f"seed {self.seed}, {session.origin}, unlogged: {', '.join(self.unlogged) or 'nobody'}"
        return "\n".join([heading, scribble(self.protocols), notation(session.logs)])


def random_sample(seed, runs=5):
    rng = Random(seed)
    while True:
        protocols = random_protocols(rng, 2 + seed % 6)
        if sessions := random_sessions(protocols, rng, runs):
            return Sample(seed, protocols, sessions)
