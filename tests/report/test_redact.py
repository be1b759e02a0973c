"""A secret is planted in every kind of input and place, and `--redact` lets it reach no output."""

import gzip
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from auditor.cli.main import run
from auditor.errors import AuditorError
from auditor.logs.conversion import warnings
from auditor.pipeline.vocabulary import Vocabulary
from tests.support.command import auditor
from tests.support.reports import GOOD, PING, audit, unwrapped, write_inputs

pytestmark = pytest.mark.usefixtures("scratch_folder")

PROTOCOL = """global protocol P(role a, role b) {
  limit(most: int) from b to a;
  pay(sum: int) from a to b where sum <= most;
}"""
HEADER = "session,participant,action,peer,label,payload\n"
OPENING = HEADER + "1,b,send,a,limit,5\n1,a,recv,b,limit,5\n"
CLEAN = OPENING + "1,a,send,b,pay,5\n1,b,recv,a,pay,5\n"
RECORD = '{"session": "1", "participant": "b", "action": "send", "peer": "a", "label": "limit"'
TEXT_RULE = """[[source]]
path = 'log'
session = "1"
participant = "b"
rule = [{ line = '(?P<action>\\S+) (?P<label>.*) to (?P<peer>\\w+)' }]
"""
SPANS = [
    {"traceId": "ab" * 8, "id": "cd" * 8, "kind": "CLIENT", "name": "@", "timestamp": 10**15, "duration": 9}
    | {"localEndpoint": {"serviceName": "b"}, "remoteEndpoint": {"serviceName": "x@"}, "tags": {"@": "@"}}
]

# The secret takes the place of each @.
PLACES = {
    "payload": {"e.csv": OPENING + "1,a,send,b,pay,x@\n"},
    "label sent": {"e.csv": OPENING + "1,a,send,b,@,\n1,b,recv,a,@,\n"},
    "label read": {"e.csv": OPENING + "1,a,send,b,pay,5\n1,b,recv,a,@,\n"},
    "label of a later line": {"e.csv": OPENING + "1,a,send,b,limit,\n1,a,send,b,@,\n"},
    "choice": {"e.csv": OPENING + "1,a,dep,b,@,\n"},
    "receiver": {"e.csv": OPENING + "1,a,send,@,pay,5\n"},
    "sender": {"e.csv": OPENING + "1,a,recv,@,pay,5\n"},
    "participant": {"e.csv": CLEAN + "1,@,send,b,pay,5\n"},
    "the only participant": {"e.csv": HEADER + "1,@,send,b,pay,5\n"},
    "action": {"e.csv": CLEAN + "1,a,@,b,pay,5\n"},
    "the only action": {"e.csv": HEADER + "1,a,@,b,pay,5\n"},
    "time": {"e.csv": "time,from,to,label\n@ o'clock,b,a,limit\n"},
    "time with a format": {
        "e.csv": "time,from,to,label\n@,b,a,limit\n",
        "map.toml": "[[source]]\ntime_format = '%Y-%m-%d %H:%M'",
    },
    "first row of a file that is left out": {
        "e.csv": CLEAN,
        "other.csv": "2,service,x,b,pay,@\n2,b,y,service,pay,@\n",
    },
    "first row of a compressed file": {"e.csv": CLEAN, "other.csv.gz": "@,service,y\n1,2,3\n"},
    "first row of the only file": {"e.tsv": "2\tservice\t@\n2\tb\t@\n"},
    "header that lacks a field": {"e.csv": "from,to,@\nb,a,x\n", "map.toml": "[[source]]\nlabel = '{what}'"},
    "key": {"e.csv": CLEAN, "other.jsonl": '{"@": 1}\n'},
    "key in logfmt": {"e.csv": CLEAN, "other.log": "k@=1 level=info\n" * 3},
    "key like one of the mapping": {
        "e.jsonl": RECORD + ', "the_one_field_that_holds_the_payload_of_it@": 1}\n',
        "map.toml": "[[source]]\npayload = '{the_one_field_that_holds_the_payload_of_it}'",
    },
    "unused field": {"e.jsonl": RECORD + ', "payload": "x", "token": "@"}\n'},
    "text": {"e.log": "send @ to a\n@ limit to a\n", "map.toml": TEXT_RULE},
    "column in Parquet": {"e.parquet": "@"},
    "span": {"trace.json": json.dumps(SPANS)},
}


