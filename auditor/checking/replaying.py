"""One way to replay many sessions: the kernel where it pays, and the plain replay for what it leaves."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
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
from auditor.sessions.other_orders import Doubts, OtherOrders
from auditor.sessions.rows import MISSING

KERNEL_FROM_EVENTS = 200_000
"""With fewer, the plain replay takes seconds at worst, and the kernel may first have to be compiled."""
_MOST_REMEMBERED = 20_000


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

    has_gaps = unless_conforming | bool(options.assumed.lossy)
    has_gaps[list(gaps)] = True

    def needs_search(failing: Ints) -> Mask:
        return has_gaps | OtherOrders(bound.sessions, failing, options.files).in_doubt

    first = judge_with_kernel(bound.monitors, options.assumed, bound.sessions, needs_search)
    return first.completed_by(_in_python(bound, options, first.undecided, gaps, unless_conforming))


class SessionResult(NamedTuple):
    """What holds for every session with the same lines, whatever their times."""

    findings: list[Finding]
    offsets: dict[LineRef, int]
    """The place of each finding's line among the session's rows."""
    taken: set[Branch]
    counts: dict[str, int]
    put_back: frozenset[LineRef]


class PlainReplay:
    """Replays some sessions in Python, and remembers the result for those that look alike."""

    def __init__(self, bound: BoundSessions, options: CheckOptions, chosen: Ints) -> None:
        self._bound, self._options, self._chosen = bound, options, chosen
        self._remembered: dict[Hashable, SessionResult] = {}
        every = bound.sessions.rows
        self._columns = [it for it in (every.key, every.payload, every.typed) if it is not None]

    @cached_property
    def _orders(self) -> OtherOrders:
        return OtherOrders(self._bound.sessions, self._chosen, self._options.files)

    def result(self, session: int, gaps: Gaps) -> SessionResult:
        as_logged = self._judged(session, {}, Doubts())
        if not as_logged.findings:
            return as_logged
        return self._judged(session, gaps, self._orders.of(session))

    def _judged(self, session: int, gaps: Gaps, doubts: Doubts) -> SessionResult:
        monitors, rows = self._bound.monitors, self._bound.sessions.rows_of(session)
        key = *(column[rows].tobytes() for column in self._columns), doubts, *gaps.items()
        if key not in self._remembered:
            if len(self._remembered) == _MOST_REMEMBERED:
                self._remembered.clear()
            case = Case(self._bound.sessions.rows.take(rows), gaps, doubts)
            judged = judge(monitors, case.session, self._options.assumed)
            offsets = case.rows_in(judged.order)
            counts = {
                "dropped_resends": judged.resends,
                "unchecked_guards": judged.replay.unchecked_guards,
                "reordered_sessions": int(bool(judged.order and not judged.findings)),
            }
            self._remembered[key] = SessionResult(
                judged.findings,
                {it.line: offsets[it.line.role][it.line.number] for it in judged.findings if it.line},
                {branches(monitors)[taken] for taken in judged.replay.taken},
                counts,
                judged.replay.put_back,
            )
        return self._remembered[key]


def _in_python(
    bound: BoundSessions,
    options: CheckOptions,
    chosen: Ints,
    gaps: Mapping[int, Gaps],
    unless_conforming: Mask,
) -> Verdicts:
    replay, sessions = PlainReplay(bound, options, chosen), bound.sessions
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
        time = MISSING if times is None else int(times[rows[replayed.offsets[ref]]])
        return None if time == MISSING else time

    finding = first_of(replayed.findings, time_of)
    return finding, rows[replayed.offsets[finding.line]] if finding.line else NONE
