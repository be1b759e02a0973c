"""What a log line says was done, in the protocol's terms. A large archive has few distinct deeds."""

import json
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import NamedTuple

from auditor.monitors.synthesis import Monitors
from auditor.protocol.traversal import bottom_up, messages
from auditor.protocol.types import Par
from auditor.replay.semantics.session import Action, LoggingAssumptions


class EventKey(NamedTuple):
    role: str
    action: Action
    peer: str | None
    label: str | None

    def to_text(self) -> str:
        """As text, a deed can stand in an Arrow dictionary, which Arrow merges and stores for us."""
        return _as_json(self)

    @classmethod
    def from_text(cls, text: str) -> "EventKey":
        return cls(*json.loads(text))


_as_json = lru_cache(4096)(json.dumps)


class Unused(Enum):
    """Why a line yields no deed."""

    STRANGER = auto()
    """Its participant is no role."""
    DISOWNED = auto()
    """The user said that its role logs no such line."""
    AMBIGUOUS = auto()
    """It names no peer, and the protocol allows several."""


class Binder:
    def __init__(self, monitors: Monitors, assumed: LoggingAssumptions) -> None:
        self._protocol, self._messages, self._evidence = monitors.protocol, monitors.messages, assumed
        self._roles = frozenset(monitors.protocol.roles)
        self.families = monitors.protocol.families

    def resolve(self, logged: EventKey) -> list[EventKey] | Unused:
        """The deeds that a line stands for: one for each peer, if it is a send to several."""
        role, action, peer, label = logged
        if role not in self._roles:
            return Unused.STRANGER
        if role in self._evidence.unlogged or (action == "recv" and role in self._evidence.sends_only):
            return Unused.DISOWNED
        if action == "end":
            return [EventKey(role, action, None, None)]
        family = self.families.get(peer) if peer is not None else None
        if peer is not None and family is None:
            return [logged]
        if family and action == "send":
            return [logged._replace(peer=member) for member in family if member != role] or [logged]
        possible = [it for it in self._peers.get((role, action, label), ()) if not family or it in family]
        if len(possible) > 1 and not (action == "send" and self._sent_at_once(role, label, len(possible))):
            return Unused.AMBIGUOUS
        if action == "dep":
            return Unused.AMBIGUOUS
        only_peer = list(self._peers.get((role, action, None), ()))
        peers = possible or (only_peer if len(only_peer) == 1 else [])
        return [logged._replace(peer=it) for it in peers] or [logged]

    def looks_torn(self, label: str | None) -> bool:
        """It is no label of the protocol, but the beginning of one."""
        labels = {message.label for message in self._messages}
        return bool(label) and label not in labels and any(it.startswith(label or "") for it in labels)

    @cached_property
    def labels_with_named_fields(self) -> frozenset[str]:
        return frozenset(it.label for it in self._messages if any(field.name for field in it.payload))

    @cached_property
    def _peers(self) -> dict[tuple[str, str, str | None], dict[str, None]]:
        """By role, action and label. The label None stands for any."""
        peers: dict[tuple[str, str, str | None], dict[str, None]] = {}
        for message in self._messages:
            for label in (message.label, None):
                peers.setdefault((message.sender, "send", label), {})[message.receiver] = None
                peers.setdefault((message.receiver, "recv", label), {})[message.sender] = None
        return peers

    def _sent_at_once(self, sender: str, label: str | None, receivers: int) -> bool:
        """Whether one `par` sends the label to all of its possible receivers, each in a branch of its own."""
        for node in bottom_up(self._protocol.body):
            if isinstance(node, Par):
                reached = [
                    {it.receiver for it in messages(branch) if (it.sender, it.label) == (sender, label)}
                    for branch in node.branches
                ]
                if sum(len(found) == 1 for found in reached) == receivers:
                    return True
        return False
