"""One way to replay many sessions: the kernel where it pays, and the plain replay for what it leaves."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from auditor.arrays import Ints, Mask
from auditor.checking.binding.bind import BoundSessions
from auditor.checking.case import Gaps
from auditor.checking.plain_replay import PlainReplay, SessionResult
from auditor.checking.verdicts import NONE, Verdicts
from auditor.replay.diagnosis.findings import Finding, first_of
from auditor.replay.semantics.coverage import Branch
from auditor.replay.semantics.session import LineRef, LoggingAssumptions
from auditor.runs.protocol_runs import Runs
from auditor.sessions.input_files import InputFile
from auditor.sessions.other_orders import OtherOrders
from auditor.sessions.rows import MISSING

KERNEL_FROM_EVENTS = 200_000
"""With fewer, the plain replay takes seconds at worst, and the kernel may first have to be compiled."""


@dataclass(frozen=True)
class CheckOptions:
    """The same for all partitions, so that splitting changes no result."""

    assumed: LoggingAssumptions
    files: Sequence[InputFile]
    events: int
    """In the whole archive."""
    keep_sessions: bool = False
    watch: str | None = None

    @property
    def compiled(self) -> bool:
        return self.events >= KERNEL_FROM_EVENTS

    def import_replay(self) -> None:
        """Numba takes as long to import as a partition takes to load, so a caller may do both at once."""
        if self.compiled:
            import_module("auditor.checking.kernel.judging")


def replay_sessions(
    bound: BoundSessions, options: CheckOptions, gaps: Mapping[int, Gaps], unless_conforming: Mask
) -> Verdicts:
    """`gaps` are by session. One marked `unless_conforming` and does not conform is left undecided."""
    if not options.compiled:
        return _in_python(bound, options, np.arange(len(bound.sessions)), gaps, unless_conforming)
    from auditor.checking.kernel.judging import judge_with_kernel
    from auditor.checking.kernel.runs.accepting import accept_conforming

    has_gaps = unless_conforming | bool(options.assumed.lossy)
    has_gaps[list(gaps)] = True

    def needs_search(failing: Ints) -> Mask:
        if (rows := bound.sessions.rows).instance is not None:  # Any replica's log may be missing.
            has_gaps[rows.session[rows.instance >= 0]] = True
        return has_gaps | OtherOrders(bound.sessions, failing, options.files).in_doubt

    if isinstance(bound.specification, Runs):
        first = accept_conforming(bound.specification, options.assumed, bound.sessions, options.files)
    else:
        first = judge_with_kernel(bound.specification, options.assumed, bound.sessions, needs_search)
    return first.completed_by(_in_python(bound, options, first.undecided, gaps, unless_conforming))


def _in_python(
    bound: BoundSessions,
    options: CheckOptions,
    chosen: Ints,
    gaps: Mapping[int, Gaps],
    unless_conforming: Mask,
) -> Verdicts:
    replay, sessions = PlainReplay(bound, options.assumed, options.files, chosen), bound.sessions
    catalog: dict[Finding, int] = {}
    numbers, shown = np.full(len(sessions), NONE, np.int32), np.full(len(sessions), NONE)
    undecided, coverage, counts = [], Counter[Branch](), Counter[str]()
    for session in chosen.tolist():
        replayed = replay.result(session, gaps.get(session, {}))
        if replayed.findings and unless_conforming[session]:
            undecided.append(session)
            continue
        coverage.update(replayed.taken)
        counts.update(replayed.counts)
        if replayed.findings:
            finding, shown[session] = _first(replayed, sessions.rows_of(session), sessions.rows.time)
            numbers[session] = catalog.setdefault(replace(finding, line=None), len(catalog))
    return Verdicts(list(catalog), numbers, shown, np.array(undecided, np.int64), coverage, counts)


def _first(replayed: SessionResult, rows: Ints, times: Ints | None) -> tuple[Finding, int]:
    """The session's finding, and the row that shows it."""

    def time_of(ref: LineRef) -> int | None:
        time = MISSING if times is None else int(times[rows[replayed.offsets[ref.role][ref.number]]])
        return None if time == MISSING else time

    finding = first_of(replayed.findings, time_of)
    return finding, rows[replayed.offsets[finding.line.role][finding.line.number]] if finding.line else NONE
