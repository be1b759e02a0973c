"""Which of a run's unread messages are harmless, since they were sent in a block that was abandoned."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from auditor.errors import Position
from auditor.protocol.lowering import fragments
from auditor.protocol.traversal import postorder
from auditor.protocol.types import Channel, Message
from auditor.runs.judge import RunJudgement
from auditor.runs.semantics import channels, terms


def abandoned_rows(
    judged: RunJudgement, unread: Mapping[int, Message], in_flight: Mapping[Channel, Sequence[int]]
) -> set[int]:
    """`unread` is by row of the diagram. `in_flight` has those of its rows that the search gave a place."""
    tries = _tries_around(judged.halt.stepper.runs.protocol.body) if unread else {}
    owed = [it.term for it in judged.halt.tasks if isinstance(it.term, terms.Unread)]
    needed: set[int] = set()
    for it in (it for it in owed if it.place >= 0):
        first = it.place + channels.count_without_place(judged.halt.state.rest.term, it.message.channel)
        needed.update(in_flight[it.message.channel][first : first + it.count])
    placed = {row for rows in in_flight.values() for row in rows}
    branches = (it for event in judged.events if event.move for it in event.move.branches)
    caught = Counter(it.choice for it in branches if it.kind == "catch" and not it.label)
    # One task stands for all copies of a message that no line is left to read. Each give-up excuses one.
    for message in {it.message for it in owed if it.place == terms.NEVER_READ}:
        rows = [row for row, it in unread.items() if it.meaning == message.meaning and row not in placed]
        excused = sum(caught[position] for position in tries.get(message, ()))
        needed.update(rows[excused:] or rows[-1:])
    return {row for row, message in unread.items() if message in tries and row not in needed}


def _tries_around(body: fragments.Fragment) -> dict[Message, set[Position]]:
    found: defaultdict[Message, set[Position]] = defaultdict(set)
    for fragment in postorder(body, fragments.children):
        if isinstance(shape := fragment.shape, fragments.Try):
            for message in fragments.messages(shape.body):
                found[message].add(shape.position)
    return found
