"""The protocols for which satisfaction is defined: the paper's well-formed global types."""

from auditor.errors import AuditorError, Position
from auditor.monitors.synthesis import Monitors
from auditor.protocol.traversal import bottom_up
from auditor.protocol.types import Choice, Par
from auditor.replay.diagnosis.wording import either

_STILL_AUDITABLE = "`auditor audit` still checks logs against this protocol"


def require_paper_protocol(monitors: Monitors) -> None:
    if reason := beyond_the_paper(monitors):
        raise AuditorError(f"cannot verify models of a protocol {reason[0]}", reason[1], _STILL_AUDITABLE)


def beyond_the_paper(monitors: Monitors) -> tuple[str, Position] | None:
    nodes = bottom_up(monitors.protocol.body)[::-1]
    for node in nodes:
        if isinstance(node, Par):
            return "that needs `par`, as a message to several roles also does", node.position
    for message in monitors.messages:
        if message.guard:
            return f"with a guard: {message.guard.text}", message.position
    for node in nodes:
        if isinstance(node, Choice):
            return "with a choice whose branches are not one message each to the same role", node.position
    if foreign := next(iter(monitors.projection.foreign_dependencies), None):
        (p, q), choice = foreign.pair, foreign.decision
        return (
            f"that is not well-formed, and so needs an added dependency: {p} and {q} depend on "
            f"{choice.chooser}'s choice of {either(choice.labels)}, and neither takes part in it",
            choice.position,
        )
    if added := next(iter(monitors.added_dependencies), None):
        role, choice = added
        return (
            f"that needs an added dependency: the order of {role}'s messages depends on "
            f"{choice.chooser}'s choice of {either(choice.labels)}, and nobody tells it",
            choice.position,
        )
    return None
