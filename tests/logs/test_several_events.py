"""A rule whose line stands for several events."""

import json

import pytest

from auditor.errors import AuditorError
from auditor.logs.mapping.load import parse_mapping
from tests.support.command import auditor
from tests.support.logs import read

RULE = "[[source]]\nparticipant = 'web'\n[[source.rule]]\n"
MAPPING = (
    RULE
    + r"""line = '^(?P<time>\d+) (?P<session>\w+) (?P<method>[A-Z]+) ?(?P<status>\d*)'
peer = "user"
events = [{ action = "recv", label = "{method}" }, { action = "send", label = "{status}" }]
"""
)


@pytest.mark.parametrize("chunk_bytes", [16, 2**20])
def test_the_events_of_a_line_come_in_order_and_it_counts_once(tmp_path, chunk_bytes):
    found = read(tmp_path, "1 a GET 200\nnoise\n2 b PUT 404\nnoise\n", MAPPING, chunk_bytes=chunk_bytes)
    assert found.events == [
        "a web recv user GET",
        "a web send user 200",
        "b web recv user PUT",
        "b web send user 404",
    ]
    assert (found.column("line"), found.fates, found.info.lines_by_rule) == (
        [1, 1, 3, 3],
        (2, 2, 0, []),
        {1: 2},
    )


def test_nothing_is_taken_from_a_line_with_a_damaged_event(tmp_path):
    found = read(tmp_path, "1 a GET\n2 b GET 200\n", MAPPING)
    assert (found.column("session"), found.fates) == (["b", "b"], (1, 0, 0, [1]))


def test_a_line_is_ignored_only_if_all_its_events_are(tmp_path):
    found = read(tmp_path, "1 a GET 200\n2 b GET 404\n", 'ignore = ["GET", "200"]\n' + MAPPING)
    assert (found.events, found.fates) == (["b web send user 404"], (1, 0, 1, []))


def test_an_event_overrides_the_payload_of_its_rule(tmp_path):
    events = 'events = [{ action = "recv" }, { action = "send", payload = "{out}" }]'
    mapping = RULE + 'label = "m"\npayload = { n = "{in}" }\n' + events
    assert read(tmp_path, '{"in": 1, "out": 2}\n', mapping).column("payload") == ['{"n":1}', "2"]


@pytest.mark.parametrize("step", [1, -1])
def test_an_audit_keeps_their_order_even_in_a_newest_first_export(tmp_path, monkeypatch, step):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.gt").write_text("user -> web : GET . web -> user : 200 . end")
    (tmp_path / "map.toml").write_text(MAPPING)
    (tmp_path / "log").write_text("".join([f"{n} s{n} GET 200\n" for n in range(1, 9)][::step]))
    outcome = auditor("audit", "p.gt", "log", "--map", "map.toml", "--unlogged", "user", "--format", "json")
    assert (outcome.status, json.loads(outcome.stdout)["summary"]["conforming"]) == (0, 8)


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ("[]", "gives none"),
        ('[{ action = "send" }]\nskip = true', "gives none"),
        ('["send"]', "list of tables"),
        ('[{ action = "send", lable = "m" }]', "did you mean label?"),
        ('[{ action = "send" }, { label = "m" }]', "gives no action"),
        ('[{ action = "send", label = "{nme}" }]', "did you mean name?"),
    ],
)
def test_mistakes(events, words):
    with pytest.raises(AuditorError) as caught:
        parse_mapping(RULE + f"line = '(?P<name>.+)'\nevents = {events}")
    assert words in str(caught.value)
