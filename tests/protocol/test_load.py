"""Files, imports, and picking a protocol and its parameters."""

import pytest

from auditor.errors import AuditorError
from auditor.protocol.load import load_protocol
from auditor.protocol.traversal import messages
from tests.support.protocols import load, outline, refusal, scribble

TWO = "protocol One(role a, role b) { x() from a to b; } protocol Two(role a, role b) { y() from a to b; }"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("statement", "name"), [("import lib.Ping;", "lib.Ping"), ("import lib.Ping as L;", "L")]
)
def test_an_import_comes_from_the_nearest_folder_above(tmp_path, statement, name):
    library = "module lib.Ping; import app.Main; aux protocol Q(role a, role b) {{ {}() from a to b; }}"
    write(tmp_path / "lib/Ping.scr", library.format("far"))
    near = write(tmp_path / "project/lib/Ping.scr", library.format("near"))
    main = write(tmp_path / "project/app/Main.scr", scribble(f"do {name}.Q(b, a);", before=statement))
    protocol = load_protocol(main)
    assert outline(protocol) == "b>a:near.end"
    assert messages(protocol.body)[0].position.file == str(near)


def test_a_missing_import_says_where_it_should_be(tmp_path):
    error = refusal(scribble("", before="import lib.Ping;"), str(tmp_path / "p.scr"))
    assert error.fix == "put lib/Ping.scr in this file's folder, or in one above it"


def test_a_name_picks_one_of_several_protocols():
    assert load(TWO).names == ("One", "Two")
    assert outline(load(TWO, name="Two")) == "a>b:y.end"
    assert refusal(TWO, name="two").fix == "did you mean Two?"


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({}, "the size N of the family w is not set"),
        ({"n": 3}, "this protocol has no parameter n"),
        ({"N": 0}, "the family w has 0 members"),
        ({"N": "3"}, "the parameter N is '3', not a whole number"),
    ],
)
def test_bad_parameters(params, message):
    assert refusal(scribble("x() from a to w;", "a w[N]"), params=params).message == message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    path = tmp_path / "p.gt"
    path.write_bytes("a -> b : café . end\r\n".encode(encoding))
    assert outline(load_protocol(path)) == "a>b:café.end"


@pytest.mark.parametrize("name", ["missing.gt", "."])
def test_an_unreadable_file(tmp_path, name):
    with pytest.raises(AuditorError, match="cannot read this file"):
        load_protocol(tmp_path / name)
