"""From the snapshot of a halt to its findings."""

from collections.abc import Sequence

from auditor.checking.kernel.layout import NONE, RowKind, ThreadFlag
from auditor.checking.kernel.tables import Tables
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.diagnosis.first_cause import diagnose
from auditor.replay.diagnosis.waiting import ThreadName
from auditor.replay.engine.standstill import Blocked, Gap, Obstacle, Standstill, Undelivered
from auditor.replay.search.moves import threads_to_guess
from auditor.replay.semantics.session import LineRef, LoggingAssumptions
from auditor.replay.semantics.threads import Path, Thread
from auditor.sessions.rows import EventKey


def findings_of(
    snapshot: Sequence[tuple[int, ...]], tables: Tables, keys: Sequence[EventKey], assumed: LoggingAssumptions
) -> list[Finding] | None:
    """A finding's line is numbered by the row that cites it. None if the search has something to try."""
    rows: dict[int, list[tuple[LineRef, int, int, int, int]]] = {kind: [] for kind in RowKind}
    for number, (kind, role, a, b, c, d) in enumerate(snapshot):
        rows[kind].append((LineRef(tables.roles.keys[role], number), a, b, c, d))

    threads: dict[str, dict[Path, Thread]] = {}
    flags_of: dict[ThreadName, int] = {}
    path: Path = ()
    for ref, node, flags, depth, branch in rows[RowKind.THREAD]:
        path = (*path[: depth - 1], branch) if depth else ()
        _, monitor = tables.nodes.keys[node]
        threads.setdefault(ref.role, {})[path] = Thread(monitor, bool(flags & ThreadFlag.RESTING))
        flags_of[ref.role, path] = flags

    def blocked(ref: LineRef, key: int, obstacle: int, unread: int, excess_receives: int) -> Blocked:
        _, action, peer, label = keys[key]
        message = None if unread == NONE else tables.messages.keys[unread]
        return Blocked(ref, action, peer, label, Obstacle(obstacle), message, bool(excess_receives))

    roles, rank = rows[RowKind.ROLE], tables.roles
    unread = [Undelivered(tables.messages.keys[it], ref) for ref, it, *_ in rows[RowKind.UNDELIVERED]]
    gaps = (Gap(ref.role, ref._replace(role=rank.keys[reader])) for ref, reader, *_ in rows[RowKind.GAP])
    standstill = Standstill(
        threads,
        {row[0].role: blocked(*row) for row in rows[RowKind.BLOCKED]},
        tuple(blocked(*row) for row in rows[RowKind.REFUSED]),
        tuple(sorted(unread, key=lambda it: (rank(it.message.receiver), rank(it.message.sender)))),
        frozenset(ref.role for ref, behind, _, _, _ in roles if behind),
        frozenset(ref.role for ref, _, sending, _, _ in roles if sending),
        {ref.role: ref for ref, _, _, _, has_lines in roles if has_lines},
        next(gaps, None),
    )
    stopped = {ref.role for ref, _, _, has_stopped, _ in roles if has_stopped}
    able = ThreadFlag.CAN_GUESS if standstill.has_lines_left else ThreadFlag.CAN_FINISH
    if any(flags_of[name] & able for name in threads_to_guess(standstill, stopped, assumed)):
        return None
    return diagnose(standstill, assumed)
