"""Models in a compact notation, and seeded random ones for the paper's protocols."""

from dataclasses import dataclass
from itertools import count
from random import Random

from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.protocol.source import SourceText
from auditor.verification.blackbox import Action, receiving, sending
from auditor.verification.models import parse_model
from auditor.verification.relation import verify_model
from auditor.verification.supported import beyond_the_paper
from tests.support.random_protocols import random_gt
from tests.support.runs import seeds
from tests.support.sessions import monitors_of

TAU, END = Action("tau"), Action("end")


def dot(walks):
    """`0 q?a 1 q!b 0; 1 end 2` is two walks of states and actions."""
    edges = []
    for words in map(str.split, walks.split(";")):
        steps = zip(words[:-1:2], words[1::2], words[2::2], strict=True)
        edges += [f'{source} -> {target} [label="{action}"]' for source, action, target in steps]
    return "\n".join(["digraph {", f"{walks.split()[0]}", *edges, "}"])


def blackbox(monitors, role, walks):
    return parse_model(SourceText(dot(walks), f"{role}.dot"), monitors, role)


def verified(protocol, role, walks, **options):
    monitors = monitors_of(protocol)
    return verify_model(monitors, role, blackbox(monitors, role, walks), **options)


@dataclass(frozen=True, eq=False)
class System:
    text: str
    monitors: Monitors
    walks: dict

    @property
    def blackboxes(self):
        return {role: blackbox(self.monitors, role, walks) for role, walks in self.walks.items()}

    def __str__(self):
        return "\n".join([self.text, *(f"{role}: {walks}" for role, walks in self.walks.items())])


def satisfying_systems(quick, *, attentive=False):
    """A well-formed protocol for each seed, with a blackbox for each role that `verify_model` accepts.

    `attentive` blackboxes read every accepted message before they send or end.
    """
    for seed in seeds(quick):
        rng = Random(seed)
        text, monitors = paper_protocol(rng, with_dependencies=seed % 4 > 0)
        walks = {role: _satisfying(monitors, role, rng, attentive) for role in monitors.protocol.roles}
        yield System(text, monitors, walks)


def paper_protocol(rng, *, with_dependencies):
    while True:
        text = random_gt(rng, 6)
        if with_dependencies and "{" not in text:
            continue
        monitors = monitors_of(text)
        if len(monitors.messages) > 2 and not beyond_the_paper(monitors):
            edges = (edge for role in monitors.initial for edge in _mirror(monitors, role))
            if not with_dependencies or any(action.kind == "dep" for _, action, _ in edges):
                return text, monitors


def _satisfying(monitors, role, rng, attentive):
    """Blind edits are tried first, so that whatever `verify_model` wrongly accepts gets to run."""
    for edits in (3, 2, 2, 1, 1, 1, 0):
        walks = random_walks(monitors, role, rng, edits)
        result = verify_model(monitors, role, blackbox(monitors, role, walks))
        if not (result.failure or (attentive and result.unread)):
            return walks
    raise AssertionError(f"a blackbox that mirrors its monitor was refused: {walks}: {result}")


def random_walks(monitors, role, rng, edits):
    """A blackbox that mirrors the role's monitor, after some edits that may or may not leave it correct."""
    edges = _mirror(monitors, role)
    fresh = count(1000)
    for _ in range(edits):
        if edges:
            edges = _edited(edges, rng, next(fresh))
    return "; ".join(["0", *(f"{source} {action} {target}" for source, action, target in edges)])


def _mirror(monitors, role):
    def settled(monitor):
        while isinstance(monitor, terms.MonitorRec | terms.MonitorCall | terms.DependencyOutput):
            told = isinstance(monitor, terms.DependencyOutput)
            monitor = monitor.continuation if told else monitors.definitions[role, monitor.variable].body
        return monitor

    def moves(monitor):
        match monitor:
            case terms.Output() | terms.Input():
                action = sending if isinstance(monitor, terms.Output) else receiving
                return [(action(message), after) for message, after in monitor.branches.values()]
            case terms.DependencyInput():
                told = monitor.branches.items()
                return [
                    (Action("dep", monitor.teller, it), after)
                    for it, after in told
                    if after is not terms.ERROR
                ]
        return [(END, None)] if monitor else []

    places, edges = [settled(monitors.initial[role])], []
    for number, monitor in enumerate(places):
        for action, after in moves(monitor):
            if (after := settled(after)) not in places:
                places.append(after)
            edges.append((number, action, places.index(after)))
    return edges


def _edited(edges, rng, fresh):
    source, action, target = chosen = rng.choice(edges)
    others = [edge for edge in edges if edge is not chosen]
    following = [edge for edge in edges if edge[0] == target]
    match rng.choice(("drop", "pause", "hesitate", "skip", "swap", "swap", "either", "redirect", "relabel")):
        case "drop":
            return others
        case "pause":
            return [*others, (source, action, fresh), (fresh, TAU, target)]
        case "hesitate":
            return [*others, (source, TAU, fresh), (fresh, action, target)]
        case "skip":
            return others + [(source, later, end) for _, later, end in following]
        case "swap" | "either" as edit if len(following) == 1:
            swapped = [(source, following[0][1], fresh), (fresh, action, following[0][2])]
            return (others if edit == "swap" else edges) + swapped
        case "redirect":
            return [*others, (source, action, rng.choice(edges)[0])]
    return [*others, (source, rng.choice(edges)[1], target)]
