"""An exchange and a choice, seen alike: someone picks a branch, and others may have to be told."""

from collections.abc import Mapping
from dataclasses import dataclass

from auditor.errors import Position
from auditor.protocol.traversal import first_messages
from auditor.protocol.types import Channel, Choice, Exchange, Message, Rec, Variable


@dataclass(frozen=True, slots=True, eq=False)
class Decision:
    labels: tuple[str, ...]
    """What a dependency calls each branch."""
    firsts: tuple[tuple[Message, ...], ...]
    """The messages that each branch can begin with."""
    topic: Channel
    """A channel of the choice. No parallel branch uses it, so it tells concurrent dependencies apart."""
    receiver: str | None
    """Who learns the branch from the message itself, if it is always the same role."""
    position: Position
    starts: tuple[Position, ...]
    """Where each branch is written."""

    @property
    def chooser(self) -> str:
        return self.topic[0]


def decision_at(node: Exchange | Choice, definitions: Mapping[Variable, Rec]) -> Decision:
    if isinstance(node, Exchange):
        offered = [branch.message for branch in node.branches]
        labels = tuple(message.label for message in offered)
        starts = tuple(branch.start or branch.message.position for branch in node.branches)
        return Decision(
            labels, tuple((m,) for m in offered), node.channel, node.channel[1], offered[0].position, starts
        )
    firsts = tuple(tuple(first_messages(branch, definitions)) for branch in node.branches)
    leading = [min((message.label, message.receiver) for message in branch) for branch in firsts]
    distinct = len({label for label, _ in leading}) == len(leading)
    labels = tuple(label if distinct else f"{label} to {receiver}" for label, receiver in leading)
    receivers = sorted({message.receiver for branch in firsts for message in branch})
    sole_receiver = receivers[0] if len(receivers) == 1 else None
    return Decision(labels, firsts, (node.chooser, receivers[0]), sole_receiver, node.position, node.starts)
