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
from auditor.checking.partition_result import PartitionResult
from auditor.sessions.rows import MISSING, Rows, file_of


@dataclass(frozen=True)
class ClosingRule:
    """When a session is closed, and where the open ones go."""

    logged_roles: frozenset[str]
    deadline: int | None
    """A line no later than this is old. None if the logs have no times."""
    first_new_file: int
    """A line with no time is old if its file comes before this one."""
    close_all: bool
    folder: Path

    def is_recent(self, times: Ints, places: Ints) -> Mask:
        new = file_of(places) >= self.first_new_file
        return new if self.deadline is None else np.where(times == MISSING, new, times > self.deadline)


class OpenSessions(NamedTuple):
    """The open sessions of one partition."""

    events: Path
    sessions: int
    files: set[int]
    provisional: pa.ChunkedArray
    overdue: pa.ChunkedArray
    """Those of `provisional` whose finding is at an old line."""


def open_sessions(
    rows: Rows, result: PartitionResult, deferred: pa.StringArray, rule: ClosingRule
) -> OpenSessions:
    """Of the sessions that `result` decided, which are all but the `deferred`."""
    is_open = _are_open(rows, rule) & ~as_numpy(pc.is_in(rows.session_ids, deferred))
    chosen = np.flatnonzero(is_open[rows.session])
    with tempfile.NamedTemporaryFile(dir=rule.folder, prefix="open-", delete=False) as file:
        write_events(rows, chosen, file)
    ids = rows.session_ids.filter(from_numpy(is_open))
    findings = result.findings.filter(pc.is_in(result.findings["session"], ids))
    places = as_numpy(findings["place"], -1)
    overdue = (places >= 0) & ~rule.is_recent(as_numpy(findings["time"], MISSING), places)
    files = set(np.unique(file_of(rows.place[chosen])).tolist())
    provisional = findings["session"]
    return OpenSessions(
        Path(file.name), len(ids), files, provisional, provisional.filter(from_numpy(overdue))
    )


def _are_open(rows: Rows, rule: ClosingRule) -> Mask:
    count = len(rows.session_ids)
    if rule.close_all:
        return np.zeros(count, bool)
    latest, last_place = np.full(count, MISSING), np.full(count, -1)
    np.maximum.at(last_place, rows.session, rows.place)
    if rows.time is not None:
        np.maximum.at(latest, rows.session, rows.time)
    return rule.is_recent(latest, last_place) & (_roles_ended(rows, rule) < len(rule.logged_roles))


def _roles_ended(rows: Rows, rule: ClosingRule) -> Ints:
    """For each session. A role's `end` is one key, however often it is logged."""
    is_end = np.array([key.action == "end" and key.role in rule.logged_roles for key in rows.keys], bool)
    ends = np.flatnonzero(is_end[rows.key])
    pairs = pc.unique(from_numpy(rows.session[ends].astype(np.int64) * len(rows.keys) + rows.key[ends]))
    return np.bincount(as_numpy(pairs) // len(rows.keys), minlength=len(rows.session_ids))
