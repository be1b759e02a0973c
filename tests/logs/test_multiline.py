"""Records of several lines, in a source with `starts`."""

import gzip
import json
import re
from pathlib import Path

import pytest

from auditor.errors import AuditorError
from auditor.logs.formats.multiline import joining
from auditor.logs.mapping.load import parse_mapping
from tests.support import nights
from tests.support.command import auditor
from tests.support.logs import read

SOURCE = "[[source]]\nstarts = '^\\d{4}-'\nparticipant = 'db'\naction = 'recv'\npeer = 'app'\n"
PATTERN = r"(?s)^(?P<time>\S+ \S+) (?P<label>[A-Z]+) .*id = (?P<session>\d+)$"
MAPPING = SOURCE + f"[[source.rule]]\nline = '{PATTERN}'\n"
CHUNKS = pytest.mark.parametrize("chunk_bytes", [8, 100, 2**20])


def update(number, label="UPDATE"):
    return f"2025-03-01 09:00:0{number} {label} t\n\tSET n = 1\n\n\tWHERE id = {number}\n"


NOISE = "2025-03-01 09:00:00 checkpoint\n  done\n"
LOG = update(1) + NOISE + "2025-03-01 09:00:02 DELETE id = 2\n" + update(3)


def docker(line, stream="stdout"):
    return json.dumps({"log": line + "\n", "stream": stream, "time": "2025-03-01T10:00:00Z"}) + "\n"


def cri(line, stream="stdout"):
    return f"2025-03-01T10:00:00.5Z {stream} F {line}\n"


def compose(line, stream="stdout"):
    return f"{stream}-1  | {line}\n"


def wrapped(wrap, text):
    return "".join(map(wrap, text.splitlines()))


WRAPPERS = pytest.mark.parametrize("wrap", [docker, cri, compose])


@CHUNKS
@pytest.mark.parametrize(
    "content",
    [
        LOG,
        LOG.rstrip(),
        LOG + "\n\n",
        LOG.replace("\n", "\r\n"),
        LOG.encode("utf-16"),
        gzip.compress(LOG.encode(), mtime=0),
        *(wrapped(wrap, LOG) for wrap in (docker, cri, compose, lambda it: f"2025-03-01T10:00:00Z {it}\n")),
    ],
    ids=range(10),
)
def test_a_record_has_the_number_of_its_first_line_and_counts_once(tmp_path, content, chunk_bytes):
    found = read(tmp_path, content, MAPPING, chunk_bytes=chunk_bytes)
    assert found.events == ["1 db recv app UPDATE", "2 db recv app DELETE", "3 db recv app UPDATE"]
    assert (found.column("line"), found.fates, found.info.warnings) == ([1, 7, 8], (3, 1, 0, []), [])


def test_a_time_at_the_start_of_each_record_is_no_wrapper(tmp_path):
    log = "2025-03-01T09:00:00Z - GET id = 1\n2025-03-01T09:00:01Z 2024-01 GET id = 2\n"
    mapping = MAPPING.replace(r"\S+ \S+)", r"\S+) \S+")
    assert read(tmp_path, log, mapping).column("session") == ["1", "2"]


@CHUNKS
@WRAPPERS
def test_each_stream_has_its_own_records(tmp_path, wrap, chunk_bytes):
    pairs = zip(update(1).splitlines(), update(2).splitlines(), strict=True)
    log = "".join(wrap(out) + wrap(err, "stderr") for out, err in pairs)
    found = read(tmp_path, log, MAPPING, chunk_bytes=chunk_bytes)
    assert (found.column("session"), found.column("line"), found.fates) == (["1", "2"], [1, 2], (2, 0, 0, []))


@CHUNKS
def test_a_line_that_the_runtime_split_is_joined_first(tmp_path, chunk_bytes):
    log = wrapped(cri, update(1)).replace("F \tWHERE id", "P \tWHERE \n2025-03-01T10:00:00.5Z stdout F id")
    assert read(tmp_path, log, MAPPING, chunk_bytes=chunk_bytes).column("session") == ["1"]


def test_the_fields_of_docker_are_those_of_the_first_line(tmp_path):
    rule = "[[source.rule]]\nlabel = '{stream}'\nwhen = { log = '(?s)UPDATE.*id = (?P<session>\\d+)' }"
    found = read(tmp_path, wrapped(docker, LOG) + '{"log": "2025\n', SOURCE + rule)
    assert (found.events, found.fates) == (["1 db recv app stdout", "3 db recv app stdout"], (2, 2, 0, [12]))
    assert found.column("time") == [1740823200 * 10**9] * 2


@CHUNKS
def test_lines_before_the_first_start_are_read_one_by_one(tmp_path, chunk_bytes):
    log = "\tWHERE id = 9\n2025/03/01 09:00:00 GET id = 8\n" + LOG
    found = read(tmp_path, log, MAPPING, chunk_bytes=chunk_bytes)
    assert found.column("session") == ["8", "1", "2", "3"]
    assert found.info.warnings[0].startswith("from line 1, 2 of its lines follow no line that starts matches")


@CHUNKS
@pytest.mark.parametrize(
    ("log", "line", "cause"),
    [
        (NOISE + "2025/03/01 09:00:00 GET id = 8\n" + LOG, 3, "starts does not match it"),
        (update(1) + "2025/03/01 09:00:00 GET id = 8\n" + LOG, 5, "starts does not match it"),
        ("2025-03-01 09:00:00 GET id = 8\nwarning: low disk\n" + LOG, 1, "not the whole record"),
        (LOG + update(4).partition("\tWHERE")[0], 12, "cut short"),
        (LOG + update(4)[:30], 12, "cut short"),
        (LOG + "202", 12, "cut short"),
    ],
    ids=range(6),
)
def test_no_event_is_lost_silently(tmp_path, log, line, cause, chunk_bytes):
    ((found, why),) = read(tmp_path, log, MAPPING, chunk_bytes=chunk_bytes).info.damage
    assert (found, cause in why) == (line, True)


