"""Verdicts from the kernel. Each distinct halt is diagnosed once, for all the sessions that share it."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pyarrow as pa

from auditor.arrays import Ints, Mask, as_numpy
from auditor.checking.kernel.decoding import findings_of
from auditor.checking.kernel.layout import NOTE
from auditor.checking.kernel.running import Halted, Kernel
from auditor.checking.verdicts import NONE, Verdicts
from auditor.monitors.synthesis import Monitors
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.semantics.session import LoggingAssumptions
from auditor.sessions.grouping import Grouped
from auditor.sessions.rows import MISSING

_Diagnoser = Callable[[bytes], list[Finding] | None]


def judge_with_kernel(
    monitors: Monitors,
    assumed: LoggingAssumptions,
    grouped: Grouped,
    may_have_lost_lines: Mask,
    verdicts: Verdicts,
) -> Ints:
    """Fills in `verdicts`, but for the sessions that it returns, which need the readable replay."""
    kernel = Kernel(monitors, assumed, grouped)

    @cache
    def diagnosed(notes: bytes) -> list[Finding] | None:
        return findings_of(np.frombuffer(notes, NOTE).tolist(), kernel.tables, grouped.rows.keys, assumed)

    replayed = kernel.replay(np.arange(len(grouped)))
    undecided = [replayed.handed_back]
    for halted in replayed.halted:
        undecided += _enter(halted, diagnosed, grouped, may_have_lost_lines, verdicts)
    left = np.sort(np.concatenate(undecided))
    # The readable replay counts for its own sessions, and to replay them again is cheaper than to keep track.
    verdicts.resends, verdicts.unchecked_guards, *taken = (
        replayed.totals - kernel.replay(left).totals
    ).tolist()
    verdicts.coverage.update(dict(zip(kernel.tables.branches.keys, taken, strict=True)))
    return left


def _enter(
    halted: Halted, diagnosed: _Diagnoser, grouped: Grouped, may_have_lost_lines: Mask, verdicts: Verdicts
) -> list[Ints]:
    """Returns the sessions that it leaves undecided."""
    buffers = [
        None,
        pa.py_buffer(halted.bounds.astype(np.int64) * NOTE.itemsize),
        pa.py_buffer(halted.notes.tobytes()),
    ]
    halts = pa.Array.from_buffers(pa.large_binary(), len(halted.sessions), buffers).dictionary_encode()
    codes = np.where(may_have_lost_lines[halted.sessions], -1, as_numpy(halts.indices))
    by_halt = np.argsort(codes, kind="stable")
    with_losses, *alike = np.split(by_halt, np.searchsorted(codes[by_halt], np.arange(len(halts.dictionary))))
    undecided = [halted.sessions[with_losses]]
    for notes, members in zip(halts.dictionary.to_pylist(), alike, strict=True):
        if len(members) and (findings := diagnosed(notes)):
            _enter_first(findings, halted, members, grouped, verdicts)
        else:
            undecided.append(halted.sessions[members])
    return undecided


def _enter_first(
    findings: list[Finding], halted: Halted, members: Ints, grouped: Grouped, verdicts: Verdicts
) -> None:
    """`findings.first_of`, for many sessions at once."""
    sessions = halted.sessions[members]
    rows = np.full((len(findings), len(members)), NONE)
    for shown, finding in zip(rows, findings, strict=True):
        if finding.line:
            shown[:] = grouped.order[
                grouped.starts[sessions] + halted.cited[halted.bounds[members] + finding.line.number]
            ]
    first = np.zeros(len(members), np.int64)
    if len(findings) > 1 and grouped.rows.time is not None:
        times = np.where(rows == NONE, MISSING, grouped.rows.time[rows])
        first = np.where((times != MISSING).all(axis=0), times.argmin(axis=0), 0)
    verdicts.finding[sessions] = np.array([verdicts.number_of(finding) for finding in findings])[first]
    verdicts.row[sessions] = rows[first, np.arange(len(members))]
