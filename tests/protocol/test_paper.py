"""The .gt notation, and the errors that every language shares."""

import pytest

from auditor.errors import Position
from auditor.protocol.traversal import messages
from tests.support.protocols import load, outline, refusal


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("end", "end"),
        ("a -> b : hi . end", "a>b:hi.end"),
        ("a → b hi<> . end", "a>b:hi.end"),
        ("a -> b { hi<int> . end, 404 . end, }", "a>b{hi<int>.end, 404.end}"),
        ("a -> b : pay<n: int, List[str]> . end", "a>b:pay<n:int,List[str]>.end"),
        ('"web app" -> b : "GET /cart" . end', "web app>b:GET /cart.end"),
        ("# one\na -> b : hi . // two\n(b -> a : ho . (end))", "a>b:hi.b>a:ho.end"),
        ("a -> b : ending . b -> a : record . end", "a>b:ending.b>a:record.end"),
        *((f"{word}X . a -> b : hi . X", "rec X.a>b:hi.X") for word in ("rec ", "mu ", "μ")),
    ],
)
def test_notation(text, expected):
    assert outline(load(text)) == expected


def test_roles_come_in_order_of_first_use_and_messages_keep_their_place():
    protocol = load("z -> y {\n  one . y -> a : two . end }")
    assert protocol.roles == ("z", "y", "a")
    places = {m.label: (m.position.line, m.position.column) for m in messages(protocol.body)}
    assert places == {"one": (2, 3), "two": (2, 9)}


def test_an_inner_loop_shadows_an_outer_one():
    outer = load("rec X . a -> b : hi . rec X . a -> b : ho . X").body
    inner = outer.body.branches[0].continuation
    assert inner.body.branches[0].continuation.variable is inner.variable


@pytest.mark.parametrize(
    ("line", "column", "message", "fix"),
    [
        (
            "b -> a : ho end",
            13,
            "syntax error: expected `.` or `<`, but found `end`",
            "write `.` or `<` here",
        ),
        (
            "b -> a : ho .",
            14,
            "syntax error: the file ends too early",
            "add a name, `(`, `end`, `mu` or `rec`",
        ),
        ('b -> a : "ho . end', 10, "syntax error: this string is never closed", 'add " on the same line'),
        (
            "b -> a : log-in . end",
            13,
            "syntax error: expected `.` or `<`, but found `-`",
            "put a name that holds `-` in double quotes",
        ),
        (
            "X",
            1,
            "X is unbound: no loop around it has that name",
            "begin a loop with `rec X`, or end the protocol here",
        ),
        (
            "rec Loop . b -> a : ho . Lop",
            26,
            "Lop is unbound: no loop around it has that name",
            "did you mean Loop?",
        ),
        (
            "rec X . rec Y . X",
            17,
            "the loop X is unguarded: it can repeat without any message",
            "send a message between the start of X and this point",
        ),
        (
            "b -> a { ok . end, ok . end }",
            20,
            "repeated label: branches 1 and 2 of the choice on line 2 both begin with b sending ok to a",
            "give each branch its own first message, or send the shared one before the choice",
        ),
        (
            "b -> b : ho . end",
            6,
            "b sends a message to itself",
            "send it to another role, or in Scribble make it a step: `label() at role;`",
        ),
        (
            "b -> a : ho where x . end",
            13,
            "guards are not part of the .gt notation",
            "write this protocol in Scribble, as a .scr file",
        ),
    ],
)
def test_an_error_has_a_place_an_excerpt_and_a_fix(line, column, message, fix):
    error = refusal(f"a -> b : hi .\r\n{line}\r\n", "p.gt")
    assert (error.message, error.position, error.fix) == (message, Position("p.gt", 2, column, line), fix)


def test_a_file_of_comments_holds_no_protocol():
    assert refusal("# nothing yet\n", "p.gt").message == "this file holds no protocol"
