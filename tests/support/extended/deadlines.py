"""Whether a run that fits the lines misses a deadline. Times are taken to be exact."""

from dataclasses import replace

from tests.support.extended.tree import Continue, Message, Par, ParFor
from tests.support.extended.unfolding import MARKS


def with_starting_peers(block, branches=()):
    """`branches` has, for each `par` around the block, the messages of its branch so far."""
    return tuple(_with_starting_peers(it, branches) for it in block)


def _with_starting_peers(statement, branches):
    if isinstance(statement, Continue):
        return statement
    if not isinstance(statement, Message):
        is_par = isinstance(statement, Par | ParFor) and len(statement.blocks) > 1
        blocks = (with_starting_peers(it, ([], *branches) if is_par else branches) for it in statement.blocks)
        return replace(statement, blocks=tuple(blocks))
    deadline, peers = statement.deadline, []
    for earlier in branches:
        starts = [{it.sender, it.receiver} for it in earlier if deadline and it.label == deadline.since]
        for role in (statement.sender, statement.receiver):
            others = {other for pair in starts if role in pair for other in pair - {role}}
            peers += [(role, *others)] if len(others) == 1 and None not in others else []
        earlier.append(statement)
    return replace(statement, deadline=deadline and replace(deadline, peers=tuple(peers)))


def _starts(event, line):
    """Whether the event's deadline counts from a line, or another event, like this one."""
    peer = next((peer for role, peer in event.deadline.peers if role == event.role), line.peer)
    return event.deadline.since in (None, line.label) and line.peer == peer


def is_late(run, lines, last_times):
    return any(
        _never_came(run, it, lines[it.role], last_times.get(it.role))
        if it.line is None
        else _is_past(it, lines[it.role][: it.line], lines[it.role][it.line].time)
        for it in run.events
        if it.deadline and not it.abandoned
    )


def _never_came(run, event, lines, last_time):
    at = next(at for at, it in enumerate(run.events) if it is event)
    own = [it for it in run.events if it.role == event.role and it is not event]
    missing = [it for it in own if it.line is None and at not in it.before]
    # The time has not begun to run while the line that it runs from may still come.
    has_begun = not any(it.action not in MARKS and _starts(event, it) for it in missing)
    return event.action != "recv" and has_begun and _is_past(event, lines, last_time)


def _is_past(event, earlier_lines, time):
    since = event.deadline.since
    if since is None and event.action == "recv":
        return False
    starts = [it.time for it in earlier_lines if _starts(event, it)]
    if not starts or None in (time, starts[-1]):
        return False
    return time - starts[-1] > event.deadline.milliseconds / 1000
