"""The transitions of the network, as records."""

from enum import StrEnum
from typing import NamedTuple

from auditor.protocol.types import Message
from auditor.replay.semantics.payloads import Payload
from auditor.replay.semantics.session import LineRef


class StepRule(StrEnum):
    """The paper's transition rules by their names, and then ours."""

    BUF_OUT = "buf-out"
    BUF_IN = "buf-in"
    BUF_IN_DEP = "buf-in-dep"
    BUF_END = "buf-end"
    MON_OUT = "mon-out"
    MON_IN = "mon-in"
    MON_TAU = "mon-tau"
    MON_OUT_DEP = "mon-out-dep"
    MON_OUT_DEP_EMPTY = "mon-out-dep-empty"
    MON_REC = "mon-rec"
    MON_END = "mon-end"
    OUT_MON_BUF = "out-mon-buf"
    ERROR_OUT = "error-out"
    ERROR_END = "error-end"
    ERROR_IN = "error-in"
    ERROR_MON = "error-mon"
    PAR_ERROR = "par-error"

    SELECT = "select"
    FORK = "fork"
    JOIN = "join"
    RESEND = "resend"
    ERROR_GIVEUP = "error-giveup"


# The rules beneath and above each of these in a derivation.
DERIVATIONS = {
    StepRule.MON_OUT: (StepRule.BUF_OUT, StepRule.MON_OUT, StepRule.OUT_MON_BUF),
    StepRule.MON_OUT_DEP: (StepRule.MON_OUT_DEP, StepRule.OUT_MON_BUF),
    StepRule.BUF_IN: (StepRule.BUF_IN, StepRule.MON_TAU),
    StepRule.BUF_IN_DEP: (StepRule.BUF_IN_DEP, StepRule.MON_TAU),
    StepRule.MON_END: (StepRule.BUF_END, StepRule.MON_END),
    StepRule.ERROR_OUT: (StepRule.BUF_OUT, StepRule.ERROR_OUT),
    StepRule.ERROR_END: (StepRule.BUF_END, StepRule.ERROR_END),
}


class SentMessage(NamedTuple):
    """A message on its way."""

    message: Message
    payload: Payload | None = None
    source: LineRef | None = None
    """The line that sent it or, if its sender did not log it, the line that read it."""

    @property
    def inferred(self) -> bool:
        return self.source is None or self.source.role != self.message.sender


class Step(NamedTuple):
    rule: StepRule
    role: str
    peer: str | None = None
    label: str | None = None
    sent: SentMessage | None = None
    """None in a step that moves a dependency, or nothing."""
    line: LineRef | None = None
    """The role's own line that made this step. None for a monitor's step, and for an inferred one."""
