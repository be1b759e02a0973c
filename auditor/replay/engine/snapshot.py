"""Taking the `Standstill` of a replay that cannot go on by itself."""

from auditor.monitors import terms
from auditor.protocol.types import Message
from auditor.replay.engine.inference import InferringReplay
from auditor.replay.engine.standstill import Blocked, Obstacle, Standstill, Undelivered
from auditor.replay.semantics.session import LineRef
from auditor.replay.semantics.threads import leaves, owner


def snapshot(replay: InferringReplay) -> Standstill:
    network, index = replay.network, replay.index
    rank = {role: place for place, role in enumerate(replay.cursors)}
    undelivered = [
        Undelivered(buffer.unread[0].message, buffer.unread[0].source)
        for inbox in network.inboxes.values()
        for buffer in (inbox[sender] for sender in sorted(inbox, key=rank.__getitem__))
        if buffer.accepted > buffer.read
    ]
    return Standstill(
        threads=network.threads,
        blocked={role: line for role in rank if (line := _blocked(replay, role, rank))},
        refused=tuple(line for role in rank if (line := _refused(replay, role, rank))),
        undelivered=tuple(undelivered),
        behind=network.roles_behind(),
        sending=frozenset(role for role, last in index.last_send.items() if last >= replay.cursors[role]),
        last_lines={role: LineRef(role, len(lines) - 1) for role, lines in index.lines.items() if lines},
        gap=replay.gap,
    )


def _blocked(replay: InferringReplay, role: str, rank: dict[str, int]) -> Blocked | None:
    line, ref = replay.next_line(role), replay.next_ref(role)
    if line is None:
        return None
    obstacle = replay.obstacle(role)
    if obstacle is None:
        beyond = replay.index.after_end(role) if line.action == "end" else []
        extra = next((later for later in beyond if later not in replay.index.repeats), None)
        return extra and Blocked(extra, *replay.index.session.line(extra)[:3], Obstacle.ENDED)
    unread, overdrawn = _unread_message(replay, role, obstacle, rank), False
    if obstacle is Obstacle.NOT_SENT and line.action == "recv":
        channel = line.peer or "", role
        sends = replay.index.sends_from(channel, replay.cursors.get(channel[0], 0))
        overdrawn = replay.index.receives_from(channel, ref.number) > sends
    return Blocked(ref, line.action, line.peer, line.label, obstacle, unread, overdrawn)


def _unread_message(
    replay: InferringReplay, role: str, obstacle: Obstacle, rank: dict[str, int]
) -> Message | None:
    network, line = replay.network, replay.index.session.line(replay.next_ref(role))
    if line.action == "recv" and obstacle.final:
        senders = [line.peer or ""]
    elif obstacle is not Obstacle.UNREAD:
        return None
    elif line.action == "end":
        senders = network.unread_senders(role)
    else:
        senders = network.overdue_senders(role, owner(network.threads[role], (role, line.peer or "")))
    return network.inboxes[role][min(senders, key=rank.__getitem__)].unread[0].message


def _refused(replay: InferringReplay, role: str, rank: dict[str, int]) -> Blocked | None:
    if not replay.has_stopped(role):
        return None
    threads, refused = replay.network.threads[role], []
    for path in leaves(threads):
        monitor = threads[path].monitor
        witnesses = [] if replay.guesses(role, path) else replay.witnesses(monitor).values()
        for witness in filter(None, witnesses):
            label = replay.index.session.line(witness).label
            allowed = terms.allowed_send(monitor, witness.role, label)
            obstacle = Obstacle.WRONG_PAYLOAD if allowed else Obstacle.WRONG_LABEL
            refused.append(Blocked(witness, "recv", role, label, obstacle))
    return min(refused, key=lambda line: rank[line.ref.role], default=None)
