"""Random sessions of an extended protocol: correct runs, their beginnings, and mutations of both."""

from typing import NamedTuple

from tests.support.extended import ordering
from tests.support.extended.lines import Line, declared_name
from tests.support.extended.tree import FAMILY, messages, roles, with_members
from tests.support.extended.unfolding import Unfolding

MOST_LINES = 16
MUTATIONS = ("drop", "repeat", "swap", "relabel", "giveup", "end")


class Session(NamedTuple):
    origin: str
    """`run`, `beginning`, `cut` (one log stops early), `slow` (a run with long pauses) or `mutation`."""
    logs: dict
    members: frozenset = frozenset()


def random_sessions(protocols, rng, runs):
    """Several sessions for each of up to `runs` runs. Only slow and mutated ones can be late."""
    sessions = []
    for _ in range(runs):
        members = [f"{FAMILY}[{it}]" for it in rng.sample(("eu", "us", "7"), rng.choice((1, 2, 2)))]
        named = [with_members(it, members) for it in protocols]
        history = _random_history(named, rng)
        if not history:
            continue
        logs, beginning = _logs(history), _logs(history[: rng.randint(1, len(history))])
        whole = {role: lines + [Line("end")] * (rng.random() < 0.4) for role, lines in logs.items()}
        cut = rng.choice(sorted(logs))
        drafts = [
            ("run", whole),
            ("slow", rng.choice((whole, whole, beginning))),
            ("beginning", beginning),
            ("cut", whole | {cut: logs[cut][: rng.randrange(len(logs[cut]))]}),
            *(("mutation", _mutated(it, named, rng)) for it in (whole, whole, logs, beginning)),
        ]
        for origin, draft in drafts:
            if any(draft.values()):
                has_family = any(declared_name(it) == FAMILY for it in set().union(*map(roles, named)))
                run = Session(origin, {}, frozenset(members if has_family else ()))
                sessions.append(with_logs(run, _timed(draft, origin, rng)))
    return sessions


def with_logs(session, logs):
    """Lines about a member that none of them names are no run with the members that they do name."""
    origin = session.origin if _members_in(logs) == session.members else "mutation"
    return Session(origin, logs, session.members)


def _members_in(logs):
    names = {name for role, lines in logs.items() for it in lines for name in (role, it.peer) if name}
    return {name for name in names if declared_name(name) == FAMILY}


class _RandomRun(Unfolding):
    def __init__(self, rng):
        self.rng = rng

    def pick(self, options):
        return [self.rng.choice(options)]

    def is_idle(self, events):
        return False

    def versions(self, run, event, place):
        return [event] if len(run.events) < 2 * MOST_LINES else []


def _random_history(protocols, rng):
    """The events of a whole run, in an order in which they can happen. None if the runs are too long."""
    for _ in range(30):
        run = next(_RandomRun(rng).runs(protocols), None)
        for _ in range(5 if run else 0):
            history = _random_order(_with_peers(run, rng), rng)
            if history and len(history) <= MOST_LINES:
                return history
    return None


def _with_peers(run, rng):
    peers = {it.giveup: rng.choice([None, *sorted(it.peers), *sorted(it.peers)]) for it in run.attempts}
    events = tuple(it._replace(peer=peers.get(at, it.peer)) for at, it in enumerate(run.events))
    return run._replace(events=events)


def _random_order(run, rng):
    lost = {at for at, it in enumerate(run.events) if it.abandoned and rng.random() < 0.2}
    progress, history = ordering.start(run), []
    possible = [at for at in range(len(run.events)) if at not in lost]
    while moves := [at for at in possible if ordering.may_happen(run, progress, at)]:
        # A role that gave up at the first chance would never get far into the block.
        [at] = rng.choices(moves, [0.4 if run.events[it].action == "giveup" else 1 for it in moves])
        progress = ordering.after(run, progress, at)
        history.append(run.events[at])
    return history if ordering.is_whole(run, progress) else None


def _logs(history):
    logs = {}
    for event in history:
        logs.setdefault(event.role, []).append(Line(event.action, event.peer, event.label))
    return logs


def _mutated(logs, protocols, rng):
    """The logs after one blind edit, which may well leave them correct."""
    role = rng.choice(sorted(logs))
    lines = list(logs[role])
    at = rng.randrange(len(lines))
    match rng.choice(MUTATIONS):
        case "drop":
            del lines[at]
        case "repeat":
            lines.insert(rng.randint(at, len(lines)), lines[at])
        case "swap":
            lines.insert(max(0, at - 1), lines.pop(at))
        case "relabel" if lines[at].label:
            lines[at] = lines[at]._replace(label=rng.choice(messages(rng.choice(protocols))).label)
        case "end":
            lines[at:] = [Line("end"), *lines[at:]] if rng.random() < 0.2 else [Line("end")]
        case _:
            peers = sorted(roles(rng.choice(protocols)) - {role})
            lines.insert(rng.randint(0, len(lines)), Line("giveup", rng.choice([None, *peers])))
    return logs | {role: lines}


def _timed(logs, origin, rng):
    """Correct runs come first, or a log that opens in mid-session would excuse lost lines.

    The other quick sessions come last and all at once, so that no log goes on past a deadline of theirs.
    """
    slow = origin == "slow" or (origin == "mutation" and rng.random() < 0.3)
    timed = {}
    for role, lines in logs.items():
        time = 0 if origin == "run" else 100 if slow else 1000
        for line in lines:
            time += rng.uniform(0.001, 0.01) + (rng.choice((0, 0, 0.3, 0.8, 2.5)) if slow else 0)
            timed.setdefault(role, []).append(line._replace(time=round(time, 6)))
    return timed
