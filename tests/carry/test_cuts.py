"""An archive cut anywhere and audited with --carry gives the final findings of the whole."""

import csv
import gzip
import io
import json
from datetime import datetime
from itertools import accumulate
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


def around_midnight(lines, start, style):
    """The same events, so timed that midnight and New Year come a moment after `start`."""
    header, *rows = csv.reader(lines)
    for row in rows:
        time = datetime(2023, 12, 31, 23, 59, 59, 980_000) + (datetime.fromisoformat(row[0]) - start)
        row[0] = time.strftime(style)
    return header, rows


def as_csv(header, rows):
    csv.writer(text := io.StringIO()).writerows([header, *rows])
    return text.getvalue().encode()


def as_json_lines(header, rows):
    records = ({name: cell for name, cell in zip(header, row, strict=True) if cell} for row in rows)
    return "".join(json.dumps(it) + "\n" for it in records).encode()


def growing(folder, name, texts, random, nights):
    """Writes the rotations `texts` one after another, and pauses at any byte before each night."""
    total = sum(map(len, texts))
    for written in [*sorted(random.randrange(total) for _ in range(nights - 1)), total]:
        for old in folder.glob(f"{name}*"):
            old.unlink()
        starts = accumulate(map(len, texts), initial=0)
        begun = [text[: written - at] for at, text in zip(starts, texts, strict=False) if at <= written]
        for age, text in enumerate(reversed(begun)):
            if age and random.random() < 0.5:
                (folder / f"{name}.{age}.gz").write_bytes(gzip.compress(text))
            else:
                (folder / (f"{name}.{age}" if age else name)).write_bytes(text)
        yield


@pytest.mark.parametrize("seed", range(18))
def test_growing_logs_cut_at_any_byte(tmp_path, seed):
    random, protocol = Random(seed), PROTOCOLS[seed % 3]
    style = ["%H:%M:%S.%f", "%H:%M:%S.%f", "%b %d %H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%fZ"][seed % 4]
    logs = lines_of(simulate(tmp_path / "made", 15, "--faulty", 40, "--seed", seed, protocol=protocol))
    start = min(datetime.fromisoformat(lines[1].split(",")[0]) for lines in logs.values())
    (folder := tmp_path / "logs").mkdir()
    writers, seconds, nights = [], set(), random.randint(2, 5)
    for name, lines in logs.items():
        header, rows = around_midnight(without_lines_after_end(lines), start, style)
        seconds |= {row[0].partition(".")[0][-8:] for row in rows}
        write, rotation = random.choice([as_csv, as_json_lines]), random.randint(1, len(rows))
        texts = [write(header, it) for it in (rows[:rotation], rows[rotation:]) if it]
        writers.append(growing(folder, Path(name).stem + ".log", texts, random, nights))
    assert seconds == {"23:59:59", "00:00:00"}
    findings, sessions = [], 0
    for night, _ in enumerate(zip(*writers, strict=True), 1):
        quiet = "0" if night == nights else "1h"
        outcome = audit(folder, "--carry", tmp_path / "carry", "--carry-for", quiet, protocol=protocol)
        if outcome.status == 2:
            assert "no events to audit" in outcome.stderr or "no new events" in outcome.stderr
        elif not (found := json.loads(outcome.stdout))["carry"]["repeats_last_run"]:
            assert not found["damaged"]
            findings += [it for it in found["findings"] if not it["provisional"]]
            sessions += found["summary"]["sessions"] - found["summary"]["carried_sessions"]

    def essence(found):
        """A file's name changes when it is rotated, and a missing date is made up."""
        kept = ("session", "kind", "blamed", "waiting_on", "line", "label", "message")
        return sorted([*(str(it[key]) for key in kept), (it["time"] or "")[11:]] for it in found)

    whole = report(folder, protocol=protocol)
    assert whole["findings"]
    assert (sessions, essence(findings)) == (whole["summary"]["sessions"], essence(whole["findings"]))


@pytest.mark.parametrize("seed", range(4))
def test_growing_traces_cut_at_any_byte(tmp_path, seed):
    random, protocol = Random(seed), SAMPLES / "traces" / "protocol.scr"
    (folder := tmp_path / "logs").mkdir()
    exports = sorted((SAMPLES / "traces" / "broken").iterdir())
    writers = [growing(folder, it.name, [it.read_bytes()], random, 3) for it in exports]
    for quiet, *_ in zip(["30d", "30d", "0"], *writers, strict=True):
        outcome = audit(folder, "--carry", tmp_path / "carry", "--carry-for", quiet, protocol=protocol)
    found, whole = json.loads(outcome.stdout), report(folder, protocol=protocol)
    assert whole["findings"] and found["summary"]["events"] == whole["summary"]["events"]
    assert found["findings"] == [it | {"provisional": False} for it in whole["findings"]]
