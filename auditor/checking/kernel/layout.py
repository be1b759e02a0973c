"""The arrays that the kernel works on. Records refer to one another by index, and NONE is no index."""

from collections.abc import Mapping, Sequence
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

import numpy as np

NONE = -1
UNNAMED = -2
"""The peer of a line that names none."""


class Kind(IntEnum):
    """Of a monitor. Calls, loops that can end, and dependencies told to nobody are compiled away."""

    OUTPUT = 0
    SELECT = 1
    INPUT = 2
    LISTEN = 3
    TELL = 4
    FORK = 5
    REST = 6
    END = 7
    ERROR = 8


class Act(IntEnum):
    SEND = 0
    RECV = 1
    END = 2
    DEP = 3


class Sort(IntEnum):
    """Of a value. Text is held as its number in a dictionary."""

    ABSENT = 0
    TRUTH = 1
    NUMBER = 2
    TEXT = 3
    UNKNOWN = 4
    """Only the readable replay can tell."""


class Fit(IntEnum):
    YES = 0
    NO = 1
    UNKNOWN = 2


class Op(IntEnum):
    """Of a guard's postfix code."""

    CONSTANT = 0
    CELL = 1
    OWN = 2
    NOT = 3
    NEGATE = 4
    LENGTH = 5
    AND = 6
    OR = 7
    COMPARE = 8
    ADD = 9
    SUBTRACT = 10
    MULTIPLY = 11
    DIVIDE = 12
    MODULO = 13


class Tag(IntEnum):
    """Of a note, which says one thing about a halt. The notes' fields `a` to `d` are as given here."""

    ROLE = 0
    """Whether it is behind, is still sending, has stopped, and has lines."""
    THREAD = 1
    """Its node, its `Mood`, its depth, and its branch of the fork above."""
    BLOCKED = 2
    """The key, the obstacle, the unread message, and whether the channel is overdrawn."""
    REFUSED = 3
    """The key, the obstacle, NONE and 0."""
    UNDELIVERED = 4
    """The message. The note's role is the one whose line shows the send."""
    GAP = 5
    """The role of the witness."""


class Mood(IntFlag):
    RESTING = 1
    CAN_GUESS = 2
    CAN_FINISH = 4


class Outcome(IntEnum):
    """Of a session."""

    CONFORMS = 0
    HALTED = 1
    HANDED_BACK = 2


def _record(integers: str, flags: str = "", **others: type) -> np.dtype[Any]:
    fields: list[tuple[str, type]] = [*others.items(), *((name, np.int32) for name in integers.split())]
    return np.dtype([*fields, *((name, np.bool_) for name in flags.split())], align=True)


# The protocol. Each `x` with an `x_end` is a range in another table.
NODE = _record("kind channel label next arms arms_end uses uses_end")
"""`channel` is a route for LISTEN. A fork's `uses` are arms too, sorted by channel."""
ARM = _record("label channel message next choice branch")
"""`choice` tells a node's alternatives apart, and `branch` counts them for coverage.

For TELL, `channel` is a route. For a fork's arms, `choice` is a thread and `branch` its number.
"""
MESSAGE = _record("channel label slots slots_end sent sent_end read read_end count guard guard_end")
"""`slots` are checked and compared. The items in `sent` and `read` go to cells, and `count` is a cell."""
ITEM = _record("slot cell")
INSTRUCTION = _record("op argument", value=np.float64)

# The logs.
KEY = _record("role act peer channel label")
FACT = _record(
    "", compared=np.float64, operand=np.float64, fit=np.int8, compared_sort=np.int8, operand_sort=np.int8
)
"""One slot of one distinct payload."""

# One session's state.
ROLE = _record("initial cursor last end last_send unread", "unlogged eager queued behind")
THREAD = _record("role number node parent depth running owed owed_tail", "resting queued")
"""A role's root thread has the role's own index. `owed` lists the messages accepted before they were read."""
CHANNEL = _record("sender receiver unaccepted unread tail witness last_receive")
ROUTE = _record("listener topic head tail")
DEPENDENCY = _record("label next")
LINE = _record("key payload next next_receive message next_sent next_owed", "repeat accepted read")
"""From `message` on, the message that the line sends, or that it shows to have been sent."""
CELL = _record("sort initial_sort", value=np.float64)
COVERAGE = _record("last_session", sessions=np.int64)
NOTE = _record("tag role a b c d")
STATE = _record(
    "session restless stirred in_flight dependencies_used dependencies_free "
    "gap_role gap_witness forced notes",
    "stopped_logs_go_on guessed handed_back",
    resends=np.int64,
    unchecked_guards=np.int64,
)


class Machine(NamedTuple):
    nodes: Any
    arms: Any
    messages: Any
    items: Any
    code: Any
    keys: Any
    facts: Any
    text_lengths: Any

    roles: Any
    threads: Any
    channels: Any
    routes: Any
    dependencies: Any
    lines: Any
    cells: Any
    operands: Any
    """The stack on which a guard is evaluated, as cells."""
    coverage: Any
    state: Any
    stacks: Any
    """Four rows, named below."""


RESTLESS, STIRRED, PENDING, WALK = range(4)


def records(dtype: np.dtype[Any], rows: Sequence[Mapping[str, float]]) -> Any:
    """A table in which a field that is left out is NONE if it can be an index, and otherwise zero."""
    table = np.zeros(len(rows), dtype)
    for name in dtype.names or ():
        table[name] = [row.get(name, NONE if dtype[name] == np.int32 else 0) for row in rows]
    return table
