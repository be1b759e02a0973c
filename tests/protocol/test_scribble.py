"""Scribble's statements, in both dialects."""

import random

import pytest

from auditor.monitors.synthesis import synthesize
from auditor.protocol.expressions import Binary, Count, Literal, Name, Unary
from auditor.protocol.traversal import bottom_up, messages
from tests.support import large_protocols
from tests.support.protocols import load, outline, refusal, scribble
from tests.support.random_protocols import random_twins

X, Y, Z = "x() from a to b;", "y() from a to b;", "z() from b to c;"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("", "end"),
        ("(int) from a to b; () from b to a;", "a>b:<int>.b>a:.end"),
        (
            '200(n: int, s.T) from a to b; "GET /"() from b to c; Bare from c to a;',
            "a>b:200<n:int,s.T>.b>c:GET /.c>a:Bare.end",
        ),
        ("x(unit) from a to b; continue() from a to b;", "a>b:x.a>b:continue.end"),
        (f"/* a */ {X} // b\n (* c (* nested *) *) (*) d\n {Z}", "a>b:x.b>c:z.end"),
        ("x() from a to b, c;", "(a>b:x.close | a>c:x.close).end"),
        (f"choice at a {{ {X} }}", "a>b:x.end"),
        (f"choice at a {{ {X} }} or {{ {Y} }} {Z}", "a>b{x.b>c:z.end, y.b>c:z.end}"),
        (f"choice at a {{ {X} }} or {{ x() from a to c; }}", "a[a>b:x.end or a>c:x.end]"),
        (f"choice at a {{ rec L {{ {X} continue L; }} }} or {{ {Y} }}", "a[rec L.a>b:x.L or a>b:y.end]"),
        (f"rec L {{ choice at a {{ {X} continue L; }} or {{ {Y} }} }} {Z}", "rec L.a>b{x.L, y.b>c:z.end}"),
        (f"rec L {{ {X} }} {Z}", "a>b:x.b>c:z.end"),
        (f"par {{ {X} }} and {{ y() from b to a; }} {Z}", "(a>b:x.close | b>a:y.close).b>c:z.end"),
        (f"par {{ {X} }} and {{ }}", "a>b:x.end"),
        (
            "x(n: int{n > 0}) from a to b where n < 5 || n == 9;",
            "a>b:x<n:int>[n > 0 && (n < 5 || n == 9)].end",
        ),
    ],
)
def test_statements(body, expected):
    assert outline(load(scribble(body))) == expected


def test_nuscr_pragmas_and_headers():
    text = "(*# RefinementTypes #*)\nprotocol P(role a, role b) { x(int) from a to b; }"
    assert outline(load(text)) == "a>b:x<int>.end"


def test_declarations_name_types_and_messages():
    before = """module m.M;
        type <java> "java.lang.Integer" from "rt.jar" as Count;
        data <java> "shop.Order" from "shop.jar" as Order;
        sig <java> "shop.Hello" from "shop.jar" as Hello;"""
    text = scribble("x(Count, Order) from a to b; Hello from b to a;", before=before)
    assert outline(load(text)) == "a>b:x<Integer,Order>.b>a:Hello.end"


@pytest.mark.parametrize(
    ("aux", "body", "expected"),
    [
        (f"Q(role a, role b) {{ {X} }}", f"do Q(c, a); {Z}", "c>a:x.b>c:z.end"),
        (f"Q(role a, role b) {{ {X} do Q(a, b); }}", "do Q(a, b);", "rec Q.a>b:x.Q"),
        (f"Q(role a, role b) {{ {X} do Q(b, a); }}", "do Q(a, b);", "rec Q.a>b:x.b>a:x.Q"),
        (
            "Q<sig M, type T>(role a, role b) { M from a to b; r(T) from b to a; }",
            "do Q<ask(str), int>(a, b);",
            "a>b:ask<str>.b>a:r<int>.end",
        ),
    ],
)
def test_do(aux, body, expected):
    assert outline(load(scribble(body, before=f"aux global protocol {aux}"))) == expected


def test_families():
    text = scribble("par for m in w { x() from m to a; } y() from a to w; z() from w[1] to a;", "a w[N]")
    protocol = load(text, params={"N": 2})
    assert protocol.roles == ("a", "w[0]", "w[1]")
    assert protocol.families == {"w": ("w[0]", "w[1]")}
    assert outline(protocol) == (
        "(w[0]>a:x.close | w[1]>a:x.close).(a>w[0]:y.close | a>w[1]:y.close).w[1]>a:z.end"
    )


