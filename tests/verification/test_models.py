import re
import shutil
import subprocess
from random import Random

import pytest

from auditor.errors import AuditorError
from auditor.protocol.source import SourceText
from auditor.verification.models import parse_model
from auditor.verification.relation import verify_model
from tests.support.paths import SAMPLES
from tests.support.runs import seeds
from tests.support.sessions import monitors_of

MONITORS = monitors_of(
    'rec X . s -> c { login . c -> a : pwd<str> . X, "GET /a, b" . X, "GET /x" . X, quit . end }'
)
MODELS = sorted((SAMPLES / "authorization/models").glob("*.dot"))

LEARNLIB = """digraph g {

\ts0 [shape="circle" label="0"];
\ts1 [shape="doublecircle" label="1"];
\ts1 -> s0 [label="s?quit"];

__start0 [label="" shape="none" width="0" height="0"];
__start0 -> s1;

}
"""
AALPY = """digraph learnedModel {
s0 [label="s0"];
s1 [label="s1", shape=doublecircle];
s1 -> s0  [label="s?quit"];
__start0 [label="", shape=none];
__start0 -> s1  [label=""];
}
"""
BY_HAND = r"""/* A client,
   drawn by hand. */
# 1 "client.gv"
DiGraph "the client" {
  rankdir=LR; graph [fontsize=9.5]
  NODE [shape=circle] edge [label=tau];  // the default
  init [shape=point]
  subgraph cluster_0 { label="waiting"; "wait here":e -> -1.5:p:nw -> État }
  init -> "wait here" [label=""]
  État -> {x y} [color=red][label="s?" + "login"]
  { rank=same; edge [label=end] x, y -> z }
  x -> y [style=invis, label=""]
  y -> "wait \
here"
}
"""


def read(text):
    return parse_model(SourceText(text, "m.dot"), MONITORS, "c")


def edges(model):
    return sorted(
        f"{it.source} {it.action} {it.target}" for each in model.transitions.values() for it in each
    )


@pytest.mark.parametrize("text", [LEARNLIB, AALPY, AALPY.replace("\n", "\r\n"), "\ufeff" + AALPY])
def test_what_learning_tools_write(text):
    model = read(text)
    assert (model.start, list(model.transitions), edges(model)) == ("s1", ["s0", "s1"], ["s1 s?quit s0"])


def test_what_people_write():
    model = read(BY_HAND)
    assert model.start == "wait here"
    assert edges(model) == [
        "-1.5 tau État",
        "wait here tau -1.5",
        "x end z",
        "y end z",
        "y tau wait here",
        "État s?login x",
        "État s?login y",
    ]


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
@pytest.mark.parametrize("text", [LEARNLIB, AALPY, BY_HAND])
def test_graphviz_reads_the_same_graph(text):
    laid_out = subprocess.run(["dot", "-Tdot"], input=text, capture_output=True, encoding="utf-8", check=True)
    ours, theirs = read(text), read(laid_out.stdout)
    assert (ours.start, edges(ours)) == (theirs.start, edges(theirs))


@pytest.mark.parametrize(
    ("body", "start"),
    [
        ("b; a -> b [label=end]", "b"),
        ("node [shape=point] a -> b [label=end]", "a"),
        ('b; "" -> a; a -> b [label=end]', "a"),
        ("b; go [style=invis]; go -> a; a -> b [label=end]", "a"),
        ("__start0; a -> b [label=end]", "a"),
        ("nodes -> edges [label=end]", "nodes"),
    ],
)
def test_the_start_is_the_first_node_unless_an_arrow_marks_one(body, start):
    assert read(f"digraph {{ {body} }}").start == start


@pytest.mark.parametrize(
    ("label", "actions"),
    [
        ('" a ! pwd < str > "', ["a!pwd<str>"]),
        ('"s??login"', ["s??login"]),
        ('"τ"', ["tau"]),
        ('"a!pwd<n: int, Map[str, int]>"', ["a!pwd<int, Map[str, int]>"]),
        (r'"s?login\ns?quit\l"', ["s?login", "s?quit"]),
        ('"s?login, s?quit"', ["s?login", "s?quit"]),
        ('"s?GET /x"', ["s?GET /x"]),
        (r'"s?\"GET /a, b\""', ["s?GET /a, b"]),
        ("<a!pwd&lt;str&gt;>", ["a!pwd<str>"]),
        ("<a!pwd<str>>", ["a!pwd<str>"]),
        ('<<font color="red">s?login</font><br/><b>s?quit</b>>', ["s?login", "s?quit"]),
    ],
)
def test_labels(label, actions):
    model = read(f"digraph {{ x -> y [label={label}] }}")
    assert [str(it.action) for it in model.transitions["x"]] == actions


