"""Chains of monitors that wait for one another."""

from collections.abc import Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from auditor.monitors import terms
from auditor.monitors.terms import Monitor
from auditor.protocol.types import Channel, Message
from auditor.replay.engine.standstill import Blocked, Obstacle, Standstill
from auditor.replay.semantics.threads import Path, Threads, leaves, owner, unfinished

ThreadName = tuple[str, Path]


class Link(NamedTuple):
    """A thread, and the one whose waiting led to it."""

    role: str
    path: Path
    monitor: Monitor
    waiter: "Link | None"

    def chain(self) -> list["Link"]:
        """From the first waiter to this thread."""
        links = [self]
        while links[-1].waiter:
            links.append(links[-1].waiter)
        return links[::-1]


def awaited(monitor: Monitor) -> tuple[str, Channel] | None:
    """The role that a monitor waits for, and the channel that tells which of its threads."""
    match monitor:
        case terms.Input():
            return monitor.channel[0], monitor.channel
        case terms.DependencyInput():
            return monitor.teller, monitor.decision.topic
    return None


def threads_using(threads: Mapping[str, Threads], role: str | None, channel: Channel) -> list[ThreadName]:
    """The threads that must move before `role` can do anything on `channel`."""
    if role is None or role not in threads:
        return []
    return [(role, path) for path in leaves(threads[role], owner(threads[role], channel))]


def follow(
    threads: Mapping[str, Threads], starts: Iterable[ThreadName], senders: Container[str] | None = None
) -> Iterator[Link]:
    """The threads at `starts` and all that they wait for, each once, depth first.

    With `senders`, a wait for a message from any other role leads nowhere.
    """
    pending: list[tuple[str, Path, Link | None]] = [(role, path, None) for role, path in starts]
    pending.reverse()
    seen = set()
    while pending:
        role, path, waiter = pending.pop()
        if (role, path) not in seen:
            seen.add((role, path))
            link = Link(role, path, threads[role][path].monitor, waiter)
            yield link
            wanted = awaited(link.monitor)
            if wanted and (
                senders is None or wanted[0] in senders or not isinstance(link.monitor, terms.Input)
            ):
                pending += [(*thread, link) for thread in reversed(threads_using(threads, *wanted))]


def threads_awaited(standstill: Standstill, line: Blocked) -> list[ThreadName]:
    """The threads whose moving could let a blocked line be replayed."""
    role, threads = line.ref.role, standstill.threads
    if line.obstacle.final:
        return []
    if line.obstacle is Obstacle.WAITS:
        return threads_checking(standstill, line)
    if line.action == "dep":
        return [
            (name, path)
            for name in (line.peer or "", role)
            if name in threads
            for path in leaves(threads[name])
        ]
    return threads_using(threads, line.peer, (line.peer or "", role))


def threads_checking(standstill: Standstill, line: Blocked) -> list[ThreadName]:
    """The role's own threads that a `send` or `end` line is checked by, or that a `giveup` line abandons."""
    role = line.ref.role
    if line.action == "giveup":
        return _threads_abandoned(standstill, line)
    if line.action == "end":
        return [(role, path) for path in unfinished(standstill.threads[role])]
    return threads_using(standstill.threads, role, (role, line.peer or ""))


def roles_given_up_on(standstill: Standstill, line: Blocked) -> list[str]:
    """A `giveup` line's peer, or the members of that family. Empty if it names neither."""
    return [it for it in standstill.threads if line.peer in (it, it.partition("[")[0])]


def answers_unread(standstill: Standstill, role: str, senders: Container[str] = ()) -> list[Message]:
    """What the role was due to read, and did not. With `senders`, only theirs."""
    unread = (it.message for it in standstill.undelivered if it.message.receiver == role)
    return [it for it in unread if not senders or it.sender in senders]


def _threads_abandoned(standstill: Standstill, line: Blocked) -> list[ThreadName]:
    """Those that wait for the line's peer or would send to it. Failing that, all that have work left."""
    role, peers = line.ref.role, set(roles_given_up_on(standstill, line))
    own = standstill.threads[role]

    def concerns_peer(path: Path) -> bool:
        reached = {link.role for link in follow(standstill.threads, [(role, path)])}
        reached.update(message.receiver for message in terms.offered(own[path].monitor))
        return not peers.isdisjoint(reached - {role})

    paths = list(filter(concerns_peer, leaves(own)))
    answered_late = peers and answers_unread(standstill, role, peers)
    return [(role, path) for path in (paths if paths or answered_late else unfinished(own))]


def threads_with_work(standstill: Standstill) -> list[ThreadName]:
    threads = standstill.threads
    busy = [(role, path) for role in threads for path in unfinished(threads[role])]
    return busy + [
        (role, path) for role in threads if role in standstill.behind for path in leaves(threads[role])
    ]
