"""Verdicts from the kernel. Each distinct halt is diagnosed once, for all the sessions that share it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa

from auditor.arrays import Ints, Mask, as_numpy
from auditor.checking.kernel.decoding import findings_of
from auditor.checking.kernel.layout import SNAPSHOT_ROW
from auditor.checking.kernel.running import Halted, Kernel
from auditor.checking.verdicts import NONE, Verdicts
from auditor.monitors.synthesis import Monitors
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.semantics.session import LoggingAssumptions
from auditor.sessions.grouping import Sessions
from auditor.sessions.rows import MISSING


def judge_with_kernel(
    monitors: Monitors, assumed: LoggingAssumptions, sessions: Sessions, needs_search: Callable[[Ints], Mask]
) -> Verdicts:
    """Leaves undecided what needs the plain replay: among others, what `needs_search` marks.

    That is given the sessions that do not conform, and returns a flag for every session.
    """
    kernel = Kernel(monitors, assumed, sessions)
    catalog: dict[Finding, int] = {}
    numbers, shown = np.full(len(sessions), NONE, np.int32), np.full(len(sessions), NONE)

    @cache
    def diagnosed(snapshot: bytes) -> list[Finding] | None:
        return findings_of(
            np.frombuffer(snapshot, SNAPSHOT_ROW).tolist(), kernel.tables, sessions.rows.keys, assumed
        )

    replayed = kernel.replay(np.arange(len(sessions)))
    undecided = [replayed.handed_back]
    is_open = needs_search(np.concatenate([np.empty(0, np.int64), *(it.sessions for it in replayed.halted)]))
    for halted in replayed.halted:
        for snapshot, members in _alike(halted, is_open):
            if snapshot is None or not (findings := diagnosed(snapshot)):
                undecided.append(halted.sessions[members])
                continue
            first, shown[halted.sessions[members]] = _first(findings, halted, members, sessions)
            own = [catalog.setdefault(replace(finding, line=None), len(catalog)) for finding in findings]
            numbers[halted.sessions[members]] = np.array(own)[first]
    left = np.sort(np.concatenate(undecided))
    # The plain replay counts for its own sessions, and to replay them again is cheaper than to keep track.
    resends, unchecked_guards, *taken = (replayed.totals - kernel.replay(left).totals).tolist()
    coverage = Counter(dict(zip(kernel.tables.branches.keys, taken, strict=True)))
    counts = Counter(dropped_resends=resends, unchecked_guards=unchecked_guards)
    return Verdicts(list(catalog), numbers, shown, left, coverage, counts)


def _alike(halted: Halted, needs_search: Mask) -> list[tuple[bytes | None, Ints]]:
    """Each distinct halt with its places in `halted`. None is for those that need the search."""
    bounds = halted.bounds.astype(np.int64) * SNAPSHOT_ROW.itemsize
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(halted.snapshots.tobytes())]
    halts = pa.Array.from_buffers(pa.large_binary(), len(halted.sessions), buffers).dictionary_encode()
    codes = np.where(needs_search[halted.sessions], -1, as_numpy(halts.indices))
    by_halt = np.argsort(codes, kind="stable")
    groups = np.split(by_halt, np.searchsorted(codes[by_halt], np.arange(len(halts.dictionary))))
    return [it for it in zip([None, *halts.dictionary.to_pylist()], groups, strict=True) if len(it[1])]


def _first(findings: list[Finding], halted: Halted, members: Ints, sessions: Sessions) -> tuple[Ints, Ints]:
    """`first_of` for many sessions at once: a place in `findings` for each, and the row that shows it."""
    starts, rows = sessions.starts[halted.sessions[members]], np.full((len(findings), len(members)), NONE)
    for shown, finding in zip(rows, findings, strict=True):
        if finding.line:
            shown[:] = sessions.order[starts + halted.cited[halted.bounds[members] + finding.line.number]]
    first = np.zeros(len(members), np.int64)
    if len(findings) > 1 and sessions.rows.time is not None:
        times = np.where(rows == NONE, MISSING, sessions.rows.time[rows])
        first = np.where((times != MISSING).all(axis=0), times.argmin(axis=0), 0)
    return first, rows[first, np.arange(len(members))]
