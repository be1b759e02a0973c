"""A program's lines as Docker, a CRI runtime, journald and syslog keep them."""

import json
from itertools import chain, zip_longest

import pytest

from auditor.logs.files.split_lines import UNFINISHED
from auditor.logs.formats.wrappers import LEFT_OUT_BY_JOURNALCTL
from tests.support.logs import read

TIME = "2025-03-01T09:00:00.000000001Z"
RULE = "[[source]]\n[[source.rule]]\n"
WORDS = r"(?P<action>sent) .*(?P<label>x|y) (?P<session>\d+)$"


def docker(text, stream="stdout", size=16384):
    parts = [text[at : at + size] for at in range(0, len(text), size)]
    parts[-1] += "\n"
    return [json.dumps({"log": it, "stream": stream, "time": TIME}) + "\n" for it in parts]


def cri(text, stream="stdout", size=16384):
    starts = range(0, len(text), size)
    return [
        f"{TIME} {stream} {'P' if at + size < len(text) else 'F'} {text[at : at + size]}\n" for at in starts
    ]


def record(session, note=""):
    return json.dumps({"note": note, "session": session, "action": "send", "label": "x"})


@pytest.mark.parametrize("wrap", [docker, cri])
@pytest.mark.parametrize("chunk_bytes", [100, 30_000, 2**20])
def test_the_parts_of_two_streams_are_joined_with_no_mapping(tmp_path, wrap, chunk_bytes):
    out, err = (
        wrap(record(2, "o" * 40_000)),
        wrap(record(3, "e" * 20_000), "stderr") + wrap(record(4), "stderr"),
    )
    lines = [*wrap(record(1)), *chain(*zip_longest(out, err)), *wrap("bye")]
    result = read(tmp_path, "".join(lines), chunk_bytes=chunk_bytes)
    assert (result.column("session"), result.column("line")) == (list("1234"), [1, 2, 3, 7])
    assert (result.fates, result.info.lines) == ((4, 1, 0, []), 5)


@pytest.mark.parametrize("wrap", [docker, cri])
def test_a_line_may_be_split_anywhere(tmp_path, wrap):
    text = record(1, 'a "b"\n\\n é')
    log = "".join(chain(*(wrap(text, size=size) for size in range(1, len(text)))))
    result = read(tmp_path, log, payload_fields={"note"})
    assert [json.loads(it) for it in result.column("payload")] == [{"note": 'a "b"\n\\n é'}] * (len(text) - 1)


@pytest.mark.parametrize(
    ("wrap", "mapping"),
    [
        (docker, RULE + f"when = {{ log = '^{WORDS}' }}"),
        (cri, RULE + r"line = '^(?P<time>\S+) \w+ F (?P<log>.*)'" + f"\nwhen = {{ log = '^{WORDS}' }}"),
        (cri, RULE + f"line = '^{WORDS}'"),
    ],
)
def test_a_mapping_sees_the_joined_line(tmp_path, wrap, mapping):
    result = read(tmp_path, "".join(wrap("sent x 1") + wrap(f"sent {'.' * 40_000} y 2")), mapping)
    assert (result.events, result.fates) == (["1 log send x", "2 log send y"], (2, 0, 0, []))


@pytest.mark.parametrize("wrap", [docker, cri])
@pytest.mark.parametrize("chunk_bytes", [100, 2**20])
def test_a_line_whose_last_part_is_missing_is_damage(tmp_path, wrap, chunk_bytes):
    lines = wrap(record(1)) + wrap(record(2, "o" * 40_000))[:2] + wrap(record(3), "stderr")
    result = read(tmp_path, "".join(lines), chunk_bytes=chunk_bytes)
    assert (result.column("line"), result.info.damage, result.info.lines) == ([1, 4], [(2, UNFINISHED)], 3)


def test_lines_whose_line_feeds_a_shipper_took_off_are_not_joined(tmp_path):
    log = "".join(json.dumps({"log": record(it), "stream": "stdout"}) + "\n" for it in (1, 2))
    assert read(tmp_path, log).column("session") == ["1", "2"]


