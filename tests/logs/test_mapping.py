import json
import pickle

import pytest

from auditor.errors import AuditorError
from auditor.logs.mapping.load import load_mapping, parse_mapping
from tests.support.logs import HEADER, read
from tests.support.paths import SAMPLES

TEXT = r"""
ignore = ["PING"]
[[source]]
path = '(?P<participant>\w+)-(?P<session>\d+)\.log'
peer = "hub"
[[source.rule]]
line = 'DEBUG'
skip = true
[[source.rule]]
line = '^\d+ (?P<action>[(<>]+) (?P<label>\w*)( to (?P<peer>\w+))?( n=(?P<n>\d+))? ok$'
[[source.rule]]
line = '^\d+ (bye|quit)'
action = "end"
"""


def test_the_first_rule_that_matches_takes_a_line(tmp_path):
    log = "hello\n1 > A ok\n2 > DEBUG ok\n3 quit\n4 < B to c ok\n5 > PING ok\n6 >  ok\n"
    log += "\x1b[32m7\x1b[0m > C ok \n"
    result = read(tmp_path, log, TEXT, "a-01.log")
    assert result.events == ["01 a send hub A", "01 a end", "01 a recv c B", "01 a send hub C"]
    assert (result.fates, result.info.lines_by_rule) == ((4, 2, 1, [7]), {1: 1, 2: 5, 3: 1})
    assert (result.info.participant, result.info.skipped_sample) == ("a", [1, 3])


@pytest.mark.parametrize(
    ("last", "damaged"), [("23 > LOG", [2]), ("shutting down", []), ("23 > LOGIN ok", [])]
)
def test_an_unfinished_last_line_is_damage_if_it_began_like_an_event(tmp_path, last, damaged):
    assert read(tmp_path, f"1 > LOGIN ok\n{last}", TEXT, "a-1.log").info.damaged_lines == damaged


def test_groups_named_after_payload_fields_become_an_object(tmp_path):
    result = read(tmp_path, "1 > A n=5 ok\n2 > A ok\n", TEXT, "a-1.log", payload_fields={"n"})
    assert result.column("payload") == ['{"n":"5"}', None]


def test_rules_test_nested_fields_and_fill_templates(tmp_path):
    mapping = """
    [[source]]
    session = "{ctx.host}/{ctx.id}"
    [[source.rule]]
    when = { msg = '^calling (?P<peer>\\w+)', ctx.id = '.' }
    action = "send"
    label = "{{{args.0}}}"
    payload = { count = "{args.1}" }
    """
    records = [
        {"msg": "calling db", "ctx": {"host": "h", "id": 1}, "args": ["get", 2]},
        {"msg": "calling db", "ctx.host": "h", "ctx.id": "2", "args": ["put"]},
        {"msg": "calling db", "ctx": {"host": "h"}},
        {"msg": "calling db", "ctx": {"id": 3}, "args": ["get"]},
    ]
    result = read(tmp_path, "\n".join(map(json.dumps, records)), mapping, "api.json")
    assert result.events == ["h/1 api send db {get}", "h/2 api send db {put}"]
    assert (result.column("payload"), result.fates) == (['{"count":2}', None], (2, 1, 0, [4]))


def test_logfmt_needs_no_mapping_if_its_keys_are_the_usual_ones(tmp_path):
    log = 'up\nnote="label=no \\"x\\"" sublabel=no dir=out label="a b" sid=007\nsid=1 dir=in label="torn\n'
    result = read(tmp_path, log, name="a.log")
    assert (result.events, result.fates) == (["007 a send a b"], (1, 1, 0, [3]))


@pytest.mark.parametrize("delimiter", [", ", "\t", " "])
def test_a_mapping_names_the_columns_of_a_table_with_no_header(tmp_path, delimiter):
    result = read(tmp_path, delimiter.join("abx") + "\n", '[[source]]\ncolumns = ["from", "to", "label"]')
    assert (result.events, result.column("line")) == (["- a send b x", "- b recv a x"], [1, 1])


def test_a_field_is_found_in_any_case_and_a_missing_one_is_named(tmp_path):
    mapping = '[[source]]\naction = "{way}"\nlabel = "{what}"'
    assert read(tmp_path, "Title\nWay,WHAT\nout,x\n", mapping, "a.csv").events == ["- a send x"]
    with pytest.raises(AuditorError, match=r"map.toml:3:1: .* no field called what \(did you mean wat\?"):
        read(tmp_path, "way,wat\nout,x\n", mapping)
    assert "did you mean wat?" in read(tmp_path, '{"way":"out","wat":"x"}', mapping).info.warnings[0]


