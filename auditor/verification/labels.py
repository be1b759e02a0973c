"""The label of an edge, as the actions of one role."""

import json
import re

from auditor.errors import AuditorError, suggestion
from auditor.monitors.synthesis import Monitors
from auditor.verification.blackbox import SIGNS, Action
from auditor.verification.dot import DotText

FORMS = "write peer!label<type> to send, peer?label to receive, peer??label to read a dependency, end or tau"

_NAME = r'"(?:\\.|[^"\\\n])*+"|[^"!?<>,\n]++'
_ACTION = re.compile(
    rf"\s*+(?P<peer>{_NAME})(?: *+(?P<sign>!|\?\??) *+(?P<label>{_NAME}) *+(?:<(?P<types>[^<>\n]*+)>)?)?"
    r" *+(?:[,\n]|\Z)\s*+"
)
_KINDS = {sign: kind for kind, sign in SIGNS.items()}
_WORDS = {"end": Action("end"), "tau": Action("tau"), "τ": Action("tau")}
_COMMA = re.compile(r",(?![^\[\]]*+\])")


class LabelReader:
    def __init__(self, monitors: Monitors, role: str) -> None:
        self._role = role
        self._peers = dict.fromkeys(peer for peer in monitors.protocol.roles if peer != role)
        self._labels = {message.label for message in monitors.messages}

    def actions(self, label: DotText) -> list[Action]:
        """A drawing often merges edges, and puts their labels on separate lines or between commas."""
        actions, offset = [], 0
        while offset < len(label.text):
            match = _ACTION.match(label.text, offset)
            action = match and self._action(match, label)
            if not match or not action:
                raise _no_action(label)
            actions.append(action)
            offset = match.end()
        return actions

    def _action(self, match: re.Match[str], whole: DotText) -> Action | None:
        if not match["sign"]:
            return _WORDS.get(match["peer"].strip())
        peer, label, kind = _unquoted(match["peer"]), _unquoted(match["label"]), _KINDS[match["sign"]]
        if not peer or not label or ("/" in match["label"] and label not in self._labels):
            return None
        if peer not in self._peers:
            problem = "is the role of this model" if peer == self._role else "is no role of the protocol"
            fix = suggestion(peer, self._peers)
            raise AuditorError(f"{peer[:60]} {problem}, so it cannot be the peer", whole.position, fix)
        if kind == "dep" and match["types"]:
            raise AuditorError("a dependency has no payload", whole.position, "leave the type out")
        return Action(kind, peer, label, None if match["types"] is None else _types(match["types"]))


def _unquoted(name: str) -> str:
    if not name.startswith('"'):
        return name.strip()
    try:
        return str(json.loads(name, strict=False))
    except ValueError:
        return ""


def _types(text: str) -> tuple[str, ...]:
    """The names of fields play no part."""
    return tuple(field.rpartition(":")[2].strip() for field in _COMMA.split(text)) if text.strip() else ()


def _no_action(label: DotText) -> AuditorError:
    mealy = "an edge is one action: split `input / output` into two edges with a state between them"
    shown = " ".join(label.text.split())[:60]
    return AuditorError(f"`{shown}` is not an action", label.position, mealy if "/" in label.text else FORMS)
