import json
from pathlib import Path

import pytest

from tests.support.blackboxes import dot
from tests.support.command import auditor
from tests.support.paths import SAMPLES

SAMPLE = SAMPLES / "authorization"


@pytest.fixture
def sample(monkeypatch):
    """Verifies the named sample models, each of which begins with its role."""
    monkeypatch.chdir(SAMPLE)

    def run(*names, options=()):
        models = (f"{name.partition('-')[0]}=models/{name}.dot" for name in names)
        return auditor("verify", "protocol.gt", *models, *options)

    return run


@pytest.fixture
def verify(tmp_path, monkeypatch):
    """Verifies one model of role p."""
    monkeypatch.chdir(tmp_path)

    def run(protocol, model, *options, argument="p=p.dot"):
        file = "protocol.scr" if "global protocol" in protocol else "protocol.gt"
        Path(file).write_text(protocol)
        Path("p.dot").write_bytes(model if isinstance(model, bytes) else model.encode())
        return auditor("verify", file, argument, *options)

    return run


def test_the_correct_samples_satisfy_their_roles(sample):
    assert sample("client", "server", "auth", "server-only-quits") == (
        0,
        "models/client.dot satisfies client\n"
        "models/server.dot satisfies server\n"
        "models/auth.dot satisfies auth\n"
        "models/server-only-quits.dot satisfies server\n",
        "",
    )


def test_a_server_that_does_not_wait_for_succ(sample):
    assert sample("client", "server-impatient") == (
        1,
        """\
models/client.dot satisfies client

models/server-impatient.dot does not satisfy server

fails[output]: server can send login to client while still waiting for succ
  from auth

  --> models/server-impatient.dot:3:23
    3 |   idle -> idle [label="client!login"]
      |                       ^
  --> protocol.gt:8:11
    8 |           auth -> server : succ<bool> . X,
      |           ^

  The shortest path, from state idle:
    1  idle -> idle  server sends login to client
    2  idle -> idle  server sends login to client

  rule: a role sends only what the protocol allows, when it is its turn
""",
        "",
    )


def test_a_client_that_never_ends(sample):
    assert sample("client-never-ends") == (
        1,
        """\
models/client-never-ends.dot does not satisfy client

fails[progress]: client must end, but is stuck in state idle: it waits for
  login or quit from server, and nothing is on its way

  --> models/client-never-ends.dot:3:3
    3 |   idle -> asked [label="server?login"]
      |   ^

  The shortest path, from state idle:
    1                server sends quit to client
    2  idle -> idle  client reads quit from server

  rule: a role whose turn it is to send or to end must be able to
""",
        "",
    )


def test_a_client_that_cannot_take_login_as_json(sample):
    status, stdout, _ = sample("client-without-login", "auth", options=("--format", "json"))
    arrival = {"participant": "server", "action": "send", "peer": "client", "label": "login", "state": None}
    failure = {
        "clause": "progress",
        "message": "client must send pwd to auth, but is stuck in state idle: "
        "it can only read quit from server, and what has arrived is login from server",
        "line": 3,
        "path": [arrival | {"file": "protocol.gt", "line": 7}],
    }
    exact = {"bound": None, "notes": []}
    assert status == 1
    assert json.loads(stdout) == {
        "schema": 1,
        "satisfied": False,
        "models": [
            {
                "role": "client",
                "file": "models/client-without-login.dot",
                "satisfied": False,
                "failure": failure,
            }
            | exact,
            {"role": "auth", "file": "models/auth.dot", "satisfied": True, "failure": None} | exact,
        ],
    }


@pytest.mark.parametrize(
    ("walks", "clause"),
    [("0 tau 0", "finite-tau"), ("0 q!a 1; 0 q?b 1", "input-output"), ("0 q!a 1 end 0", "nothing-after-end")],
)
def test_a_broken_assumption_is_named(verify, walks, clause):
    status, stdout, _ = verify("p -> q : a . end", dot(walks))
    assert status == 1
    assert f"fails[{clause}]" in stdout
    assert "rule: a model is assumed" in stdout


def test_an_answer_up_to_the_bound_says_so(verify):
    arguments = "rec X . q -> p : a . r -> p : b . X", dot("0 q?a 0 r?b 0"), "--bound", 3
    status, stdout, _ = verify(*arguments)
    assert status == 0
    assert "note: this holds only up to the buffer bound of 3" in stdout
    assert json.loads(verify(*arguments, "--format", "json").stdout)["models"][0]["bound"] == 3


