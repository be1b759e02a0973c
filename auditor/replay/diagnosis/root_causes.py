"""Of the violations at which several roles halted, those that no other one causes."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from auditor.protocol.traversal import postorder
from auditor.replay.diagnosis.findings import Finding


class Certainty(IntEnum):
    """Where roles hold one another up, the lowest is the cause."""

    FINAL = 0
    """It would stand whatever the others did. Giving up is final."""
    UNSENT = 1
    WAITS_FOR_EVER = 2
    CYCLE = 3


class PossibleCause(NamedTuple):
    """Why one role halted. The finding is at another role's line if only a receive shows the fault."""

    finding: Finding
    certainty: Certainty
    held_up_by: frozenset[str]
    """The roles that it waits for, directly or through others."""

    @property
    def is_final(self) -> bool:
        return self.certainty is Certainty.FINAL

    @property
    def gave_up(self) -> bool:
        return self.finding.kind == "gave-up"


def root_causes(causes: Mapping[str, PossibleCause]) -> list[Finding]:
    """The findings that no other one causes: blamed ones first, and otherwise in the order of `causes`.

    Giving up comes after any violation that is not merely held up. If several roles gave up, the cause is
    the one that the others were waiting for.
    """
    direct = {
        role: [it for it in causes if it != role and it in own.held_up_by and _explains(causes[it], own)]
        for role, own in causes.items()
    }
    reach = {role: set(postorder(role, direct.__getitem__)) for role in causes}
    roots = [
        role
        for role, own in causes.items()
        if all(role in reach[other] and own.certainty <= causes[other].certainty for other in reach[role])
    ]
    # A receive that shows a peer's fault comes later in its log than its role's own fault.
    own_lines = {role for role in roots if _writer(causes[role]) == role and causes[role].is_final}
    roots = [role for role in roots if role in own_lines or _writer(causes[role]) not in own_lines]
    roots = [role for role in roots if not causes[role].gave_up] or roots
    weakest = min((causes[role].certainty for role in roots if not causes[role].is_final), default=0)
    findings = [causes[role].finding for role in roots if causes[role].certainty <= weakest]
    return sorted(findings, key=lambda finding: finding.blamed is None)


def _explains(cause: PossibleCause, held_up: PossibleCause) -> bool:
    """Only a final violation explains a final one, and of those, giving up explains only giving up."""
    return not held_up.is_final or (cause.is_final and (held_up.gave_up or not cause.gave_up))


def _writer(cause: PossibleCause) -> str | None:
    return cause.finding.line.role if cause.finding.line else None
