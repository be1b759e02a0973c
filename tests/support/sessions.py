"""Sessions in a compact notation: `!q.l` sends l to q, `?q.l` receives, `~q.l` is a logged dependency.

`=JSON` after a label is its payload, `@N` after a word is its time, and `...` marks a sign of loss.
`*l` is a step, and `giveup` may go on with a peer and a reason, as in `giveup.q.timeout`.
"""

from auditor.monitors.synthesis import synthesize
from auditor.protocol.load import parse_protocol
from auditor.replay.judge import judge
from auditor.replay.semantics.payloads import Payload
from auditor.replay.semantics.session import Line, LoggingAssumptions, Session

_ACTIONS = {"!": "send", "?": "recv", "~": "dep"}


def line(word):
    word, _, time = word.partition("@")
    time = int(time) if time else None
    if word == "end":
        return Line("end", time=time)
    if word.startswith("*"):
        return Line("step", None, word[1:], time=time)
    if word.startswith("giveup"):
        return Line("giveup", *(it or None for it in word.split(".")[1:]))._replace(time=time)
    message, _, payload = word[1:].partition("=")
    peer, label = message.split(".")
    return Line(_ACTIONS[word[0]], peer, label, Payload(payload, typed=True) if payload else None, time)


def session(logs):
    lines, gaps = {role: [] for role in logs}, {}
    for role, words in logs.items():
        for word in words.split():
            if word == "...":
                gaps[role] = gaps.get(role, frozenset()) | {len(lines[role])}
            else:
                lines[role].append(line(word))
    return Session(lines, gaps)


def monitors_of(text):
    return synthesize(parse_protocol(text, "protocol.scr" if "global protocol" in text else "protocol.gt"))


def outcome_of(protocol, logs, *, recording=False, **assumed):
    described = LoggingAssumptions(**{name: frozenset(names) for name, names in assumed.items()})
    return judge(monitors_of(protocol), session(logs), described, recording=recording)
