"""Which sessions may still go on, and their rows."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor.arrays import Ints, Mask, as_numpy, from_numpy
from auditor.carry.events import write_events
from auditor.checking.screen import Part
from auditor.sessions.encoding import LINE_BITS
from auditor.sessions.rows import MISSING, Rows


@dataclass(frozen=True)
class Closing:
    """When a session is closed, and where the open ones go."""

    logged_roles: frozenset[str]
    deadline: int | None
    """A line no later than this is old. None if the logs have no times."""
    first_new_source: int
    """A line with no time is old if its source comes before this one."""
    close_all: bool
    folder: Path

    def is_recent(self, times: Ints, places: Ints) -> Mask:
        new = places >= self.first_new_source << LINE_BITS
        return new if self.deadline is None else np.where(times == MISSING, new, times > self.deadline)


class Leftover(NamedTuple):
    """The open sessions of one part."""

    events: Path
    sessions: int
    sources: set[int]
    provisional: pa.ChunkedArray
    overdue: pa.ChunkedArray
    """Those of `provisional` whose finding is at an old line."""


def set_aside(rows: Rows, part: Part, closing: Closing) -> Leftover:
    is_open = _are_open(rows, closing)
    chosen = np.flatnonzero(is_open[rows.session])
    with tempfile.NamedTemporaryFile(dir=closing.folder, prefix="open-", delete=False) as file:
        write_events(rows, chosen, file)
    ids = rows.session_ids.filter(from_numpy(is_open))
    findings = part.findings.filter(pc.is_in(part.findings["session"], ids))
    places = as_numpy(findings["place"], -1)
    overdue = (places >= 0) & ~closing.is_recent(as_numpy(findings["time"], MISSING), places)
    sources = set(np.unique(rows.place[chosen] >> LINE_BITS).tolist())
    provisional = findings["session"]
    return Leftover(Path(file.name), len(ids), sources, provisional, provisional.filter(from_numpy(overdue)))


def _are_open(rows: Rows, closing: Closing) -> Mask:
    count = len(rows.session_ids)
    if closing.close_all:
        return np.zeros(count, bool)
    latest, last_place = np.full(count, MISSING), np.full(count, -1)
    np.maximum.at(last_place, rows.session, rows.place)
    if rows.time is not None:
        np.maximum.at(latest, rows.session, rows.time)
    return closing.is_recent(latest, last_place) & (_roles_ended(rows, closing) < len(closing.logged_roles))


def _roles_ended(rows: Rows, closing: Closing) -> Ints:
    """For each session. A role's `end` is one deed, however often it is logged."""
    is_end = np.array([key.action == "end" and key.role in closing.logged_roles for key in rows.keys])
    ends = np.flatnonzero(is_end[rows.key])
    pairs = pc.unique(from_numpy(rows.session[ends].astype(np.int64) * len(rows.keys) + rows.key[ends]))
    return np.bincount(as_numpy(pairs) // len(rows.keys), minlength=len(rows.session_ids))