@pytest.mark.parametrize("pattern", [r"(?s)(?:^(?P<time>\d\S+ \S+) .*)?", ""])
def test_a_pattern_may_be_meant_for_a_later_line(tmp_path, pattern):
    rule = f"[[source.rule]]\nlabel = 'm'\nline = '{pattern}WHERE id = (?P<session>\\d+)'"
    assert read(tmp_path, LOG, SOURCE + rule).fates == (2, 2, 0, [])


@CHUNKS
def test_a_huge_record_is_damage(tmp_path, monkeypatch, chunk_bytes):
    monkeypatch.setattr(joining, "LONGEST_RECORD", 200)
    found = read(tmp_path, NOISE + "  at x\n" * 100 + LOG, MAPPING, chunk_bytes=chunk_bytes)
    assert (found.column("session"), found.info.damaged_lines) == (["1", "2", "3"], [1])
    assert found.info.breaks_off


def test_a_record_ends_where_lines_were_lost(tmp_path):
    log = update(1).partition("\tWHERE")[0] + "2025" + "\0" * 50 + "\tWHERE id = 7\n" + LOG
    found = read(tmp_path, log, MAPPING)
    assert (found.column("session"), found.info.damaged_lines) == (["1", "2", "3"], [4])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("'^\\d{4}-'", "'^(\\d'", "starts is not valid"),
        ("'^\\d{4}-'", "'\\d*'", "matches every line"),
        ("'^\\d{4}-'", "'^\\['", "matches no line"),
        (f"line = '{PATTERN}'", "when = { msg = 'x' }", "only for plain text"),
    ],
)
def test_mistakes(tmp_path, old, new, words):
    with pytest.raises(AuditorError) as caught:
        read(tmp_path, LOG, MAPPING.replace(old, new))
    assert (words in caught.value.message, caught.value.position.line) == (True, 2)
    assert caught.value.fix


def test_starts_is_no_key_of_a_rule():
    with pytest.raises(AuditorError, match="belongs to a source"):
        parse_mapping(MAPPING + "starts = 'x'")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.gt").write_text("app -> db : UPDATE . end")
    Path("map.toml").write_text("unlogged = ['app']\n" + MAPPING)


@pytest.mark.usefixtures("folder")
class TestCommands:
    def test_a_finding_quotes_the_whole_record(self):
        Path("db.log").write_text(update(1) + update(2, "DROP"))
        shown = auditor("audit", "p.gt", "db.log", "--map", "map.toml", "--html", "out.html").stdout
        assert "db.log:5" in shown
        assert re.search(r"DROP t\n +\| +SET n = 1\n +\| +WHERE id = 2\n", shown)
        assert "DROP t<br>  SET n = 1<br><br>  WHERE id = 2" in Path("out.html").read_text()

    def test_events_says_that_a_dot_stops_at_the_end_of_a_line(self):
        Path("db.log").write_text(update(1))
        Path("map.toml").write_text(MAPPING.replace("(?s)", ""))
        assert (
            "db.log:1 matches with (?s) in front" in auditor("events", "db.log", "--map", "map.toml").stdout
        )

    def test_events_says_that_starts_is_missing(self):
        Path("db.log").write_text(NOISE + update(1).replace("\n\n", "\n"))
        Path("map.toml").write_text(MAPPING.replace("starts =", "# starts ="))
        assert "from db.log:3 over several lines" in auditor("events", "db.log", "--map", "map.toml").stdout

    @pytest.mark.parametrize("wrap", [lambda it: it + "\n", docker, cri, compose])
    def test_a_record_may_end_in_the_next_rotation(self, wrap):
        lines = [wrap(it) for it in (update(1) + update(2) + update(3)).splitlines()]
        Path("db.log.1").write_text("".join(lines[:6]))
        Path("db.log").write_text("".join(lines[6:]))
        outcome = auditor("audit", "p.gt", "db.log", "db.log.1", "--map", "map.toml", "--format", "json")
        assert (outcome.status, json.loads(outcome.stdout)["summary"]["conforming"]) == (0, 3)
        assert not outcome.stderr

    @pytest.mark.parametrize("wrap", [lambda it: it + "\n", docker, cri])
    @pytest.mark.parametrize(("lines", "characters"), [(5, 0), (6, 0), (7, 5), (7, 12), (8, 0), (8, 3)])
    def test_the_last_record_of_a_live_file_waits(self, wrap, lines, characters):
        log = wrapped(wrap, update(1) + update(2, "DROP") + update(3))
        cut = len("".join(log.splitlines(True)[:lines])) + characters
        Path("db.log").write_text(log[:cut])
        first = nights.report("db.log", "--map", "map.toml")
        assert (first["findings"], first["carry"]["waiting"]) == ([], [{"file": "db.log", "line": 5}])
        nights.append("db.log", log[cut:])
        last = nights.report("db.log", "--map", "map.toml", "--carry-for", "0")
        assert [(it["session"], it["line"]) for it in last["findings"]] == [("2", 5)]

    def test_a_record_that_waited_is_read_though_its_log_is_gone(self):
        Path("db.log").write_text(update(1) + update(2, "DROP"))
        nights.report("db.log", "--map", "map.toml")
        Path("db.log").write_text(update(3))
        last = nights.report("db.log", "--map", "map.toml", "--carry-for", "0")
        assert [(it["session"], it["line"]) for it in last["findings"]] == [("2", 5)]
