"""What can have happened on a channel whose two ends disagree."""

from collections import Counter
from collections.abc import Callable, Sequence

from auditor.explanation.model import ChannelFault
from auditor.explanation.outcome import Outcome
from auditor.protocol.types import Channel
from auditor.replay.semantics.payloads import agree
from auditor.replay.semantics.session import Line, LineRef

_MOST_LOST = 20


def channel_faults(outcome: Outcome) -> list[ChannelFault]:
    """Those that account for the rest of the channel or, failing that, for as much as both ends logged."""
    finding, index = outcome.finding, outcome.index
    if finding.kind not in ("mismatch", "unsent") or finding.line is None:
        return []
    channel = index.session.line(finding.line).peer or "", finding.line.role
    if channel[0] not in index.lines:
        return []
    earlier, sent, read = _ends(outcome, channel, finding.line)
    if not read:
        return []
    alike = _comparison(outcome, channel)
    rests: list[tuple[ChannelFault, Sequence[Line], Sequence[Line]]] = []
    if found := [n for n, line in enumerate(sent[: _MOST_LOST + 1]) if n and alike(line, read[0])]:
        late = [n for n, line in enumerate(read) if alike(sent[0], line)]
        if late and Counter(it.label for it in sent) == Counter(it.label for it in read):
            rests.append(("reordered", [], []))
        rests.append(("lost", sent[found[0] :], read))
    if any(alike(line, read[0]) for line in earlier):
        rests.append(("repeated", sent, read[1:]))
    if sent and not alike(sent[0], read[0]):
        rests.append(("altered", sent[1:], read[1:]))
    fitting = [(fault, len(a) == len(b)) for fault, a, b in rests if all(map(alike, a, b))]
    return [fault for fault, whole in fitting if whole] or [fault for fault, _ in fitting]


def _ends(outcome: Outcome, channel: Channel, fault: LineRef) -> tuple[list[Line], list[Line], list[Line]]:
    """What was read before the fault, and what was sent and read from there on."""
    (sender, receiver), index = channel, outcome.index
    sent = [Line("send", receiver, it.message.label, it.payload) for it in outcome.unread.get(channel, ())]
    sent += [index.lines[sender][n] for n in index.sends.get(channel, ()) if n >= outcome.cursors[sender]]
    receives = index.receives.get(channel, ())
    earlier = [index.lines[receiver][n] for n in receives if n < fault.number]
    return earlier, sent, [index.lines[receiver][n] for n in receives if n >= fault.number]


def _comparison(outcome: Outcome, channel: Channel) -> Callable[[Line, Line], bool]:
    fields = {message.label: message.payload for message in outcome.messages if message.channel == channel}

    def alike(one: Line, other: Line) -> bool:
        return one.label == other.label and agree(one.payload, other.payload, fields.get(one.label or "", ()))

    return alike
