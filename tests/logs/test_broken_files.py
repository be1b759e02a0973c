"""Files that break off, go on in another stream, or have zeros in them."""

import bz2
import gzip
import json
import lzma
from random import Random

import pyarrow as pa
import pytest

from tests.support.logs import HEADER, read
from tests.support.spans import as_bytes, call, otlp

COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}
FIRST, SECOND = (HEADER + "1,a,send,b,x\n").encode(), b"2,a,send,b,x\n"
TEXT = "[[source]]\n[[source.rule]]\nline = '^(?P<session>\\d) (?P<action>\\w+) (?P<label>\\w+)$'"


def record(session):
    return {"session": session, "action": "send", "label": "x"}


LOGS = {
    "csv": ("session,action,label\n", "{},send,x\n".format, ""),
    "json": ("", lambda session: json.dumps(record(session)) + "\n", ""),
    "logfmt": ("", "session={} action=send label=x\n".format, ""),
    "text": ("", "{} send x\n".format, TEXT),
}


def breaks(result):
    return [line for it in result.info.dropped if it.is_unbounded for line in it.lines]


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_every_stream_is_read(tmp_path, kind):
    random = Random(0)
    sessions = [random.randbytes(8).hex() for _ in range(20_000)]
    rows = "".join(f"{it},a,send,b,x\n" for it in sessions).encode()
    content = b"".join(map(COMPRESSORS[kind], [FIRST, b"", rows, SECOND]))
    result = read(tmp_path, content)
    assert (result.column("session"), result.info.damage) == (["1", *sessions, "2"], [])


@pytest.mark.parametrize("kind", COMPRESSORS)
@pytest.mark.parametrize(
    "spoil",
    [
        lambda it: b"?" + it[1:],
        lambda it: it[:4] + b"\xff" * 12 + it[16:],
        lambda it: it[:12],
        lambda _: b"junk",
    ],
)
def test_a_later_stream_that_is_damaged_breaks_the_file_off(tmp_path, kind, spoil):
    compress = COMPRESSORS[kind]
    result = read(tmp_path, compress(FIRST) + spoil(compress(SECOND)))
    assert (result.column("session"), breaks(result)) == (["1"], [3])


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz"])
@pytest.mark.parametrize("rest", [SECOND, bytes(200_000) + gzip.compress(SECOND) + bytes(512)])
def test_padding_and_plain_text_may_follow_a_stream(tmp_path, kind, rest):
    result = read(tmp_path, COMPRESSORS[kind](FIRST) + rest)
    assert (result.column("session"), result.info.damage) == (["1", "2"], [])


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_a_stream_after_plain_lines_breaks_the_file_off(tmp_path, kind):
    result = read(tmp_path, FIRST + COMPRESSORS[kind](SECOND))
    assert (result.column("session"), breaks(result)) == (["1"], [3])


def test_lines_that_were_appended_in_utf_16_are_read(tmp_path):
    result = read(tmp_path, FIRST + SECOND * 400 + ("3,a,send,b,x\r\n" * 2).encode("utf-16"))
    assert (result.events[-2:], result.fates) == (["3 a send b x"] * 2, (403, 0, 0, []))


def test_a_wrong_checksum_is_damage_after_the_lines(tmp_path):
    result = read(tmp_path, gzip.compress(FIRST)[:-8] + b"12345678")
    assert (result.column("session"), breaks(result)) == (["1"], [3])


@pytest.mark.parametrize("kind", LOGS)
@pytest.mark.parametrize("save", [bytes, gzip.compress])
@pytest.mark.parametrize("zeros", [5, 3_000_000])
def test_zeros_at_either_end_are_no_damage(tmp_path, kind, save, zeros):
    header, line, mapping = LOGS[kind]
    result = read(
        tmp_path, save(bytes(zeros) + (header + line(1) + line(2)).encode() + bytes(zeros)), mapping
    )
    assert (result.column("session"), result.fates) == (["1", "2"], (2, 0, 0, []))


@pytest.mark.parametrize("kind", LOGS)
@pytest.mark.parametrize("chunk_bytes", [9, 2**20])
@pytest.mark.parametrize("torn", [0, 4])
def test_zeros_between_lines_stand_for_lost_ones(tmp_path, kind, chunk_bytes, torn):
    header, line, mapping = LOGS[kind]
    log = header + line(1) + line(2)[:torn] + "\0" * 500 + line(3) + line(4)
    result, first = read(tmp_path, log, mapping, chunk_bytes=chunk_bytes), 1 + bool(header)
    assert (result.column("session"), result.column("line")) == (list("134"), [first, first + 1, first + 2])
    assert (breaks(result), result.info.damaged_lines) == ([first + 1], [first + 1] if torn else [])
    assert any("zeros before" in it for it in result.info.warnings) != bool(torn)


def test_a_c_strings_zero_is_dropped(tmp_path):
    assert read(tmp_path, "1 send x\0\n\0002 send x\n", TEXT).fates == (2, 0, 0, [])


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "page", [list, lambda it: {"events": it}, lambda it: {"events": it, "next": {"a": 1}}]
)
@pytest.mark.parametrize("between", ["\n", ""])
def test_every_page_of_an_export_is_read(tmp_path, indent, page, between):
    log = between.join(json.dumps(page([record(it)]), indent=indent) for it in "123")
    result = read(tmp_path, log)
    assert (result.column("session"), result.fates) == (list("123"), (3, 0, 0, []))


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("lost", [1, 9])
def test_an_array_that_is_not_closed_breaks_off(tmp_path, indent, lost):
    assert len(breaks(read(tmp_path, json.dumps([record(1), record(2)], indent=indent)[:-lost]))) == 1


def test_a_trace_file_breaks_off_unless_only_its_last_batch_is_torn(tmp_path):
    export = otlp(call(1, "web", "api", "get", 0, 10))
    lines = (json.dumps(export) + "\n").encode() * 2
    for content in (as_bytes(export)[:-60], gzip.compress(lines)[:-12], lines + bytes(99) + lines):
        assert len(breaks(read(tmp_path, content))) == 1
    torn = read(tmp_path, lines[:-9])
    assert (breaks(torn), torn.info.damaged_lines) == ([], [2])


def test_a_torn_last_line_is_one_line(tmp_path):
    result = read(tmp_path, json.dumps(record(1)) + '\n{"session": 2, "act')
    assert (breaks(result), result.info.damaged_lines) == ([], [2])
