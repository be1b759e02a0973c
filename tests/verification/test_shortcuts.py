"""`verify_model` feeds the monitor only when it must. Here every peer runs ahead, as in the paper."""

from collections import Counter, deque
from random import Random

from auditor.monitors import terms
from auditor.verification.assumptions import broken_assumption
from auditor.verification.relation import verify_model
from tests.support.blackboxes import blackbox, paper_protocol, random_walks
from tests.support.interleavings import ERROR, World
from tests.support.oracle import Oracle
from tests.support.runs import seeds

LONGEST = 10
MOST_STATES = 200


def failing_lengths(monitors, role, model):
    """The lengths of the paths to a failure, and the length up to which all paths were followed."""
    pending = deque([(0, World.of(monitors, {role: model}), Oracle.of(monitors, role))])
    seen, lengths = set(), []
    while pending:
        length, world, oracle = pending.popleft()
        if length > LONGEST or len(seen) > MOST_STATES:
            return lengths, length - 1
        if world.states[role] is None or (key := (world.key(), oracle)) in seen:
            continue
        seen.add(key)
        moves = list(world.moves(role))
        if not moves and isinstance(world.monitor(role), terms.Output | terms.MonitorEnd):
            lengths.append(length)
        for transition, after in moves:
            if transition is None:
                assert after is not ERROR
                pending.appendleft((length, after, oracle))
            elif after is ERROR or not (allowed := oracle.after(transition.action)):
                lengths.append(length + 1)
            else:
                pending.append((length + 1, after, allowed))
        pending += ((length + 1, world.fed(role, action, it), later) for action, it, later in oracle.inputs())
    return lengths, LONGEST


def test_verdicts_and_shortest_paths_are_those_of_peers_that_run_ahead():
    clauses = Counter()
    for seed in seeds(60):
        rng = Random(seed)
        text, monitors = paper_protocol(rng, with_dependencies=seed % 4 > 0)
        for role in monitors.protocol.roles:
            walks = random_walks(monitors, role, rng, rng.randint(1, 2))
            model = blackbox(monitors, role, walks)
            if broken_assumption(role, model):
                continue
            failure = verify_model(monitors, role, model, LONGEST).failure
            lengths, horizon = failing_lengths(monitors, role, model)
            found = len(failure.path) if failure else horizon + 1
            assert min(found, horizon + 1) == min([*lengths, horizon + 1]), f"{text}\n{role}: {walks}"
            clauses[failure.clause if found <= horizon else None] += 1
    assert set(clauses) == {None, "output", "end", "progress"}
