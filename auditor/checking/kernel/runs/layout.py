"""The arrays that the walk works on."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from auditor.checking.kernel.layout import record_type

SLOTS = 1 << 17
"""Of the hash table, of which half may be used."""
OWN_TIME = -2
"""In place of the label that a deadline counts from."""

SLOT = record_type("moves moves_end", "are_final", code=np.int64)
"""The moves for one rest and one key. The key after the last asks whether a session may end there."""
MOVE = record_type("rest kind message place turn branches branches_end")
KEY = record_type("role since since_by_peer read lines", "is_end is_giveup is_read")
"""`since` numbers the labels that deadlines count from, and `since_by_peer` a label with its peer.

`read` is the key that reads a send. `lines` counts the session's lines with the key.
"""
ROLE = record_type("cursor previous", "logs_receives", resolution=np.int64)
DEADLINE = record_type("since since_for_receiver", limit=np.int64)
"""For each message. With no deadline, `since` is NONE."""
CHANNEL = record_type("head tail")
LINE = record_type("key next", "is_before_giveup")
STEP = record_type("line move moves_end rest next_sent", "is_timed")
"""A move that was taken, or `moves_end` for a resend, and the rest that it was taken from."""
BRANCH = record_type("last_session", sessions=np.int64, times=np.int64)
PROGRESS = record_type(
    "session depth rest turn wanted_slot lines lines_left",
    "has_begun",
    wanted_code=np.int64,
    steps_left=np.int64,
    dropped_resends=np.int64,
    unchecked_guards=np.int64,
    unchecked_deadlines=np.int64,
)


class Pause(IntEnum):
    """Why the walk returns."""

    DONE = 0
    NEEDS_MOVES = 1


class Walk(NamedTuple):
    order: Any
    starts: Any
    first_rest: Any
    key: Any
    time: Any
    first_value: Any
    instance: Any
    may_be_resend: Any
    """The last four may be empty."""
    conforms: Any

    keys: Any
    deadlines: Any
    roles: Any
    channels: Any
    since_lines: Any
    """By role and `since`, the row of the latest such line."""
    lines: Any
    steps: Any
    progress: Any

    messages: Any
    items: Any
    code: Any
    values: Any
    text_lengths: Any
    cells: Any
    operands: Any
    state: Any


class Table(NamedTuple):
    slots: Any
    moves: Any
    branch_numbers: Any
    branches: Any