def outputs(*inputs):
    """The exit statuses, the summary, and all that was printed or written."""
    files = "--html", "r.html", "--junit", "r.xml", "--metrics", "r.prom"
    session = "ab" * 8 if Path("logs/trace.json").exists() else "1"
    explain = "explain", *inputs, "--session", session, "--steps"
    outcomes = [
        auditor("audit", *inputs, "--format", "json", "--findings", "f.parquet"),
        auditor("audit", *inputs, *files, "--findings", "f.csv"),
        auditor(*explain),
        auditor(*explain, "--format", "json"),
    ]
    texts = [it.stdout + it.stderr for it in outcomes]
    texts += [path.read_text("utf-8") for path in map(Path, (*files[1::2], "f.csv")) if path.exists()]
    if Path("f.parquet").exists():
        table = pq.read_table("f.parquet", read_dictionary=pq.read_schema("f.parquet").names)
        texts += [str(getattr(it, "dictionary", it).to_pylist()) for column in table for it in column.chunks]
    summary = json.loads(outcomes[0].stdout or "{}").get("summary")
    return [it.status for it in outcomes], summary, "\n".join(texts)


def plant(files, secret):
    Path("p.scr").write_text(PROTOCOL)
    Path("logs").mkdir()
    for name, text in files.items():
        path, text = Path(name if name == "map.toml" else f"logs/{name}"), text.replace("@", secret)
        if name.endswith(".parquet"):
            pq.write_table(pa.table({text: [1]}), path)
        else:
            path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return "p.scr", "logs", *(["--map", "map.toml"] if "map.toml" in files else [])


@pytest.mark.parametrize("secret", ["hunter2", "4111222233"])
@pytest.mark.parametrize("place", PLACES)
def test_a_secret_reaches_no_output(place, secret):
    inputs = plant(PLACES[place], secret)
    *verdicts, text = outputs(*inputs)
    *redacted_verdicts, redacted = outputs(*inputs, "--redact")
    assert secret in text and secret not in redacted
    assert redacted_verdicts == verdicts


FAMILY = """global protocol P(role a, role db[]) {
  par for d in db { ask() from a to d; ok() from d to a within 1s; }
}"""
ASKED = "1,a,send,db[@],ask,0\n1,a,send,db[x],ask,0\n1,db[@],recv,a,ask,0\n"
MEMBERS = {
    "stalled": ASKED + "1,db[x],recv,a,ask,0\n",
    "wrong-label": ASKED + "1,db[@],send,a,no,0\n",
    "gave-up": ASKED + "1,a,giveup,db[@],,0\n",
    "late": ASKED + "1,db[@],send,a,ok,9\n",
    "early-end": ASKED + "1,a,end,,,0\n",
}


@pytest.mark.parametrize("secret", ["hunter2", "4111222233", "a] hunter2"])
@pytest.mark.parametrize("kind", MEMBERS)
def test_the_name_of_a_member(kind, secret):
    lines = (
        MEMBERS[kind].replace(",0\n", ",2025-03-01T09:00:00Z\n").replace(",9\n", ",2025-03-01T09:00:09Z\n")
    )
    inputs = plant({"e.csv": HEADER.replace("payload", "time") + lines}, secret)
    Path("p.scr").write_text(FAMILY)
    *verdicts, text = outputs(*inputs)
    *redacted_verdicts, redacted = outputs(*inputs, "--redact")
    assert secret in text and secret.split()[-1] not in redacted and "db[redacted-2]" in redacted
    assert redacted_verdicts == verdicts and redacted.count(f"[{kind}]") == text.count(f"[{kind}]") > 0


def test_a_value_that_a_guard_saw():
    inputs = plant({"e.csv": OPENING + "1,a,send,b,pay,@\n"}, "31337")
    assert "sum = 31337" in outputs(*inputs)[2]
    redacted = outputs(*inputs, "--redact")[2]
    assert "sum = (redacted), from e.csv:4" in redacted and "31337" not in redacted