def test_a_message_left_unread_is_noted(verify):
    status, stdout, _ = verify("q -> p : a . r -> p : b . end", dot("0 r?b 1 end 2"))
    assert status == 0
    assert "note: p can leave a from q unread" in stdout


def test_states_that_cannot_be_reached_are_a_warning(verify):
    status, stdout, stderr = verify("p -> q : a . end", dot("2; 0 q!a 1 end 2"))
    assert status == 1
    assert "This happens at the start, in state 2." in stdout
    assert "state 0 and 1 more cannot be reached from the start, 2" in stderr


def test_a_long_path_is_cut_in_text_and_whole_in_json(verify):
    arguments = "p -> q : a . end", dot("; ".join(f"{n} tau {n + 1}" for n in range(100)))
    stdout = verify(*arguments).stdout
    assert "... 61 more steps" in stdout
    assert stdout.count("takes a silent step") == 39
    assert (
        len(json.loads(verify(*arguments, "--format", "json").stdout)["models"][0]["failure"]["path"]) == 100
    )


def test_names_in_a_model_stay_text(verify):
    outcome = verify("p -> q : a . end", 'digraph { "\x1b[2J" -> "[red]" [label="q!\x1b[1m"] }')
    assert outcome.status == 1
    assert "\x1b" not in outcome.stdout
    assert r"\x1b[2J -> [red]" in outcome.stdout


def scribble(body):
    return f"global protocol P(role p, role q, role r) {{ {body} }}"


def test_scribble_within_the_papers_protocols_is_verified(verify):
    protocol = scribble("choice at p { a(String) from p to q; } or { b() from p to q; } c() from q to p;")
    assert verify(protocol, dot("0 q!a<str> 1 q?c 2 end 3")).status == 0


@pytest.mark.parametrize(
    ("protocol", "reason"),
    [
        (scribble("par { a() from p to q; } and { b() from p to r; }"), "needs `par`"),
        (scribble("a() from p to q, r;"), "needs `par`"),
        (scribble("a(n: int) from p to q where n > 0;"), "with a guard: n > 0"),
        (scribble("choice at p { a() from p to q; } or { b() from p to r; }"), "with a choice whose"),
        ("s -> r { a . p -> q : x . end, b . end }", "not well-formed"),
        (
            "s -> r { l1 . p -> a : x . p -> b : y . end, l2 . p -> b : y . p -> a : x . end }",
            "needs an added dependency",
        ),
    ],
)
def test_a_protocol_beyond_the_papers_is_refused(verify, protocol, reason):
    status, stdout, stderr = verify(protocol, dot("0 end 1"))
    assert (status, stdout) == (2, "")
    assert reason in stderr
    assert "--> protocol." in stderr


@pytest.mark.parametrize(
    ("argument", "model", "words"),
    [
        ("p.dot", "", "write ROLE=MODEL, as in p=model.dot"),
        ("p=", "", "is not a role and a file"),
        ("P=p.dot", "", "did you mean p?"),
        ("p=absent.dot", "", "cannot read this file"),
        ("p=.", "", "cannot read this file"),
        ("p=p.dot", b"\x89PNG\x00\x00", "not a drawing of it"),
        ("p=p.dot", "digraph { a -> }", "p.dot:1:16"),
    ],
)
def test_bad_input(verify, argument, model, words):
    status, stdout, stderr = verify("p -> q : a . end", model, argument=argument)
    assert (status, stdout) == (2, "")
    assert words in stderr


@pytest.mark.parametrize(
    ("body", "form"),
    [
        ("optional { a() from p to q; }", "`optional`"),
        ("try at p { a() from p to q; } catch { }", "`try`"),
        ("a() from p to q within 1s;", "a deadline"),
        ("a() at p;", "a step"),
    ],
)
def test_an_extended_protocol_is_refused_by_name(verify, body, form):
    status, stdout, stderr = verify(f"global protocol P(role p, role q) {{\n{body} }}", "digraph { }")
    assert (status, stdout) == (2, "")
    assert stderr.startswith(f"error: verify does not support {form}\n  --> protocol.scr:2:1\n")
