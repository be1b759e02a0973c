"""Loading the forms that go beyond the paper's global types."""

import pytest

from auditor.protocol.extended import ExtendedProtocol
from auditor.protocol.types import Protocol
from tests.support.protocols import load, refusal, scribble

M = "m() from a to b;"


@pytest.mark.parametrize(
    ("body", "form"),
    [
        (f"choice {{ {M} }} or {{ }}", "an open choice"),
        (f"optional {{ {M} }}", "`optional`"),
        (f"repeat 2.. {{ {M} }}", "`repeat`"),
        (f"try at a {{ {M} }} catch {{ }}", "`try`"),
        ("saved(n: int) at a where n > 0;", "a step"),
        ("m() from a to b within 1m30s;", "a deadline"),
        (f"par {{ {M} }} and {{ n() from a to b; }}", "parallel branches on one channel"),
    ],
)
def test_each_form_makes_a_protocol_extended(body, form):
    assert list(load(scribble(body)).forms) == [form]


@pytest.mark.parametrize("word", ["optional", "repeat", "try", "catch", "within", "of", "size", "at"])
def test_no_new_word_is_reserved(word):
    body = f"{word}({word}: int) from {word} to b where {word} > 0; {word} from b to {word};"
    assert isinstance(load(scribble(body, f"{word} b")), Protocol)


@pytest.mark.parametrize("conditions", ["within 2s of m where n > 1", "where n > 1 within 2 s of m"])
def test_a_guard_and_a_deadline_come_in_either_order(conditions):
    message = load(scribble(f"{M} r(n: int) from b to a {conditions};")).messages[1]
    assert (message.guard.text, message.deadline.limit, message.deadline.since) == ("n > 1", 2 * 10**9, "m")


def test_a_family_takes_the_members_of_a_session():
    protocol = load(scribble("go() from a to db where size(db) > 1;", "a db[]"))
    named = protocol.with_members({"db": ("db[eu]", "db[7]")})
    assert (protocol.roles, named.roles) == (("a",), ("a", "db[eu]", "db[7]"))
    assert [(it.receiver, it.guard.expression.left.value) for it in named.messages] == [
        ("db[eu]", 2),
        ("db[7]", 2),
    ]


def test_a_protocol_that_another_calls_is_no_alternative():
    text = f"protocol Inner(role a, role b) {{ {M} }} protocol Outer(role a, role b) {{ do Inner(b, a); }}"
    assert load(text).name == "Outer"
    both = load(text + " protocol Other(role a, role c) { n() from a to c; }")
    assert isinstance(both, ExtendedProtocol)
    assert (both.names, both.roles) == (("Outer", "Other"), ("a", "b", "c"))


@pytest.mark.parametrize(
    ("marked", "message", "fix"),
    [
        (f"repeat ^3..1 {{ {M} }}", "at least 3 times, and at most 1", "`repeat 1..3`"),
        (f"repeat ^0 {{ {M} }}", "can never happen", "remove it"),
        (f"repeat ^{'9' * 5000} {{ {M} }}", "over the limit", "`repeat 1..`"),
        (f"repeat ^n {{ {M} }}", "syntax error", "`repeat 1..3`"),
        ("^optional { }", "this block is empty", "remove it"),
        (f"optinal ^{{ {M} }}", "syntax error", "`optional {"),
        (f"try ^{{ {M} }} catch {{ }}", "syntax error", "`try at a {"),
        (f"try at a {{ {M} }} ^{M}", "expected `catch`", "it may be empty"),
        (f"try at ^c {{ {M} }} catch {{ }}", "c has nothing to do in this block", "the role that waits"),
        ("m() from a to b within ^5;", "'5' is not a duration", "500ms"),
        ("m() from a to b within ^0s;", "too short", "500ms"),
        ("m() from a to b within 1s where true ^within 2s;", "a second deadline", "keep one"),
        (f"{M} ^n() from c to w within 1s of m;", "neither c nor w[0] logs that", "n"),
        ("^m() from a to b where size(b) > 1;", "size(b), but that is no family", "`role db[]`"),
        ("m() from a to ^db[0];", "each session names its own members", "par for"),
        (f"choice at a {{ optional {{ {M} }} ^n() from b to a; }} or {{ }}", "a makes the choice", "`at a`"),
    ],
)
def test_a_mistake_has_its_place_and_a_fix(marked, message, fix):
    text = scribble(marked, "a b c w[2] db[]")
    error = refusal(text.replace("^", ""))
    assert message in error.message
    assert fix in error.fix
    assert error.position.column == text.index("^") + 1


def test_deep_nesting_is_refused():
    assert "over the limit of 60" in refusal(scribble("optional { " * 200 + M + " }" * 200)).message
