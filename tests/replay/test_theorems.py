"""The paper's theorems, held against `Network` over random well-formed protocols.

Each property gives its counterexamples. There must be none with the real rules, and some with a broken one.
"""

from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple

import pytest

from auditor.monitors import terms
from auditor.replay.engine import replay
from auditor.replay.judge import judge
from auditor.replay.semantics.lts import Network
from auditor.replay.semantics.session import Line, Session
from auditor.verification.relation import verify_model
from tests.support.blackboxes import System, satisfying_systems
from tests.support.interleavings import ERROR, World, reachable
from tests.support.oracle import Oracle
from tests.support.sessions import monitors_of

SYSTEMS = 32
MOST_STATES = 700
MOST_SENDS = 5
MOST_VISIBLE_ACTIONS = 5
LONGEST_CATCH_UP = 6


@cache
def systems(attentive=False):
    return list(satisfying_systems(SYSTEMS, attentive=attentive))


def first(counterexamples, among, *arguments):
    found = (f"{it}\n{system}" for system in among for it in counterexamples(system, *arguments))
    return next(found, None)


def satisfying(text, **walks):
    system = System(text, monitors_of(text), walks)
    for role, blackbox in system.blackboxes.items():
        assert verify_model(system.monitors, role, blackbox).failure is None
    return system


# Broken rules.


class NewestAcceptedFirst(Network):
    def _mon_in(self, role, path, monitor):
        if buffer := self.inboxes[role].get(monitor.channel[0]):
            buffer.unaccepted.rotate()
        return super()._mon_in(role, path, monitor)


class NewestReadFirst(Network):
    def buf_in(self, role, sender, line=None):
        self.inboxes[role][sender].unread.rotate()
        return super().buf_in(role, sender, line)


class TellsNobody(Network):
    def _mon_out_dep(self, role, path, monitor):
        super()._mon_out_dep(role, path, replace(monitor, listeners=()))


class AlwaysHearsX(Network):
    def buf_mon_dep(self, route, label):
        super().buf_mon_dep(route, "x")


class NeverLoops(Network):
    def _mon_rec(self, role, path, loop):
        again = isinstance(self.threads[role][path].monitor, terms.MonitorCall)
        super()._mon_rec(role, path, replace(loop, body=terms.END) if again else loop)


def named(*broken):
    return pytest.mark.parametrize("lts", broken, ids=lambda lts: lts.__name__)


# Soundness.


class Run(NamedTuple):
    world: World | str
    logs: frozenset = frozenset()
    """Each line with its role and its number."""

    def successors(self):
        if self.world is ERROR:
            return
        sends = sum(line.action == "send" for _, _, line in self.logs)
        for role in self.world.states:
            for transition, world in self.world.moves(role):
                kind, peer, label, _ = transition.action if transition else ("tau", "", "", None)
                if kind == "tau":
                    yield Run(world, self.logs)
                elif kind != "send" or sends < MOST_SENDS or world is ERROR:
                    number = sum(writer == role for writer, _, _ in self.logs)
                    yield Run(world, self.logs | {(role, number, Line(kind, peer or None, label or None))})

    def key(self):
        return self.world is ERROR or self.world.key(), self.logs

    def lines(self, *actions):
        lines = {}
        for role, _, line in sorted(self.logs):
            if not actions or line.action in actions:
                lines.setdefault(role, []).append(line)
        return lines


def runs(system, lts=Network):
    start = Run(World.of(system.monitors, system.blackboxes, lts))
    return islice(reachable(start, Run.successors, Run.key), MOST_STATES)


def unsound_runs(system, lts=Network):
    for run in runs(system, lts):
        if run.world is ERROR:
            yield f"an error after {run.lines()}"
            continue
        working = [role for role, state in run.world.states.items() if state is not None]
        if working and not any(next(run.world.moves(role), None) for role in working):
            yield f"a deadlock after {run.lines()}"


def test_soundness():
    assert first(unsound_runs, systems()) is None


@named(NewestAcceptedFirst, AlwaysHearsX, NeverLoops)
def test_soundness_fails_with_a_broken_rule(lts):
    assert any(it.startswith("an error") for system in systems() for it in unsound_runs(system, lts))


def test_monitors_that_tell_nobody_deadlock():
    assert first(unsound_runs, systems(), TellsNobody).startswith("a deadlock")


# Transparency.