@pytest.mark.parametrize(
    ("marked", "message", "fix"),
    [
        ("^graph { x -- y }", "must be a directed graph", "digraph"),
        ("digraph {\n x ^-- y }", "no direction", "->"),
        ("^digrph { }", "syntax error", "did you mean `digraph`?"),
        ("digraph { x -> y [label=s^?login] }", "only in quotes", "quote the label"),
        ("digraph { x ^/* y }", "a stray `/`", "close the comment"),
        ('digraph { x -> y [label=^"end] }', "never closed", ""),
        ("digraph { x -> y [label=end]^", "ends too early", "`}`"),
        ("digraph { x } ^digraph { y }", "expected the end of the file", ""),
        ("digraph {\n ^x -> y }", "has no label", "peer!label<type>"),
        ('digraph { x -> y [label=^"login"] }', "`login` is not an action", "peer?label"),
        ('digraph { x -> y [label=^"s?"] }', "is not an action", "peer?label"),
        ('digraph { x -> y [label=^"s?login / a!pwd"] }', "is not an action", "two edges"),
        ('digraph { x -> y [label=^"s?login/ok"] }', "is not an action", "two edges"),
        ('digraph { x -> y [label=^"S?login"] }', "S is no role", "did you mean s?"),
        ('digraph { x -> y [label=^"c!pwd"] }', "c is the role of this model", "s, a"),
        ('digraph { x -> y [label=^"s??login<int>"] }', "no payload", "leave the type out"),
        ("digraph { __start0 -> x; ^__start1 -> y }", "more than one start", "tau"),
        ("digraph { __start0 -> x [label=^end] }", "cannot have a label", "between two states"),
        ("digraph { ^x -> __start0 [label=end] }", "is no state", ""),
        ("strict digraph { x -> y [label=end] ^x -> y [label=tau] }", "only one edge", "strict"),
    ],
)
def test_an_error_points_at_the_caret(marked, message, fix):
    with pytest.raises(AuditorError) as caught:
        read(marked.replace("^", ""))
    lines, error = marked.partition("^")[0].split("\n"), caught.value
    assert str(error.position) == f"m.dot:{len(lines)}:{len(lines[-1]) + 1}"
    assert message in error.message
    assert fix in error.fix


def crowd(letter):
    return "{" + " ".join(f"{letter}{number}" for number in range(400)) + "}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends too early"),
        ("digraph { rankdir=LR }", "no states"),
        ("digraph " + "{" * 3000 + "}" * 3000, "100 subgraphs inside one another"),
        (f"digraph {{ {crowd('x')} -> {crowd('y')} [label=tau] }}", "100,000 edges"),
    ],
    ids=["empty", "stateless", "deep", "dense"],
)
def test_a_model_that_is_empty_or_too_large(text, message):
    with pytest.raises(AuditorError, match=message):
        read(text)


def test_nothing_recurses_on_the_length_of_a_model():
    chain = " -> ".join(map(str, range(3000)))
    failure = verify_model(MONITORS, "c", read(f"digraph {{ {chain} -> 0 [label=tau] }}")).failure
    assert (failure.clause, len(failure.path)) == ("finite-tau", 3000)


def test_a_mutated_model_is_verified_or_refused_with_its_place():
    samples = [path.read_text().replace("server", "s").replace("auth", "a") for path in MODELS]
    texts = [re.findall(r"\w+|\s+|.", text) for text in (LEARNLIB, AALPY, BY_HAND, *samples)]
    pieces = [piece for text in texts for piece in text] + [
        "\x1b",
        "\\",
        "<",
        ">",
        "--",
        "/*",
        "\u2028",
        "&#0;",
    ]
    outcomes = set()
    for seed in seeds(600):
        rng = Random(seed)
        text = list(rng.choice(texts))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text[at : at + rng.randint(0, 2)] = rng.choices(pieces, k=rng.randint(0, 2))
        try:
            outcomes.add(bool(verify_model(MONITORS, "c", read("".join(text))).failure))
        except AuditorError as error:
            assert error.position.file == "m.dot" and error.fix, seed
            outcomes.add("refused")
    assert outcomes >= {True, "refused"}
