"""Small audits in a scratch folder, with logs in the notation of `sessions`."""

import json
from pathlib import Path

from tests.support.command import auditor
from tests.support.sessions import session

PING = "a -> b : ping<int> . b -> a : pong . end"
GOOD = {"a": "!b.ping ?b.pong", "b": "?a.ping !a.pong"}
WRONG_LABEL = {"a": "!b.ping", "b": "?a.ping !a.bong"}
STALLED = {"a": "!b.ping", "b": "?a.ping"}
MQTT = ("sample_logs/mqtt/protocol.scr", "sample_logs/mqtt/broken", "--map", "sample_logs/mqtt/map.toml")
SIP = ("sample_logs/sip/protocol.gt", "sample_logs/sip/broken", "--map", "sample_logs/sip/map.toml")
CHECKOUT = ("sample_logs/checkout/protocol.scr", "sample_logs/checkout/broken")


def write_inputs(protocol, sessions):
    """Returns the command's PROTOCOL and LOG. A session maps each role to its words, or to its lines."""
    file = "p.scr" if "global protocol" in protocol else "p.gt"
    Path(file).write_text(protocol, "utf-8")
    Path("logs").mkdir(exist_ok=True)
    for old in Path("logs").glob("*.jsonl"):
        old.unlink()
    records = {}
    for name, logs in sessions.items():
        for role, words in logs.items():
            lines = session({role: words}).lines[role] if isinstance(words, str) else words
            records.setdefault(role, []).extend(_record(name, role, line) for line in lines)
    for role, lines in records.items():
        Path("logs", f"{role}.jsonl").write_text("".join(lines))
    return file, "logs"


def _record(name, role, line):
    fields = {"session": name, "participant": role, "action": line.action, "peer": line.peer}
    fields |= {"label": line.label, "time": line.time}
    if line.payload:
        fields["payload"] = json.loads(line.payload.text) if line.payload.typed else line.payload.text
    return json.dumps({key: value for key, value in fields.items() if value is not None}) + "\n"


def audit(protocol, sessions, *options, **terminal):
    return auditor("audit", *write_inputs(protocol, sessions), *options, **terminal)


def explain(protocol, logs, *options, **terminal):
    return auditor("explain", *write_inputs(protocol, {"s": logs}), "--session", "s", *options, **terminal)


def explained(protocol, logs, *options):
    return json.loads(explain(protocol, logs, "--format", "json", *options).stdout)


def unwrapped(text):
    return " ".join(text.split())