class Twins(NamedTuple):
    """One blackbox in one state, with its monitor and without: the bisimulation of the paper's proof."""

    role: str
    world: World
    bare_buffer: tuple
    oracle: Oracle
    visible: int = 0

    def key(self):
        return self.world.key(), self.bare_buffer, self.oracle, self.visible

    def bare_move(self, transition):
        """The buffer and the oracle after the unmonitored blackbox makes this move, if it can."""
        action, buffer = transition.action, self.bare_buffer
        if not action.reads:
            oracle = self.oracle.after(action)
            return oracle and (buffer, oracle)
        index = next((index for index, it in enumerate(buffer) if it.peer == action.peer), None)
        if index is None or not action.matches(buffer[index]):
            return None
        return buffer[:index] + buffer[index + 1 :], self.oracle

    def arrivals(self):
        for action, message, oracle in self.oracle.inputs():
            buffer = tuple(sorted((*self.bare_buffer, action), key=lambda it: it.peer))
            yield Twins(
                self.role, self.world.fed(self.role, action, message), buffer, oracle, self.visible + 1
            )

    def successors(self):
        room = self.visible < MOST_VISIBLE_ACTIONS
        if room:
            yield from self.arrivals()
        for transition, world in self.world.moves(self.role):
            if transition is None:
                yield self._replace(world=world)
            elif transition.action.kind != "end" and (room or transition.action.kind != "send"):
                visible = self.visible + (transition.action.kind == "send")
                yield Twins(self.role, world, *self.bare_move(transition), visible)

    def can_mimic(self, transition, more=LONGEST_CATCH_UP):
        """Whether the monitored twin can make this move, after its monitor's own and `more` arrivals."""
        world = self.world
        while (after := world.monitor_move(self.role)) not in (None, ERROR):
            world = after
        if world.take(self.role, transition) not in (None, ERROR):
            return True
        later = self._replace(world=world).arrivals()
        return more > 0 and any(twins.can_mimic(transition, more - 1) for twins in later)

    def differences(self, as_stated):
        for transition, world in self.world.moves(self.role):
            if world is ERROR:
                yield f"the monitor of {self.role} signals an error"
            elif transition and not self.bare_move(transition):
                yield f"{self.role} can do {transition.action} only with its monitor"
        edges = self.world.edges(self.role)
        waits_for_one_peer = len({it.action.peer if it.action.reads else None for it in edges}) == 1
        for transition in edges:
            promised = as_stated or waits_for_one_peer or not transition.action.reads
            if promised and self.bare_move(transition) and not self.can_mimic(transition):
                yield f"{self.role} can do {transition.action} only without its monitor"


def interference(system, lts=Network, *, as_stated=False):
    """Unless `as_stated`, a read that competes with another peer's or with `tau` need not be mimicked."""
    for role, blackbox in system.blackboxes.items():
        start = Twins(
            role, World.of(system.monitors, {role: blackbox}, lts), (), Oracle.of(system.monitors, role)
        )
        for twins in islice(reachable(start, Twins.successors, Twins.key), MOST_STATES):
            if difference := next(twins.differences(as_stated), None):
                yield difference
                break


def test_transparency():
    assert first(interference, systems()) is None


@named(NewestAcceptedFirst, NewestReadFirst, AlwaysHearsX, NeverLoops)
def test_transparency_fails_with_a_broken_rule(lts):
    assert first(interference, systems(), lts)


def test_a_monitor_hides_a_read_that_comes_too_early():
    """A counterexample to the theorem as stated: without its monitor, p can read c first and hang."""
    protocol = "q -> p : a . p -> q : b . r -> p : c . end"
    system = satisfying(protocol, p="0 q?a 1 q!b 2 r?c 3 end 4; 0 r?c hung")
    assert list(interference(system, as_stated=True)) == ["p can do r?c only without its monitor"]


# Audits agree.


@cache
def logs_of_runs(system):
    """The logs at every state, with their `dep` lines and without."""
    every = (run.lines(*actions) for run in runs(system) for actions in ((), ("send", "recv", "end")))
    return list({str(lines): lines for lines in every}.values())


def false_alarms(system):
    for lines in logs_of_runs(system):
        finished = sum(log[-1].action == "end" for log in lines.values()) == len(system.walks)
        outcome = judge(system.monitors, Session(lines))
        if outcome.verdict == "violation" or (finished and outcome.finding):
            yield f"{outcome.finding.kind} in {lines}"


def test_audits_agree():
    assert first(false_alarms, systems(attentive=True)) is None


@named(NewestAcceptedFirst, NewestReadFirst, TellsNobody, AlwaysHearsX, NeverLoops)
def test_audits_disagree_with_a_broken_rule(lts, monkeypatch):
    monkeypatch.setattr(replay, "Network", lts)
    assert first(false_alarms, systems(attentive=True))


def test_audits_ask_more_than_satisfaction_of_a_role_that_does_not_read():
    protocol = "q -> p : a . r -> p : b . p -> q : c . end"
    system = satisfying(protocol, p="0 r?b 1 q!c 2 end 3", q="0 p!a 1 p?c 2 end 3", r="0 p!b 1 end 2")
    assert not list(unsound_runs(system))
    assert {alarm.split()[0] for alarm in false_alarms(system)} == {"out-of-turn"}