@pytest.mark.parametrize("inputs", [("logs/e.csv", "logs"), ("p.scr", "logs", "--map", "logs/e.csv")])
def test_a_log_in_the_place_of_a_protocol_or_a_mapping(inputs):
    plant({"e.csv": "@,x\n"}, "hunter2")
    assert "hunter2" in outputs(*inputs)[2] and "hunter2" not in outputs(*inputs, "--redact")[2]


def test_a_mistake_in_a_protocol_is_still_quoted():
    assert "| a -> -> b" in audit("a -> -> b", {"1": GOOD}, "--redact").stderr


def test_names_are_numbered_and_the_session_can_be_looked_up():
    sessions = {"s1": {"a": "!b.ping ?b.pong", "b": "?a.ping !a.bong"}, "s2": {"a": "!bong.x"}}
    report = json.loads(audit(PING, sessions, "--redact", "--format", "json").stdout)
    assert [(it["session"], it["peer"], it["label"], it["message"]) for it in report["findings"]] == [
        ("s1", "a", "(redacted-1)", "b sent (redacted-1) to a, but only pong is allowed here"),
        (
            "s2",
            "(redacted-1)",
            "(redacted-2)",
            "a sent (redacted-2) to (redacted-1), but it had to send ping to b",
        ),
    ]
    story = auditor("explain", "p.gt", "logs", "--session", "s1", "--redact").stdout
    assert 'relabelled: "b sent pong to a"' in unwrapped(story)


def test_the_carry_file_keeps_the_real_names():
    inputs = plant(PLACES["label sent"], "hunter2")
    auditor("audit", *inputs, "--carry", "state", "--redact")
    Path("logs/e.csv").unlink()
    Path("logs/next.csv").write_text(CLEAN.replace("\n1,", "\n2,"))
    assert "a sent hunter2 to b" in auditor("audit", *inputs, "--carry", "state").stdout


def test_a_warning_that_nobody_marked(monkeypatch):
    monkeypatch.setattr(warnings, "unknown_actions", lambda words: ["it is plain text: 'hunter2'"])
    assert "a.jsonl: it is plain text: '(redacted)'\n" in audit(PING, {"1": GOOD}, "--redact").stderr


@pytest.mark.parametrize("kind", [AuditorError, ValueError, OSError])
def test_an_error_that_nobody_marked(monkeypatch, capsys, kind):
    def fail(words):
        raise kind("hunter2")

    monkeypatch.setattr(warnings, "unknown_actions", fail)
    monkeypatch.delenv("AUDITOR_TRACEBACK", raising=False)
    for options, shown in [((), True), (("--redact",), False)]:
        assert run(["audit", *write_inputs(PING, {"1": GOOD}), "--junit", "r.xml", *options]) == 2
        assert ("hunter2" in capsys.readouterr().err + Path("r.xml").read_text()) == shown


@pytest.mark.parametrize(
    ("message", "redacted"),
    [
        ("it has no action field, only 2, jo@example.org, 123", "it has no action field, only (redacted)"),
        ("the time '12 Elm Street' is in no known format", "the time '(redacted)' is in no known format"),
        ("my log.csv: of its lines, 1,204 skipped", "my log.csv: of its lines, 1,204 skipped"),
        ("the source at map.toml:3:1", "the source at map.toml:3:1"),
        ("cannot read this log: Permission denied", "cannot read this log: Permission denied"),
        ("give --memory-limit at least 1400MB", "give --memory-limit at least 1400MB"),
        ("set time_format = '%d/%m/%Y %H:%M'", "set time_format = '%d/%m/%Y %H:%M'"),
        ("no events of the protocol's roles", "no events of the protocol's roles"),
        ("did you mean user:31337?", "did you mean (redacted)?"),
        ("did you mean session:31337?", "did you mean session:(redacted)?"),
        ("did you mean !#$%&*?", "did you mean (redacted)?"),
    ],
)
def test_what_a_message_keeps(message, redacted):
    assert Vocabulary(["my log.csv", "map.toml"]).redacted(message) == redacted
