"""From a standstill to its first cause. Those who were merely held up are never blamed."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from auditor.monitors import terms
from auditor.protocol.traversal import postorder
from auditor.replay.diagnosis import violations, waiting, wording
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.diagnosis.waiting import Link, ThreadName
from auditor.replay.engine.standstill import Blocked, Gap, Obstacle, Standstill, Undelivered
from auditor.replay.semantics.session import LoggingAssumptions
from auditor.replay.semantics.threads import Sending, unfinished


def is_complete(standstill: Standstill) -> bool:
    """Every buffer is empty, and every monitor is at its end or at rest."""
    busy = any(unfinished(threads) for threads in standstill.threads.values())
    return not (busy or standstill.undelivered or standstill.behind)


def diagnose(standstill: Standstill, assumed: LoggingAssumptions) -> list[Finding]:
    """The findings that no other one causes, of which `first_of` picks one. Empty if it conforms."""
    if standstill.has_lines_left:
        return _first_causes(standstill, assumed)
    if standstill.gap:
        return [_log_gap(standstill, standstill.gap)]
    if standstill.undelivered:
        return [_undelivered(standstill, sent) for sent in standstill.undelivered]
    return _stalls(standstill)


class _Certainty(IntEnum):
    """Where roles hold one another up, the lowest is the cause."""

    FINAL = 0
    UNSENT = 1
    WAITS_FOR_EVER = 2
    CYCLE = 3


class _PossibleCause(NamedTuple):
    finding: Finding
    certainty: _Certainty
    held_up_by: frozenset[str]


def _first_causes(standstill: Standstill, assumed: LoggingAssumptions) -> list[Finding]:
    causes = _possible_causes(standstill, assumed)

    def causes_of(role: str) -> Iterable[str]:
        """A final violation would stand whatever the others did, so only another such explains it."""
        own = causes[role]
        others = (other for other in causes if other in own.held_up_by and other != role)
        return [it for it in others if own.certainty or not causes[it].certainty]

    direct = {role: causes_of(role) for role in causes}
    reach = {role: set(postorder(role, direct.__getitem__)) for role in causes}
    roots = [
        role
        for role, own in causes.items()
        if all(role in reach[other] and own.certainty <= causes[other].certainty for other in reach[role])
    ]
    # A receive that shows a peer's fault comes later in its log than its role's own fault.
    own_lines = {role for role in roots if role in standstill.blocked and not causes[role].certainty}
    roots = [it for it in roots if it in standstill.blocked or _reader(causes[it]) not in own_lines]
    weakest = min((causes[role].certainty for role in roots if causes[role].certainty), default=0)
    findings = [causes[role].finding for role in roots if causes[role].certainty <= weakest]
    return sorted(findings, key=lambda finding: finding.blamed is None)


def _reader(cause: _PossibleCause) -> str | None:
    return cause.finding.line.role if cause.finding.line else None


def _possible_causes(standstill: Standstill, assumed: LoggingAssumptions) -> dict[str, _PossibleCause]:
    causes = {role: _possible_cause(standstill, line, assumed) for role, line in standstill.blocked.items()}
    for line in standstill.refused:
        finding = violations.refused_violation(standstill, line)
        causes[line.peer or ""] = _PossibleCause(finding, _Certainty.FINAL, frozenset())
    return {role: causes[role] for role in standstill.threads if role in causes}


def _possible_cause(standstill: Standstill, line: Blocked, assumed: LoggingAssumptions) -> _PossibleCause:
    if line.obstacle is Obstacle.NOT_SENT:
        if line.peer in standstill.blocked and line.action == "recv":
            held_up_by = frozenset([line.peer or ""])
        else:
            held_up_by = _roles_reached(standstill, waiting.threads_awaited(standstill, line))
        if line.action == "recv" and line.peer in assumed.unlogged:
            return _PossibleCause(violations.never_allowed(standstill, line), _Certainty.UNSENT, held_up_by)
        if line.overdrawn or line.action == "dep":
            return _PossibleCause(violations.unsent(standstill, line), _Certainty.UNSENT, held_up_by)
        return _PossibleCause(violations.causal_cycle(standstill, line), _Certainty.CYCLE, held_up_by)
    acted_early = line.obstacle <= Obstacle.TOO_EARLY
    held_up_by = _roles_reached(standstill, waiting.threads_checking(standstill, line) if acted_early else [])
    certainty = _Certainty.FINAL if line.obstacle.final else _Certainty.WAITS_FOR_EVER
    return _PossibleCause(violations.own_violation(standstill, line), certainty, held_up_by)


def _roles_reached(standstill: Standstill, starts: list[ThreadName]) -> frozenset[str]:
    return frozenset(link.role for link in waiting.follow(standstill.threads, starts))


def _log_gap(standstill: Standstill, gap: Gap) -> Finding:
    role, witness = gap
    if role in standstill.last_lines:
        message = f"{role}'s log lacks lines that its peers' logs call for"
    else:
        message = f"{role} logged nothing of this session, though its peers show that it took part"
    return Finding("log-gap", message, witness or standstill.last_lines.get(role), waiting_on=role)


def _undelivered(standstill: Standstill, sent: Undelivered) -> Finding:
    sender, receiver, label = *sent.message.channel, sent.message.label
    return Finding(
        "undelivered",
        f"{receiver} never read {wording.named(label)} from {sender}",
        sent.source or standstill.last_lines.get(receiver),
        sent.message.position,
        waiting_on=receiver,
        expected=(f"recv {sender} {label}",),
    )


def _stalls(standstill: Standstill) -> list[Finding]:
    owing: dict[str, Link] = {}
    for link in waiting.follow(standstill.threads, waiting.threads_with_work(standstill)):
        if isinstance(link.monitor, Sending):
            owing.setdefault(link.role, link)
    return [_stall(standstill, owing[role]) for role in standstill.threads if role in owing]


def _stall(standstill: Standstill, link: Link) -> Finding:
    offers = terms.offered(link.monitor)
    nearby = [
        link.role,
        *(it.role for it in reversed(link.chain())),
        offers[0].receiver,
        *standstill.last_lines,
    ]
    return Finding(
        "stalled",
        f"{link.role} never sent {wording.offers(offers)}",
        next((standstill.last_lines[role] for role in nearby if role in standstill.last_lines), None),
        terms.position_of(link.monitor),
        waiting_on=link.role,
        expected=wording.expected([link.monitor]),
        chain=violations.chain_to(link),
    )
