"""An archive cut anywhere and audited with --carry gives the final findings of the whole."""

import json
from pathlib import Path
from random import Random

import pytest

from tests.support.archives import LOGIN, audit, report, shrink_memory, simulate
from tests.support.paths import SAMPLES

PROTOCOLS = [LOGIN, SAMPLES / "atm" / "protocol.gt", SAMPLES / "commit" / "protocol.scr"]


def final_findings(tmp_path, logs, cuts, protocol, header_lines):
    """Of one night after another. `cuts` has, for each log, where each night but the first begins."""
    nights, findings, sessions, offsets = len(next(iter(cuts.values()))) + 1, [], 0, {}
    for night in range(nights):
        folder = tmp_path / f"night-{night}"
        folder.mkdir()
        for name, lines in logs.items():
            start, end = [header_lines, *cuts[name], len(lines)][night : night + 2]
            (folder / name).write_text("".join(lines[:header_lines] + lines[start:end]))
            offsets[str(folder / name)] = start - header_lines
        quiet = "0" if night == nights - 1 else "30d"
        outcome = audit(folder, "--carry", tmp_path / "carry", "--carry-for", quiet, protocol=protocol)
        if "no events to audit" not in outcome.stderr:
            found = json.loads(outcome.stdout)
            findings += [it for it in found["findings"] if not it.pop("provisional")]
            sessions += found["summary"]["sessions"] - found["summary"]["carried_sessions"]
    return sessions, comparable(findings, offsets)


def comparable(findings, offsets):
    def as_in_the_whole(it):
        return {"file": Path(it["file"]).name, "line": it["line"] + offsets.get(it["file"], 0)}

    return sorted(
        (it | as_in_the_whole(it) if it["file"] else it for it in findings), key=lambda it: it["session"]
    )


def check(tmp_path, logs, cuts, protocol, header_lines=1):
    (tmp_path / "whole").mkdir(parents=True)
    for name, lines in logs.items():
        (tmp_path / "whole" / name).write_text("".join(lines))
    whole = report(tmp_path / "whole", protocol=protocol)
    expected = whole["summary"]["sessions"], comparable(whole["findings"], {})
    assert final_findings(tmp_path, logs, cuts, protocol, header_lines) == expected
    return {it["kind"] for it in whole["findings"]}


def lines_of(folder):
    return {log.name: log.read_text().splitlines(keepends=True) for log in sorted(folder.iterdir())}


def with_losses(lines, random):
    """The log opens in mid-session, or a line of it is damaged."""
    header, *events = lines
    if random.random() < 0.4:
        events = events[random.randrange(6) :]
    if random.random() < 0.4:
        torn = random.randrange(len(events))
        events[torn] = ",".join(events[torn].split(",")[:4]).replace(",end", ",send") + "\n"
    return [header, *events]


def without_lines_after_end(lines):
    """Those reach a session that is closed already."""
    ended, kept = set(), []
    for line in lines:
        _, session, _, action = line.rstrip().split(",")[:4]
        kept += [line] * (session not in ended)
        ended |= {session} if action == "end" else set()
    return kept


@pytest.mark.parametrize("seed", range(12))
def test_each_log_cut_at_any_line(tmp_path, monkeypatch, seed):
    random, protocol = Random(seed), PROTOCOLS[seed % len(PROTOCOLS)]
    folder = simulate(tmp_path / "logs", 15, "--faulty", 40, "--skew", 3, "--seed", seed, protocol=protocol)
    logs = {name: with_losses(without_lines_after_end(it), random) for name, it in lines_of(folder).items()}
    cuts = {name: [random.randint(1, len(lines))] for name, lines in logs.items()}
    if seed % 4 == 0:
        shrink_memory(monkeypatch, 25_000)
    assert check(tmp_path, logs, cuts, protocol)


@pytest.mark.parametrize("seed", range(4))
def test_several_nights(tmp_path, seed):
    random = Random(seed)
    folder = simulate(tmp_path / "logs", 15, "--faulty", 40, "--seed", seed)
    logs = {name: without_lines_after_end(lines) for name, lines in lines_of(folder).items()}
    cuts = {name: sorted(random.sample(range(1, len(lines)), 3)) for name, lines in logs.items()}
    assert check(tmp_path, logs, cuts, LOGIN)


SIGNS_OF_LOSS = """\
session,participant,action,peer,label
before-the-opening,server,send,client,login
before-the-opening,client,send,auth,pwd
before-the-opening,auth,recv,client,pwd
opening,server,send,client,quit
opening,client,recv,server,quit
after-the-opening,server,send,client,login
after-the-opening,client,send,auth,pwd
after-the-opening,auth,recv,client,pwd
opening,client,end,,
after-the-opening,client,recv,server,quit
,client,recv,server,login
after-damage,server,send,client,login
after-damage,client,send,auth,pwd
"""


@pytest.mark.parametrize("cut", range(1, 15))
def test_signs_of_loss_in_a_log_without_times(tmp_path, cut):
    logs = {"all.csv": SIGNS_OF_LOSS.splitlines(keepends=True)}
    assert "log-gap" in check(tmp_path, logs, {"all.csv": [cut]}, LOGIN)


@pytest.mark.parametrize("cut", range(1, 10))
def test_a_first_line_after_the_opening_stays_a_violation(tmp_path, cut):
    lines = SIGNS_OF_LOSS.splitlines(keepends=True)
    lines = [*lines[:9], "later,server,send,client,quit\n", "later,client,recv,server,quit\n"]
    assert {"log-gap", "out-of-turn"} <= check(tmp_path, {"all.csv": lines}, {"all.csv": [cut]}, LOGIN)


@pytest.mark.parametrize("seed", range(8))
def test_traces_cut_between_any_spans(tmp_path, seed):
    def one_span_a_line(line):
        for resource in json.loads(line)["resourceSpans"]:
            for span in (span for scope in resource["scopeSpans"] for span in scope["spans"]):
                yield json.dumps({"resourceSpans": [resource | {"scopeSpans": [{"spans": [span]}]}]}) + "\n"

    random, exports = Random(seed), lines_of(SAMPLES / "traces" / "broken")
    logs = {name: [it for line in lines for it in one_span_a_line(line)] for name, lines in exports.items()}
    cuts = {name: [random.randint(0, len(lines))] for name, lines in logs.items()}
    assert check(tmp_path, logs, cuts, SAMPLES / "traces" / "protocol.scr", header_lines=0)
