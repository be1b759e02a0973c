"""One way to replay many sessions: the kernel where it pays, and the plain replay for what it leaves."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import NamedTuple

import numpy as np

from auditor.arrays import Ints, Mask
from auditor.checking.bind import BoundSessions
from auditor.checking.case import Case, Gaps
from auditor.checking.verdicts import NONE, Verdicts
from auditor.replay.diagnosis.findings import Finding, first_of
from auditor.replay.judge import judge
from auditor.replay.semantics.coverage import Branch, branches
from auditor.replay.semantics.session import LineRef, LoggingAssumptions
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import MISSING

_MOST_REMEMBERED = 20_000


@dataclass(frozen=True)
class CheckOptions:
    """The same for all partitions, so that splitting changes no result."""

    assumed: LoggingAssumptions
    files: Sequence[InputFile]
    compiled: bool
    keep_sessions: bool = False
    watch: str | None = None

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

    needs_search = unless_conforming | bool(options.assumed.lossy)
    needs_search[list(gaps)] = True
    first = judge_with_kernel(bound.monitors, options.assumed, bound.sessions, needs_search)
    return first.completed_by(_in_python(bound, options, first.undecided, gaps, unless_conforming))


class SessionResult(NamedTuple):
    """What holds for every session with the same lines, whatever their times."""

    findings: list[Finding]
    offsets: dict[LineRef, int]
    """The place of each finding's line among the session's rows."""
    taken: set[Branch]
    counts: dict[str, int]


def plain_replay(bound: BoundSessions, options: CheckOptions) -> Callable[[int, Gaps], SessionResult]:
    """A function that replays a session, and remembers the result for sessions that look alike."""
    remembered: dict[Hashable, SessionResult] = {}
    every = bound.sessions.rows
    columns = [it for it in (every.key, every.payload, every.typed) if it is not None]

    def replay(session: int, gaps: Gaps) -> SessionResult:
        rows = bound.sessions.rows_of(session)
        key = *(column[rows].tobytes() for column in columns), *gaps.items()
        if key not in remembered:
            if len(remembered) == _MOST_REMEMBERED:
                remembered.clear()
            case = Case(every.take(rows), gaps)
            outcome = judge(bound.monitors, case.session, options.assumed)
            refs = (finding.line for finding in outcome.findings)
            remembered[key] = SessionResult(
                outcome.findings,
                {ref: case.rows_by_role[ref.role][ref.number] for ref in refs if ref},
                {branches(bound.monitors)[taken] for taken in outcome.replay.taken},
                {"dropped_resends": outcome.resends, "unchecked_guards": outcome.replay.unchecked_guards},
            )
        return remembered[key]

    return replay


def _in_python(
    bound: BoundSessions,
    options: CheckOptions,
    chosen: Ints,
    gaps: Mapping[int, Gaps],
    unless_conforming: Mask,
) -> Verdicts:
    replay, sessions = plain_replay(bound, options), bound.sessions
    catalog: dict[Finding, int] = {}
    numbers, shown = np.full(len(sessions), NONE, np.int32), np.full(len(sessions), NONE)
    undecided, coverage, counts = [], Counter[Branch](), Counter[str]()
    for session in chosen.tolist():
        replayed = replay(session, gaps.get(session, {}))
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
        time = MISSING if times is None else int(times[rows[replayed.offsets[ref]]])
        return None if time == MISSING else time

    finding = first_of(replayed.findings, time_of)
    return finding, rows[replayed.offsets[finding.line]] if finding.line else NONE