def test_names_are_renamed_whole_by_the_first_pattern_that_fits(tmp_path):
    mapping = r"""
    ignore = ["noise", "beat"]
    roles = { 'rm-(\d+)' = 'rm[\1]', 'rm.*|all' = 'rm' }
    actions = { 'wrote|pushed' = "send" }
    labels = { '2\d\d' = "ok", 'ping' = "noise", 'beat' = "other" }
    """
    rows = ["s,rm-1,wrote,all,204", "s,farm-1,recv,rm-x,2040", "s,a,send,b,ping", "s,a,send,b,beat"]
    result = read(tmp_path, HEADER + "\n".join(rows), mapping)
    assert (result.events, result.fates) == (["s rm[1] send rm ok", "s farm-1 recv rm 2040"], (2, 0, 2, []))


def test_a_mapping_may_name_an_encoding(tmp_path):
    log = (HEADER + "s,a,send,b,привет\n").encode("cp1251")
    assert read(tmp_path, log, '[[source]]\nencoding = "cp1251"').column("label") == ["привет"]


def test_ignoring_a_traced_call_ignores_its_reply(tmp_path):
    log = (SAMPLES / "traces/good/pricing.jsonl").read_bytes()
    spans = read(tmp_path, log).info.audited
    assert read(tmp_path, log, 'ignore = ["GET /quote"]').fates == (0, 0, spans, [])
    result = read(tmp_path, log, '[[source]]\nlabel = "{phase} {http.route}"')
    assert set(result.column("label")) == {"request /quote", "reply /quote"}


def test_a_mapping_can_be_sent_to_another_process():
    mapping = load_mapping(SAMPLES / "sip/map-resends.toml")
    assert pickle.loads(pickle.dumps(mapping)) == mapping
    assert mapping.repeatable == ("INVITE", "BYE")


SOURCE, RULE = "[[source]]\n", "[[source.rule]]\n"


@pytest.mark.parametrize(
    ("mapping", "line", "words"),
    [
        ("\nignor = []", 2, "did you mean ignore?"),
        ('ignore = "PING"', 1, "must be a list"),
        ("[source]\n", 1, "[[source]]"),
        (SOURCE + SOURCE + 'partcipant = "a"', 3, "did you mean participant?"),
        (SOURCE + 'ignore = ["a"]', 2, "move it to the top"),
        (SOURCE + "path = '*.log'", 2, "a glob's *"),
        (SOURCE + 'path = "a\\.log"', 2, "single quotes"),
        (SOURCE + 'format = "jsno"', 2, "did you mean json?"),
        (SOURCE + "label = 200", 2, "in quotes"),
        (SOURCE + 'label = "{a"', 2, "no partner"),
        (SOURCE + 'timezone = "Paris"', 2, "no zone is called"),
        (SOURCE + 'time_format = "%Q"', 2, "%Q is none of"),
        (SOURCE + 'encoding = "hex"', 2, "encoding is not valid"),
        (SOURCE + 'delimiter = "::"', 2, "one ASCII"),
        (SOURCE + "line = 'x'", 2, "belongs to a rule"),
        (SOURCE + RULE + SOURCE + RULE + RULE + "line = '(?=x)'", 6, "no lookaround"),
        (SOURCE + RULE + "when = { a.b = '(' }", 3, "a.b is not valid"),
        (SOURCE + RULE + "line = 'x'", 2, "gives no action"),
        (SOURCE + RULE + "line = 'x'\naction = 'sned'", 4, "did you mean send?"),
        (SOURCE + RULE + "line = '(?P<verb>x)'\naction = '{verbs}'", 4, "did you mean verb?"),
        ("[roles]\n'a' = 'b'\n'(a)' = '\\2'", 3, "replacement is not valid"),
        ("[actions]\nwrote = 'write'", 2, "not an action"),
        ("a = " + "[" * 100_000, 0, "nested too deeply"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_mistake_is_named_by_its_line(mapping, line, words):
    with pytest.raises(AuditorError) as caught:
        parse_mapping(mapping)
    assert caught.value.position.line == line
    assert words in str(caught.value)
