"""`times` and `offset` in a rule's events."""

import json

import pytest

from auditor.errors import AuditorError
from auditor.logs.events import FileOrder
from auditor.logs.mapping.load import parse_mapping
from tests.support.command import auditor
from tests.support.logs import read

RULE = r"""[[source]]
participant = "web"
time_format = "ms"
[[source.rule]]
line = '^(?P<time>\d+) (?P<session>\w+) ?(?P<n>\S*) ?(?P<m>\S*)'
peer = "user"
action = "send"
"""
RETRIES = """events = [
  { label = "first" },
  { times = "{n}", events = [{ label = "try" }, { label = "wait", times = "{m}" }] },
  { label = "last" },
]"""
SPAN = 'events = [{ action = "recv", label = "get", offset = "-{n}ms" }, { label = "ok" }]'
FROM_START = 'events = [{ action = "recv", label = "get" }, { label = "ok", offset = "{n}ms" }]'
GET, OK = "user -> web : get . ", "web -> user : ok . "


@pytest.fixture
def audit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(protocol, log, events, *options):
        for name, text in {"p.gt": protocol + "end", "map.toml": RULE + events, "log": log}.items():
            (tmp_path / name).write_text(text)
        common = ("--map", "map.toml", "--unlogged", "user", "--format", "json")
        return json.loads(auditor("audit", "p.gt", "log", *common, *options).stdout)

    return run


@pytest.mark.parametrize("chunk_bytes", [8, 2**20])
def test_events_and_groups_repeat_in_order(tmp_path, chunk_bytes):
    found = read(tmp_path, "1 a 0 5\n2 b +1 0\n3 c 2 2\n", RULE + RETRIES, chunk_bytes=chunk_bytes)
    assert (
        " ".join(found.column("label")) == "first last first try last first try wait wait try wait wait last"
    )
    assert (found.column("line"), found.fates) == ([1] * 2 + [2] * 3 + [3] * 8, (3, 0, 0, []))


def test_neighbours_with_the_same_count_are_not_one_group(tmp_path):
    events = 'events = [{ label = "a", times = 2 }, { label = "b", times = 2 }]'
    assert read(tmp_path, "1 a\n", RULE + events).column("label") == ["a", "a", "b", "b"]


@pytest.mark.parametrize("chunk_bytes", [4, 2**20])
def test_a_line_that_gives_no_event_is_skipped(tmp_path, chunk_bytes):
    events = 'events = [{ label = "try", times = "{n}" }]'
    found = read(tmp_path, "1 a 0\n2 b 2\n", RULE + events, chunk_bytes=chunk_bytes)
    assert (found.column("session"), found.fates) == (["b", "b"], (1, 1, 0, []))


@pytest.mark.parametrize("counts", ["x 1", "-1 1", "1.5 1", "", "1001 0", "9" * 30 + " 1", "100 100"])
def test_a_bad_count_is_damage(tmp_path, counts):
    found = read(tmp_path, f"1 a {counts}\n2 b 0 0\n", RULE + RETRIES)
    ((line, cause),) = found.info.damage
    assert (found.column("session"), line, "for times" in cause) == (["b", "b"], 1, True)


@pytest.mark.parametrize(
    ("offset", "value", "nanoseconds"),
    [
        ("-{n}ms", "13", -13_000_000),
        ("-{n}ms", "+13", -13_000_000),
        ("+{n}s", "0.014488", 14_488_000),
        ("{n}s", "-1,5", -1_500_000_000),
        ("{n}s", "0,125", 125_000_000),
        ("{n}s", "1.500", 1_500_000_000),
        ("{n}s", "1,5000", 1_500_000_000),
        ("{n}ms", "1234,500", 1_234_500_000),
        ("{n}s", "1e-05", 10_000),
        ("-{n}", "250µs", -250_000),
        ("2h", "", 7_200 * 10**9),
    ],
)
def test_an_offset_moves_the_time(tmp_path, offset, value, nanoseconds):
    found = read(tmp_path, f"5000 a {value}\n", RULE + f'events = [{{ label = "m", offset = "{offset}" }}]')
    assert found.column("time") == [5 * 10**9 + nanoseconds]


@pytest.mark.parametrize(
    "value", ["", "-", "soon", "9" * 18, "9" * 40, "1e99", "1,500", "+999,000", "1,500,000"]
)
def test_a_bad_offset_is_damage(tmp_path, value):
    found = read(tmp_path, f"1 a {value}\n2 b 0\n", RULE + SPAN)
    ((line, cause),) = found.info.damage
    assert (found.column("label"), line, "for offset" in cause) == (["get", "ok"], 1, True)