@pytest.mark.parametrize(
    "prefix",
    [
        "Mar  1 10:00:00 host shop[1]: ",
        "2025-03-01T10:00:00.1+01:00 host shop: @cee: ",
        "<14>1 2025-03-01T10:00:00Z host shop 1 - - ",
        "shop-1  | ",
        f"[pod/shop-7/app] {TIME} ",
    ],
)
def test_json_behind_a_known_prefix_needs_no_mapping(tmp_path, prefix):
    result = read(tmp_path, f"{prefix}starting\n{prefix}{record(1, 'a=1 b=2')}\n{prefix}{record(2)[:30]}\n")
    assert (result.events, result.fates) == (["1 log send x"], (1, 1, 0, [3]))


def journal(*entries, indent=None):
    usual = {"__REALTIME_TIMESTAMP": "1740816000000000", "SYSLOG_IDENTIFIER": "shop", "_UNIT": "shop"}
    return "".join(json.dumps(usual | it, indent=indent) + "\n" for it in entries)


JOURNAL = (
    "[[source]]\nparticipant = '{SYSLOG_IDENTIFIER}'\n[[source.rule]]\n"
    + f"when = {{ _UNIT = 'shop', MESSAGE = '^{WORDS}' }}"
)


@pytest.mark.parametrize("indent", [None, 8])
def test_journalds_lists_are_text(tmp_path, indent):
    log = journal(
        {"MESSAGE": list("\x1b[33msent\x1b[0m é x 1".encode())},
        {"MESSAGE": ["sent x 2", list(b"sent x 2")], "SYSLOG_IDENTIFIER": ["shop", "sh"]},
        {"MESSAGE": "sent y 3", "COREDUMP": None},
        indent=indent,
    )
    result = read(tmp_path, log, JOURNAL)
    assert (result.events, result.info.damage) == (["1 shop send x", "2 shop send x", "3 shop send y"], [])


def test_journalds_null_is_damage_unless_the_line_is_another_units(tmp_path):
    log = journal({"MESSAGE": "sent x 1"}, {"MESSAGE": None}, {"MESSAGE": None, "_UNIT": "cron"})
    result = read(tmp_path, log, JOURNAL)
    assert (result.fates, result.info.damage) == ((1, 1, 0, [2]), [(2, LEFT_OUT_BY_JOURNALCTL)])


@pytest.mark.parametrize(
    "mapping", ["", "[[source]]\naction = '{MESSAGE.action}'\nlabel = '{MESSAGE.label}'"]
)
def test_json_in_a_journal(tmp_path, mapping):
    log = journal({"MESSAGE": record(1)}, {"MESSAGE": list(record(2).encode())}, {"MESSAGE": None})
    assert read(tmp_path, log, mapping).fates == (2, 0, 0, [3])


@pytest.mark.parametrize(("indent", "banners"), [(None, 0), (8, 0), (None, 12_000)])
def test_a_journal_with_only_lists_of_bytes_needs_no_mapping(tmp_path, indent, banners):
    messages = ["ready"] * banners + [record(1, "é"), record(2)]
    log = journal(*({"MESSAGE": list(it.encode())} for it in messages), indent=indent)
    assert read(tmp_path, log).fates == (2, banners, 0, [])


@pytest.mark.parametrize("mapping", ["", "[[source]]\naction = '{log.action}'\nlabel = '{log.label}'"])
@pytest.mark.parametrize(
    ("inner", "fates"),
    [
        (f"\x1b[32m{record(2)}\x1b[0m", (2, 0, 0, [])),
        ("session=2 action=send label=x", (2, 0, 0, [])),
        (f"INFO {record(2)}", (1, 0, 0, [2])),
        ("cannot send x: direction=out of range", (1, 1, 0, [])),
    ],
)
def test_the_wrapped_line_may_change_its_format(tmp_path, inner, fates, mapping):
    assert read(tmp_path, "".join(docker(record(1)) + docker(inner)), mapping).fates == fates


def test_dockers_records_in_an_array(tmp_path):
    log = "[" + ",".join(docker(record(1)) + docker(record(2))) + "]"
    assert read(tmp_path, log).column("session") == ["1", "2"]
