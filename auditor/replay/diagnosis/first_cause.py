"""From a standstill to its first cause. Those who were merely held up are never blamed."""

from collections.abc import Mapping

from auditor.monitors import terms
from auditor.replay.diagnosis import violations, waiting, wording
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.diagnosis.root_causes import Certainty, PossibleCause, root_causes
from auditor.replay.diagnosis.waiting import Link, ThreadName
from auditor.replay.engine.standstill import Blocked, Gap, Obstacle, Standstill, Undelivered
from auditor.replay.semantics.session import LineRef, LoggingAssumptions
from auditor.replay.semantics.threads import Sending, unfinished


def is_complete(standstill: Standstill) -> bool:
    """Every buffer is empty, and every monitor is at its end or at rest."""
    busy = any(unfinished(threads) for threads in standstill.threads.values())
    return not (busy or standstill.undelivered or standstill.behind)


def diagnose(standstill: Standstill, assumed: LoggingAssumptions) -> list[Finding]:
    """The findings that no other one causes, of which `first_of` picks one. Empty if it conforms."""
    if standstill.has_lines_left:
        return root_causes(_possible_causes(standstill, assumed))
    if standstill.gap:
        return [log_gap(standstill.gap, standstill.last_lines)]
    if standstill.undelivered:
        return [undelivered(sent, standstill.last_lines) for sent in standstill.undelivered]
    return _stalls(standstill)


def _possible_causes(standstill: Standstill, assumed: LoggingAssumptions) -> dict[str, PossibleCause]:
    causes = {role: _possible_cause(standstill, line, assumed) for role, line in standstill.blocked.items()}
    for line in standstill.refused:
        finding = violations.refused_violation(standstill, line)
        causes[line.peer or ""] = PossibleCause(finding, Certainty.FINAL, frozenset())
    return {role: causes[role] for role in standstill.threads if role in causes}


def _possible_cause(standstill: Standstill, line: Blocked, assumed: LoggingAssumptions) -> PossibleCause:
    if line.obstacle is Obstacle.NOT_SENT:
        if line.peer in standstill.blocked and line.action == "recv":
            held_up_by = frozenset([line.peer or ""])
        else:
            held_up_by = _roles_reached(standstill, waiting.threads_awaited(standstill, line))
        if line.action == "recv" and line.peer in assumed.unlogged:
            return PossibleCause(violations.never_allowed(standstill, line), Certainty.UNSENT, held_up_by)
        if line.overdrawn or line.action == "dep":
            return PossibleCause(violations.unsent(standstill, line), Certainty.UNSENT, held_up_by)
        return PossibleCause(violations.causal_cycle(standstill, line), Certainty.CYCLE, held_up_by)
    acted_early = line.obstacle <= Obstacle.TOO_EARLY or line.obstacle is Obstacle.GAVE_UP
    held_up_by = _roles_reached(standstill, waiting.threads_checking(standstill, line) if acted_early else [])
    if line.obstacle is Obstacle.GAVE_UP:
        held_up_by = held_up_by.union(waiting.roles_given_up_on(standstill, line))
    certainty = Certainty.FINAL if line.obstacle.final else Certainty.WAITS_FOR_EVER
    return PossibleCause(violations.own_violation(standstill, line), certainty, held_up_by)


def _roles_reached(standstill: Standstill, starts: list[ThreadName]) -> frozenset[str]:
    return frozenset(link.role for link in waiting.follow(standstill.threads, starts))


def log_gap(gap: Gap, last_lines: Mapping[str, LineRef]) -> Finding:
    role, witness = gap
    if role in last_lines:
        message = f"{role}'s log lacks lines that its peers' logs call for"
    else:
        message = f"{role} logged nothing of this session, though its peers show that it took part"
    return Finding("log-gap", message, witness or last_lines.get(role), waiting_on=role)


def undelivered(sent: Undelivered, last_lines: Mapping[str, LineRef]) -> Finding:
    sender, receiver, label = *sent.message.channel, sent.message.label
    return Finding(
        "undelivered",
        f"{receiver} never read {wording.named(label)} from {sender}",
        sent.source or last_lines.get(receiver),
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
        f"{link.role} never {wording.acts(offers, past=True)}",
        next((standstill.last_lines[role] for role in nearby if role in standstill.last_lines), None),
        terms.position_of(link.monitor),
        waiting_on=link.role,
        expected=wording.expected([link.monitor]),
        chain=violations.chain_to(link),
    )
