"""Explanations of spoilt runs of random protocols. AUDITOR_SEEDS=0:2000 tries many more."""

import json

import pytest

from auditor.replay.judge import judge
from auditor.replay.semantics.session import Line, Session
from tests.support.reports import audit, explain, explained
from tests.support.runs import cases, logs_of, mutated, without

pytestmark = pytest.mark.usefixtures("scratch_folder")


def spoilt_sessions(count):
    for case in cases(count):
        logs = without(mutated(logs_of(case.run, case.rng), case.protocol, case.rng), "time")
        if any(logs.values()):
            yield case, logs


def repaired(logs, repair):
    lines, other = list(logs[repair["role"]]), repair["other"]
    at = repair["line"]["at"]["line"] - 1 if repair["line"] else -1
    match repair["edit"]:
        case "add":
            lines.insert(at + 1, Line(other["action"], other["peer"], other["label"]))
        case "remove":
            del lines[at]
        case "relabel":
            lines[at] = lines[at]._replace(peer=other["peer"], label=other["label"])
        case "swap":
            lines[at], lines[at + 1] = lines[at + 1], lines[at]
    return logs | {repair["role"]: lines}


def test_repairs_conform_and_buffers_end_as_the_replay_left_them():
    repairs = 0
    for case, logs in spoilt_sessions(40):
        story, outcome = explained(case.text, logs, "--steps"), judge(case.monitors, Session(logs))
        if story["repair"]:
            repairs += 1
            assert judge(case.monitors, Session(repaired(logs, story["repair"]))).finding is None, case.story(
                logs
            )
        if story["verdict"] == outcome.verdict and story.get("steps"):
            shown = {
                (it["from"], it["to"]): it["length"]
                for it in story["steps"][-1]["buffers"]
                if it["kind"] == "monitor"
            }
            inboxes = outcome.replay.network.inboxes
            left = {
                (s, r): len(it.unaccepted) for r in inboxes for s, it in inboxes[r].items() if it.unaccepted
            }
            assert shown == left, case.story(logs)
    assert repairs >= 10


def test_every_report_fits_80_columns_whatever_is_known_of_the_logs():
    for case, logs in spoilt_sessions(25):
        writer = next(role for role in logs if logs[role])
        other = case.rng.choice([role for role in case.protocol.roles if role != writer])
        known = case.rng.choice(["--unlogged", "--lossy", "--sends-only"]), other
        report = audit(case.text, {"s": logs}, *known, "--html", "r.html", "--junit", "r.xml")
        story = explain(case.text, logs, *known, "--steps", encoding="ascii")
        assert report.status == story.status != 2, case.story(logs, known)
        assert max(map(len, (report.stdout + story.stdout).split("\n"))) <= 80, case.story(logs, known)
        findings = json.loads(audit(case.text, {"s": logs}, *known, "--format", "json").stdout)["findings"]
        assert all(f"{it['verdict']}[{it['kind']}]" in report.stdout for it in findings), case.story(
            logs, known
        )