@pytest.mark.parametrize(("time", "sign"), [("1677-09-22T09:00:00Z", "-"), ("2262-04-10T09:00:00Z", "+")])
def test_an_offset_that_leaves_the_range_of_times_is_damage(tmp_path, time, sign):
    rule = RULE.replace('time_format = "ms"', "").replace(r"\d+", r"\S+")
    events = f'events = [{{ label = "m", offset = "{sign}{{n}}h" }}]'
    found = read(tmp_path, f"{time} a 100\n{time} b 1\n", rule + events)
    ((line, cause),) = found.info.damage
    assert (found.column("session"), line, "for offset" in cause) == (["b"], 1, True)


def test_a_group_hands_down_its_offset_and_equal_times_keep_their_order(tmp_path):
    group = '{ offset = "-1s", events = [{ label = "a" }, { label = "b" }, { label = "d", offset = "0s" }] }'
    found = read(tmp_path, "5000 a\n", RULE + f'events = [{{ label = "c" }}, {group}]')
    assert found.column("label") == ["a", "b", "c", "d"]


@pytest.mark.parametrize(("step", "order"), [(1, FileOrder.OLDEST_FIRST), (-1, FileOrder.NEWEST_FIRST)])
def test_offsets_do_not_change_how_a_file_is_ordered(tmp_path, step, order):
    lines = [f"{9000 + n} s{n % 3} {100 * n}\n" for n in range(40)][::step]
    for events in (SPAN, 'events = [{ label = "m", offset = "-{n}ms" }]'):
        assert read(tmp_path, "".join(lines), RULE + events).info.order is order


def test_one_repeat_too_many_is_no_copy(audit):
    report = audit(OK * 2, "1 a 2\n2 b 3\n", 'events = [{ label = "ok", times = "{n}" }]')
    assert [(it["session"], it["verdict"]) for it in report["findings"]] == [("b", "violation")]


@pytest.mark.parametrize(
    ("log", "events", "conforms"),
    [
        ("5201 a 100\n5501 a 100\n", SPAN, True),
        ("5201 a 100\n5501 a 500\n", SPAN, False),
        ("5101 a 100\n5001 a 500\n", FROM_START, False),
        # Whole seconds cannot show an overlap of 100 ms, but one of 3 s.
        ("5000 a 100\n5000 a 200\n", SPAN, True),
        ("5000 a 100\n5000 a 3000\n", SPAN, False),
        # The clock was set back.
        ("1 b 1\n2 c 1\n5201 a 100\n5151 a 100\n6001 d 1\n", SPAN, True),
    ],
)
def test_requests_that_overlap_are_not_put_in_the_order_of_the_file(audit, log, events, conforms):
    report = audit((GET + OK) * 2, log, events)
    own = [it for it in report["findings"] if it["session"] == "a"]
    assert (not own) is conforms


def test_no_repair_swaps_a_line_with_itself(audit):
    assert audit(GET + OK, "5000 a 100\n", SPAN.replace("-{n}", "{n}"))["summary"]["violation"] == 1
    shown = auditor("audit", "p.gt", "log", "--map", "map.toml", "--unlogged", "user").stdout
    assert "swapped" not in shown


def test_offsets_are_carried_to_the_next_run(audit):
    log = "5201 a 100\n5501 a 500\n"
    audit((GET + OK) * 2, log, SPAN, "--carry", "state")
    report = audit((GET + OK) * 2, log + "9001 b 1\n", SPAN, "--carry", "state", "--carry-for", "0")
    assert [it["verdict"] for it in report["findings"] if it["session"] == "a"] == ["violation"]


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ('events = [{ times = "many" }]', "times must be a whole number"),
        ("events = [{ times = -1 }]", "times must be a whole number"),
        ('events = [{ times = "{nn}" }]', "no pattern here has a group called nn"),
        ('events = [{ times = "{n" }]', "has no partner"),
        ('events = [{ offset = "5" }]', "a number with a unit"),
        ('events = [{ offset = "-{n}msec" }]', "a number with a unit"),
        ('events = [{ ofset = "1s" }]', "did you mean offset?"),
        ('events = [{ times = "{n}", events = [] }]', "gives none"),
        ('times = "{n}"', "belongs to one of a rule's events"),
    ],
)
def test_mistakes(events, words):
    with pytest.raises(AuditorError) as caught:
        parse_mapping(RULE + events)
    assert (words in str(caught.value), caught.value.position.line) == (True, 8)


def test_a_mistake_in_a_long_list_gets_its_own_line():
    events = RETRIES.replace('"first" },', '"]{{" }, # }').replace('"{m}"', '"often"')
    with pytest.raises(AuditorError, match="times must be") as caught:
        parse_mapping(RULE + events)
    position = caught.value.position
    assert (position.line, position.excerpt[position.column - 1 :][:16]) == (10, '{ label = "wait"')


def test_an_offset_needs_a_time(tmp_path):
    with pytest.raises(AuditorError, match="no time to move"):
        read(tmp_path, "1 a 5\n", RULE.replace("<time>", "<t>") + SPAN)