def test_guards_bind_as_in_arithmetic_and_read_parameters():
    text = scribble(
        "v() from w[0] to a; x(n: int) from a to b where !(n < 0) && count(v) > N / 2 + 1;", "a b w[N]"
    )
    (guard,) = (m.guard for m in messages(load(text, params={"N": 5}).body) if m.guard)
    majority = Binary("+", Binary("/", Literal(5), Literal(2)), Literal(1))
    assert guard.expression == Binary(
        "and", Unary("not", Binary("<", Name("n"), Literal(0))), Binary(">", Count("v"), majority)
    )


def test_what_follows_a_choice_is_shared():
    assert len(bottom_up(load(large_protocols.choices(40)[1]).body)) == 2 * 40 + 1


def test_both_languages_lower_to_the_same_monitors():
    rng = random.Random(3)
    for _ in range(60):
        paper, other = map(load, random_twins(rng))
        ours, theirs = synthesize(paper), synthesize(other)
        assert ours.projection.well_formed == theirs.projection.well_formed
        assert [(m.channel, m.label, m.payload) for m in ours.messages] == [
            (m.channel, m.label, m.payload) for m in theirs.messages
        ]


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        (f"rec L {{ {X} continue L; }} {Y}", "this statement is never reached"),
        (f'{X} @"n > 0"', "this annotation is not checked"),
        (f"rec L [n<a>: int = 0] {{ {X} continue L [n + 1]; }}", "no log holds the loop variable n"),
    ],
)
def test_warnings(body, warning):
    ((message, _),) = load(scribble(body)).warnings
    assert message.startswith(warning)


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("^connect a to b;", "explicit connections are not supported"),
        ("x() ^connect a to b;", "explicit connections are not supported"),
        ("^disconnect a and b;", "explicit connections are not supported"),
        ("x(^Game@a) from a to b;", "delegation (Game@a) is not supported"),
        (f"^interruptible {{ {X} }} with {{ y() by a; }}", "interrupts are not supported"),
        (f"x() from a to b^\n{Y}", "syntax error: expected"),
        ("x() ^form a to b;", "syntax error: expected `at` or `from`, but found `form`"),
        ("^/* open", "this comment is never closed"),
        ("x() from a to ^d;", "P has no role d"),
        ("x() from a to ^a;", "a sends a message to itself"),
        ("x() from a to b, ^b;", "b is a receiver twice"),
        ("x() from ^w to a;", "w is a family, but one role must stand here"),
        ("x() from a to ^w[2];", "w has no member 2"),
        ("par for m in ^b { }", "b is one role, but a family must stand here"),
        ("continue ^L;", "L is unbound"),
        ("rec L { continue ^L; }", "the loop L is unguarded"),
        (f"^choice at a {{ {X} }} or {{ }}", "branch 2 of this choice sends nothing"),
        (
            f"choice at a {{ {X} }} or {{ ^{Z} }}",
            "a makes the choice on line 1, but a branch of it can begin with b",
        ),
        (f"choice at a {{ {X} }} or {{ ^{X} }}", "repeated label"),
        (f"rec L {{ par {{ {X} continue ^L; }} and {{ {Z} }} }}", "a parallel branch cannot continue L"),
        ("do ^S: P(a, b);", "scopes for interrupts are not supported"),
        ("do ^Q(a, b);", "there is no protocol Q"),
        ("do ^P(a, b);", "P takes 4 roles, but is given 2"),
        (f"{X} do ^P(a, b, c, w); {Y}", "P calls itself with work left to do"),
        ("^x() from a to b where n > 0;", "this guard reads n, but a sends and receives no value"),
        ("^x() from a to b where count(x) > 0;", "this guard counts x, but a never receives it"),
        ("^x(n: int, n: int) from a to b;", "two values of this payload have one name"),
    ],
)
def test_a_refusal_points_at_the_caret(marked, message):
    text = scribble(marked, "a b c w[2]")
    error = refusal(text.replace("^", ""))
    assert error.message.startswith(message)
    assert (error.position.line, error.position.column) == (1, text.index("^") + 1)
    assert error.position.excerpt == text.replace("^", "").split("\n")[0]
    assert error.fix


def test_an_explicit_protocol_is_refused_by_name():
    assert refusal("explicit " + scribble(X)).message == "explicit connections are not supported"
