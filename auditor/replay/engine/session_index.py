"""One session's lines, indexed for the questions that replay asks about what is still to come."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from auditor.protocol.types import Channel
from auditor.replay.semantics.session import Line, LineRef, LoggingAssumptions, Session


class SessionIndex:
    def __init__(self, roles: Sequence[str], session: Session, assumed: LoggingAssumptions) -> None:
        self.session = session
        self.lines = {role: session.lines.get(role, ()) for role in roles}
        self.ends: dict[str, int] = {}
        """The number of each role's first `end` line."""
        self.repeats: set[LineRef] = set()
        """The lines that may be resends."""
        self.sends: defaultdict[Channel, list[int]] = defaultdict(list)
        self.receives: defaultdict[Channel, list[int]] = defaultdict(list)
        """The numbers of the lines on each channel, up to the role's `end` line."""
        self.last_send: dict[str, int] = {}
        self.dependency_peers: set[tuple[str, str]] = set()
        """The role and the peer of each `dep` line."""
        self.has_giveup = False
        for role, lines in self.lines.items():
            self._index(role, lines)
            if assumed.repeatable:
                self.repeats.update(LineRef(role, n) for n in _repeats(lines, assumed.repeatable))

    def _index(self, role: str, lines: Sequence[Line]) -> None:
        for number, line in enumerate(lines):
            if line.action == "end":
                self.ends[role] = number
                return
            peer = line.peer or ""
            if line.action == "send":
                self.sends[role, peer].append(number)
                self.last_send[role] = number
            elif line.action == "recv":
                self.receives[peer, role].append(number)
            elif line.action == "giveup":
                self.has_giveup = True
            else:
                self.dependency_peers.add((role, peer))

    def sends_from(self, channel: Channel, number: int) -> int:
        """How many sends on `channel` its sender logs from line `number` on."""
        numbers = self.sends.get(channel, ())
        return len(numbers) - bisect_left(numbers, number)

    def receives_from(self, channel: Channel, number: int) -> int:
        """Likewise for its receiver, leaving out what may be resends."""
        numbers = self._sure_receives.get(channel, ())
        return len(numbers) - bisect_left(numbers, number)

    @cached_property
    def _sure_receives(self) -> dict[Channel, list[int]]:
        return {
            channel: [number for number in numbers if (channel[1], number) not in self.repeats]
            for channel, numbers in self.receives.items()
        }

    def after_end(self, role: str) -> list[LineRef]:
        return [LineRef(role, number) for number in range(self.ends[role] + 1, len(self.lines[role]))]


def _repeats(lines: Sequence[Line], repeatable: frozenset[str]) -> list[int]:
    """The lines with the channel and label of an earlier one, and its payload where both have any."""
    payloads: dict[tuple[str, str | None, str], set[str | None]] = {}
    found = []
    for number, line in enumerate(lines):
        if line.label in repeatable and line.action in ("send", "recv"):
            earlier = payloads.setdefault((line.action, line.peer, line.label), set())
            text = line.payload.text if line.payload else None
            if earlier and (text is None or None in earlier or text in earlier):
                found.append(number)
            earlier.add(text)
    return found
