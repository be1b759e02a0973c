"""What verifying a model finds."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from auditor.errors import Position
from auditor.verification.blackbox import Action, ModelEdge

Clause = Literal["output", "end", "progress", "input", "dependency-input", "dependency-output"]
Assumption = Literal["finite-tau", "input-output", "nothing-after-end"]


class Arrival(NamedTuple):
    """A message or a dependency from a peer, which the monitor accepts into the model's buffer."""

    action: Action
    """The one that would read it."""
    position: Position


Move = Arrival | ModelEdge


@dataclass(frozen=True)
class Failure:
    clause: Clause | Assumption
    message: str
    in_model: Position
    in_protocol: Position | None = None
    path: tuple[Move, ...] = ()


@dataclass(frozen=True)
class Verification:
    failure: Failure | None
    bound: int | None = None
    """Set where the model satisfies its role only as far as buffers of this bound show."""
    keeps_up: bool = False
    """A loop only receives, and still no bound was needed."""
    unread: Action | None = None
    """A message that a satisfying model can leave unread. The relation allows that; an audit does not."""
