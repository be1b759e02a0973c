"""JSON inside a captured group, or inside a column of text."""

import json

import pytest

from tests.support.logs import read

RECORD = '{"id": "007", "rpc": {"name": "charge", "args": [25]}}'
COLUMNS = 'action = "send"\nsession = "{log.id}"\nlabel = "{log.rpc.name}"\npayload = "{log.rpc.args.0}"\n'
SHAPES = {
    "line": ("[[source.rule]]\nline = '^INFO (?P<log>.*)'\n", "", "INFO {}".format),
    "braces": ("[[source.rule]]\nline = '^INFO (?P<log>\\{.*\\})$'\n", "", "INFO {}".format),
    "when": (
        "[[source.rule]]\nwhen = { log.id = '7', msg = 'got (?P<log>.*)' }\n",
        "",
        lambda text: json.dumps({"msg": f"got {text}\n"}),
    ),
    "logfmt": ("", "", lambda text: f"level=info log={json.dumps(text)}"),
    "csv": ("", "time,seq,log\n", lambda text: '1,1,"{}"'.format(text.replace('"', '""'))),
}


def wrapped(folder, shape, texts, **options):
    rule, header, write = SHAPES[shape]
    log = header + "".join(write(text) + "\n" for text in texts)
    return read(folder, log, f"[[source]]\n{COLUMNS}{rule}", "a.log", **options)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_template_reaches_into_it_and_keeps_types(tmp_path, shape):
    result = wrapped(tmp_path, shape, [RECORD])
    assert (result.events, result.column("payload"), result.column("typed")) == (
        ["007 a send charge"],
        ["25"],
        [True],
    )


@pytest.mark.parametrize("chunk_bytes", [70, 2**20])
@pytest.mark.parametrize("shape", SHAPES)
def test_json_that_breaks_off_anywhere_is_damage(tmp_path, shape, chunk_bytes):
    torn = [RECORD[:end] for end in range(1, len(RECORD))]
    result = wrapped(tmp_path, shape, [RECORD, *torn, RECORD], chunk_bytes=chunk_bytes)
    assert result.events == ["007 a send charge"] * 2
    assert ["JSON" in cause for _, cause in result.info.damage] == [True] * len(torn)


def test_when_chooses_by_it_and_other_text_is_no_damage(tmp_path):
    line = "[[source.rule]]\nline = '^INFO (?P<log>.*)'\n"
    mapping = f"""[[source]]\nsession = "1"\nlabel = "{{log.name}}"
        {line}when = {{ log.way = '^up' }}\naction = "send"
        {line}when = {{ log.way = '^down' }}\naction = "recv"
        [[source.rule]]\nline = ''\nskip = true"""
    texts = ['{"way": "down", "name": "a"}', "[main] up", "{user} left", '{"way": "up", "name": "b"}', "{}"]
    result = read(tmp_path, "".join(f"INFO {it}\n" for it in [*texts, '{"way": "u']), mapping, "a.log")
    assert (result.events, result.fates) == (["1 a recv a", "1 a send b"], (2, 3, 0, [6]))


def test_a_group_does_not_hide_the_files_own_field(tmp_path):
    mapping = "[[source.rule]]\nwhen = { msg = 'in (?P<ctx>.*)' }\nsession = '{ctx.id}'"
    log = '{"msg": "in shop", "ctx": {"id": 7}, "action": "send", "label": "x"}\n'
    assert read(tmp_path, log, f"[[source]]\n{mapping}").column("session") == ["7"]
