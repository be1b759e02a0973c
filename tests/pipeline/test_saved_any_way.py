"""However logs were saved, a violation never passes and a correct role is never blamed."""

import json
from random import Random

import pytest

from auditor.protocol.load import load_protocol
from auditor.simulation.walk import Walker
from tests.support import saving
from tests.support.archives import LOGIN, audit
from tests.support.paths import SAMPLES
from tests.support.runs import seeds

PROTOCOLS = (LOGIN, SAMPLES / "atm" / "protocol.gt")
SESSIONS = 8
# Half a minute before summer time ends in Paris, and before midnight.
STARTS = (1761440370_000, 1740873570_000)


def events_by_role(protocol, rng):
    """Sessions overlap, and each role's clock is off."""
    walker, start, logs = Walker(load_protocol(protocol), rng, 1.5), rng.choice(STARTS), {}
    for session in range(SESSIONS):
        time = start + 5000 * session
        for step in walker.run():
            time += rng.randrange(1, 600)
            values = time, str(100 + session), step.role, step.line.action, step.line.peer, step.line.label
            logs.setdefault(step.role, []).append(
                {key: it or "" for key, it in zip(saving.FIELDS, values, strict=True)}
            )
    skews = {role: rng.randrange(-2000, 2000) for role in logs}
    return {
        role: [it | {"time": it["time"] + skews[role]} for it in sorted(events, key=lambda it: it["time"])]
        for role, events in logs.items()
    }


def audited(folder, protocol, logs, rng, *options):
    """The report, whether some way of saving was lossy, and those ways by name."""
    ways = {role: saving.save(folder / "logs", role, events, rng) for role, events in logs.items()}
    (folder / "map.toml").write_text(saving.MAPPING)
    outcome = audit(folder / "logs", "--map", folder / "map.toml", *options, protocol=protocol)
    assert outcome.stdout or "cut short" in outcome.stderr, outcome.stderr
    found = json.loads(outcome.stdout or '{"findings": []}') | {"status": outcome.status}
    is_lossy = any(hasattr(way, "lossy") for own in ways.values() for way in own)
    return found, is_lossy, str({role: [way.__name__ for way in own] for role, own in ways.items()})


@pytest.mark.parametrize("seed", seeds(120))
def test_logs_with_one_violation_never_pass(tmp_path, seed):
    rng, protocol = Random(seed), PROTOCOLS[seed % 2]
    logs = events_by_role(protocol, rng)
    role = rng.choice([it for it, own in logs.items() if any(event["action"] == "send" for event in own)])
    wrong = rng.choice([it for it in logs[role] if it["action"] == "send"])
    wrong["label"] = "refund"
    # With no other log to miss them, lines that were dropped unnoticed would give exit 0.
    unlogged = [word for other in logs if other != role for word in ("--unlogged", other)]
    found, is_lossy, ways = audited(tmp_path, protocol, {role: logs[role]}, rng, *unlogged)
    assert found["status"] != 0, ways
    if not is_lossy:
        findings = [(it["session"], it["verdict"], it["blamed"]) for it in found["findings"]]
        assert findings == [(wrong["session"], "violation", role)], ways


@pytest.mark.parametrize("seed", seeds(120))
def test_correct_logs_never_get_a_role_blamed(tmp_path, seed):
    rng, protocol = Random(seed), PROTOCOLS[seed % 2]
    logs = events_by_role(protocol, rng)
    found, is_lossy, ways = audited(tmp_path, protocol, logs, rng)
    assert [it for it in found["findings"] if it["blamed"]] == [], ways
    if not is_lossy:
        events = sum(map(len, logs.values()))
        assert (found["status"], found["summary"]["events"], found["summary"]["sessions"]) == (
            0,
            events,
            SESSIONS,
        ), ways
