"""The verdicts on many sessions, and the readable replay as a way to reach them."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from auditor.checking.case import Case, Gaps
from auditor.monitors.synthesis import Monitors
from auditor.replay.diagnosis.findings import Finding, first_of
from auditor.replay.judge import judge
from auditor.replay.semantics.coverage import Branch, branches
from auditor.replay.semantics.session import LineRef, LoggingAssumptions
from auditor.sessions.grouping import Grouped
from auditor.sessions.rows import MISSING

NONE = -1
_MOST_REMEMBERED = 20_000


class Verdicts:
    def __init__(self, sessions: int) -> None:
        self.catalog: dict[Finding, int] = {}
        """The distinct findings, without their lines."""
        self.finding = np.full(sessions, NONE, np.int32)
        """For each session, its finding's number in the catalog."""
        self.row = np.full(sessions, NONE, np.int64)
        """For each session, the row that shows its finding."""
        self.coverage: Counter[Branch] = Counter()
        self.resends = self.unchecked_guards = 0

    def number_of(self, finding: Finding) -> int:
        return self.catalog.setdefault(replace(finding, line=None), len(self.catalog))


class _Judged(NamedTuple):
    """What holds for every session with the same lines, whatever their times."""

    findings: list[Finding]
    numbers: list[int]
    offsets: dict[LineRef, int]
    taken: set[Branch]
    resends: int
    unchecked_guards: int


@dataclass
class ReadableJudge:
    monitors: Monitors
    assumed: LoggingAssumptions
    grouped: Grouped
    verdicts: Verdicts

    def judge_all(self, sessions: Iterable[int], gaps_of: Callable[[int], Gaps]) -> None:
        remembered: dict[Hashable, _Judged] = {}
        every = self.grouped.rows
        columns = [it for it in (every.key, every.payload, every.typed) if it is not None]
        for session in sessions:
            rows, gaps = self.grouped.rows_of(session), gaps_of(session)
            key = *(column[rows].tobytes() for column in columns), *gaps.items()
            if key not in remembered:
                if len(remembered) == _MOST_REMEMBERED:
                    remembered.clear()
                remembered[key] = self._judge(Case(self.grouped.rows.take(rows), gaps))
            self._enter(session, remembered[key])

    def _judge(self, case: Case) -> _Judged:
        outcome = judge(self.monitors, case.session, self.assumed)
        refs = (finding.line for finding in outcome.findings)
        return _Judged(
            outcome.findings,
            [self.verdicts.number_of(finding) for finding in outcome.findings],
            {ref: case.rows_by_role[ref.role][ref.number] for ref in refs if ref},
            {branches(self.monitors)[taken] for taken in outcome.replay.taken},
            outcome.resends,
            outcome.replay.unchecked_guards,
        )

    def _enter(self, session: int, judged: _Judged) -> None:
        verdicts, rows, times = self.verdicts, self.grouped.rows_of(session), self.grouped.rows.time
        verdicts.coverage.update(judged.taken)
        verdicts.resends += judged.resends
        verdicts.unchecked_guards += judged.unchecked_guards

        def time_of(ref: LineRef) -> int | None:
            time = MISSING if times is None else int(times[rows[judged.offsets[ref]]])
            return None if time == MISSING else time

        if judged.findings:
            finding = first_of(judged.findings, time_of)
            verdicts.finding[session] = judged.numbers[judged.findings.index(finding)]
            verdicts.row[session] = rows[judged.offsets[finding.line]] if finding.line else NONE
