"""How often a message can occur in one session, which rules some explanations out without a search."""

from collections import Counter
from functools import lru_cache

from auditor.monitors.synthesis import Monitors
from auditor.protocol.traversal import bottom_up, children
from auditor.protocol.types import Channel, Exchange, GlobalType, Rec
from auditor.replay.engine.session_index import SessionIndex


@lru_cache(maxsize=4)
def message_counts(monitors: Monitors) -> Counter[tuple[Channel, str | None]]:
    """By channel and label: 0 for never, 1 for at most once, and more otherwise."""
    counts: Counter[tuple[Channel, str | None]] = Counter()
    in_a_loop: set[GlobalType] = set()
    for node in reversed(bottom_up(monitors.protocol.body)):
        if node in in_a_loop or isinstance(node, Rec):
            in_a_loop.update(children(node))
        for branch in node.branches if isinstance(node, Exchange) else ():
            counts[branch.message.channel, branch.message.label] += 2 if node in in_a_loop else 1
    return counts


@lru_cache(maxsize=4)
def channels(monitors: Monitors) -> frozenset[Channel]:
    return frozenset(message.channel for message in monitors.messages)


def has_impossible_line(monitors: Monitors, index: SessionIndex) -> bool:
    """Whether a line gives up, or is about a message that the protocol has nowhere."""
    counts = message_counts(monitors)
    return index.has_giveup or any(
        not counts[channel, index.lines[channel[side]][number].label]
        for side, by_channel in enumerate((index.sends, index.receives))
        for channel, numbers in by_channel.items()
        for number in numbers
    )
