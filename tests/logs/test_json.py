import json
from random import Random

import pytest

from auditor import arrays
from auditor.errors import AuditorError
from auditor.logs.formats.json_text import JsonColumn
from tests.support.logs import read


def record(session="s", **more):
    return {"session": session, "participant": "a", "action": "send", "peer": "b", "label": "x"} | more


def lines(*records):
    return "".join((it if isinstance(it, str) else json.dumps(it)) + "\n" for it in records)


def test_payloads_stay_exactly_as_written(tmp_path):
    written = ["1.50", '"1"', "true", '{"a": [1, {"b": "}\\""}]}', "12345678901234567890123", "NaN", '""']
    result = read(tmp_path, lines(*(f'{{"action":"send","payload": {it} ,"label":"x"}}' for it in written)))
    assert (result.column("payload"), set(result.column("typed"))) == (written, {True})


@pytest.mark.parametrize("chunk_bytes", [50, 2**20])
def test_a_field_may_change_its_type(tmp_path, chunk_bytes):
    sessions = [7] * 300 + ["007", 7.5, "é\n", True]
    log = lines(*(record(session, extra=session) for session in sessions))
    result = read(
        tmp_path, log[log.index("\n") * 290 + 290 :] if chunk_bytes < 100 else log, chunk_bytes=chunk_bytes
    )
    assert result.column("session")[-5:] == ["7", "007", "7.5", "é\n", "true"]


def test_a_field_may_first_appear_long_after_the_start(tmp_path):
    result = read(tmp_path, lines(*[record(pad="." * 4000)] * 300, record(payload=5, seq=3, time=1700000000)))
    assert [result.rows[-1][name] for name in ("payload", "seq", "time")] == ["5", 3, 1700000000 * 10**9]


@pytest.mark.parametrize(
    "bad",
    [
        json.dumps(record())[:30],
        json.dumps(record()) + " junk",
        json.dumps(record()) * 2,
        '{"session": "s", "action": "send", "label": "x", "other": tru}',
        '{"session": "s", "action": "send", "label": "x", "peer": nul}',
        '{"a":' + "[" * 100_000 + "]" * 100_000 + "}",
        json.dumps(record(label=None)),
        json.dumps(record(session="")),
    ],
    ids=lambda bad: bad[-12:],
)
def test_a_bad_line_costs_only_itself(tmp_path, bad):
    result = read(tmp_path, lines(*[record()] * 400, bad, *[record()] * 99))
    assert result.fates == (499, 0, 0, [401])
    assert result.column("line")[399:401] == [400, 402]


def test_half_a_character_does_no_harm(tmp_path):
    log = lines(record(label="x\ud800") | {"ti\ud800me": 1})
    assert read(tmp_path, log).column("label") == ["x\\ud800"]


def test_other_lines_are_skipped(tmp_path):
    log = lines(
        "Starting, please wait",
        "",
        {"msg": "ready"},
        "  at Main.run(Main.java:3)",
        " " + json.dumps(record()),
    )
    assert read(tmp_path, log).fates == (1, 4, 0, [])


@pytest.mark.parametrize("chunk_bytes", [9, 2**20])
@pytest.mark.parametrize(
    ("write", "numbers"),
    [
        (json.dumps, [1, 1]),
        (lambda records: json.dumps(records, indent=2), [2, 10]),
        (lambda records: json.dumps({"events": records, "total": 2}, indent=2), [3, 11]),
        (lambda records: "\n".join(json.dumps(it, indent=2) for it in records), [1, 9]),
    ],
)
def test_records_need_not_be_one_a_line(tmp_path, write, numbers, chunk_bytes):
    result = read(tmp_path, write([record(payload=1), record("t", payload="é")]), chunk_bytes=chunk_bytes)
    assert (result.events, result.column("line")) == (["s a send b x", "t a send b x"], numbers)
    assert result.fates == (2, 0, 0, [])


def test_an_array_is_read_around_its_damage(tmp_path):
    document = json.dumps([record("s"), record("t"), record("u")], indent=2)
    result = read(tmp_path, document.replace('"t"', "t"))
    assert (result.column("session"), result.info.damaged_lines) == (["s", "u"], [9])
    assert read(tmp_path, document[:-20]).fates == (2, 0, 0, [16])
    assert read(tmp_path, document[:-1]).fates == (3, 0, 0, [23])


def test_an_array_that_nests_without_end_is_refused(tmp_path):
    with pytest.raises(AuditorError, match="nested more than 200 deep"):
        read(tmp_path, "[" + '{"a":[\n' * 100_000)


def test_nested_keys_are_recognised_too(tmp_path):
    log = lines(
        {"trace": {"id": "t"}, "service": {"name": "a"}, "direction": "out", "event": "x", "data": {"n": 1}}
    )
    result = read(tmp_path, log)
    assert (result.events, result.column("payload")) == (["t a send x"], ['{"n": 1}'])


def test_keys_named_after_payload_fields_become_a_typed_object(tmp_path):
    result = read(
        tmp_path, lines(record(n=1, who="x"), record(n=2, payload=3), record()), payload_fields={"n", "who"}
    )
    assert result.column("payload") == ['{"n":1,"who":"x"}', "3", None]
    assert result.column("typed") == [True, True, None]


def random_value(random, depth):
    keys = ["a", "b", "0", 'q"', "é", "\\"]
    match random.randrange(5 if depth else 2):
        case 0:
            return "".join(
                random.choices(['"', "\\", "{", "]", ",", ":", "a", '"a":'], k=random.randrange(4))
            )
        case 1:
            return random.choice([None, True, -1, 2.5])
        case 2:
            return [random_value(random, depth - 1) for _ in range(random.randrange(3))]
    return {key: random_value(random, depth - 1) for key in random.sample(keys, random.randrange(5))}


def looked_up(value, path):
    for step in path.split("."):
        members = {str(index): it for index, it in enumerate(value)} if isinstance(value, list) else value
        value = members.get(step) if isinstance(members, dict) else None
    return value


def test_values_are_cut_out_where_a_parser_finds_them():
    random = Random(1)
    values = [random_value(random, 3) for _ in range(2000)]
    styles = [{}, {"separators": (",", ":")}, {"indent": 1, "ensure_ascii": False}]
    column = JsonColumn(arrays.texts([json.dumps(value, **random.choice(styles)) for value in values]))
    for path in ["a", "0", "1", 'q"', "é", "\\", "a.b", "b.0", "0.a.1", "1.0"]:
        found = [json.loads(text or "null") for text in column.at(path).to_pylist()]
        assert found == [looked_up(value, path) for value in values]
