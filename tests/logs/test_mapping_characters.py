"""Mappings that were pasted from a page or a chat."""

import pytest

from auditor.errors import AuditorError
from auditor.logs.mapping.load import parse_mapping
from tests.support.command import auditor


@pytest.mark.parametrize(
    "text",
    [
        "[[source]]\npath =\u00a0'shop'",
        "[[source]]\n\u3000pa\u200bth = 'shop'\u2060",
        "```toml\n[[source]]\npath = 'shop'\n```\n",
        "[[source]]\rpath = 'shop'\r",
        "[[source]]\r\r\npath = 'shop'\r\r\n",
        "\ufeff\ufeff[[source]]\n\ufeffpath = 'shop' # it\u2019s\u00a0ours",
    ],
    ids=ascii,
)
def test_spaces_and_line_ends_outside_strings_are_read(text):
    mapping = parse_mapping(text)
    assert (mapping.sources[0].path.written, mapping.warnings) == ("shop", ())


@pytest.mark.parametrize(
    ("line", "column", "words"),
    [
        ("path = \u2018shop\u2019", 8, "U+2018 (left single quotation mark) (type a plain ' in"),
        ('path = "shop\u201d', 13, 'U+201D (right double quotation mark) (type a plain " in'),
        ('payload = { a = "x\u201d, b = "y" }', 19, "U+201D"),
        ("path \uff1d 'shop'", 6, "type a plain = in"),
        ("sends\u2013only = []", 6, "U+2013 (en dash) (type a plain - in"),
        ("path = 'sh\x1bop'", 11, "U+001B (a control code) (remove it"),
    ],
    ids=ascii,
)
def test_a_character_that_breaks_it_is_named(line, column, words):
    with pytest.raises(AuditorError) as caught:
        parse_mapping(f"[[source]] # \u201cours\u201d\n{line}\nlabel = 'x'\n")
    assert str(caught.value).startswith(f"map.toml:2:{column}: ") and words in str(caught.value)


def test_a_string_keeps_its_characters_and_an_escape_gets_no_warning():
    mapping = parse_mapping("[[source]]\npath = 'a\u00a0b\u2019'\nlabel = \"\\u00A0\"")
    assert mapping.sources[0].path.written == "a\u00a0b\u2019"
    assert [str(position) for _, position in mapping.warnings] == ["map.toml:2:10"]


@pytest.mark.parametrize("command", [["events"], ["audit", "p.gt"]], ids=str)
@pytest.mark.parametrize("rule", ["label = 'x'", "when = { label = 'never' }"])
def test_an_invisible_character_in_a_string_is_reported(tmp_path, monkeypatch, command, rule):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.gt").write_text("a -> b : x . end")
    (tmp_path / "a.csv").write_text("session,action,label\n1,send,x\n")
    (tmp_path / "m.toml").write_text(f"ignore = ['pi\u200bng']\n[[source]]\n[[source.rule]]\n{rule}", "utf-8")
    stderr = " ".join(auditor(*command, "a.csv", "--map", "m.toml").stderr.split())
    assert "U+200B (zero width space)" in stderr and "m.toml:1:14" in stderr
