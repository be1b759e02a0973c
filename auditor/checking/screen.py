"""Auditing whole sessions that fit in memory: all of a small archive, or one part of a large one."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor.arrays import Ints, as_numpy, factorize, from_numpy, table_of, texts
from auditor.checking.case import Case
from auditor.checking.loss_evidence import Latecomers, Openings, Signs
from auditor.checking.problems import Cause, Problem, cause_of
from auditor.checking.verdicts import NONE, ReadableJudge, Verdicts
from auditor.monitors.synthesis import Monitors
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.semantics.coverage import Branch
from auditor.replay.semantics.session import LoggingAssumptions
from auditor.sessions.grouping import Grouped, group
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import MISSING, Rows


@dataclass(frozen=True)
class Brief:
    """What every part of one audit is told."""

    assumed: LoggingAssumptions
    sources: Sequence[InputFile]
    compiled: bool
    """Whether to use the kernel. The same for all parts, so that splitting changes nothing."""
    keep_sessions: bool = False
    watch: str | None = None
    openings: Openings | None = None


@dataclass(frozen=True)
class Part:
    """Holds no monitors, so that it can be sent between processes."""

    events: int
    sessions: int
    catalog: list[Finding]
    findings: pa.Table
    """`session`, `finding` (in the catalog), and the `deed`, `place` and `time` of the line that shows it."""
    session_table: pa.Table | None
    """`session`, `events` and `finding` (null if it conforms)."""
    problems: dict[Cause, Problem]
    watched: Case | None
    coverage: Counter[Branch]
    resends: int
    unchecked_guards: int
    openings: Openings
    latecomers: Latecomers


def audit_part(monitors: Monitors, rows: Rows, brief: Brief) -> Part:
    grouped = group(rows, monitors.protocol.roles, brief.sources, compiled=brief.compiled)
    signs = Signs(grouped, monitors, brief.sources, brief.openings)
    verdicts = _judge(monitors, grouped, signs, brief)
    ids = grouped.rows.session_ids
    watched = pc.indices_nonzero(pc.equal(ids, texts([brief.watch])[0])) if brief.watch is not None else []
    return Part(
        events=len(rows),
        sessions=len(grouped),
        catalog=list(verdicts.catalog),
        findings=_findings(grouped, verdicts),
        session_table=_sessions(grouped, verdicts) if brief.keep_sessions else None,
        problems=_problems(grouped, verdicts, signs),
        watched=_case(grouped, signs, watched[0].as_py()) if len(watched) else None,
        coverage=verdicts.coverage,
        resends=verdicts.resends,
        unchecked_guards=verdicts.unchecked_guards,
        openings=signs.openings,
        latecomers=signs.latecomers,
    )


def _judge(monitors: Monitors, grouped: Grouped, signs: Signs, brief: Brief) -> Verdicts:
    verdicts = Verdicts(len(grouped))
    left: Iterable[int] = range(len(grouped))
    if brief.compiled:
        from auditor.checking.kernel.judging import judge_with_kernel

        may_have_lost_lines = signs.may_have_gaps() | bool(brief.assumed.lossy)
        left = judge_with_kernel(monitors, brief.assumed, grouped, may_have_lost_lines, verdicts).tolist()
    ReadableJudge(monitors, brief.assumed, grouped, verdicts).judge_all(left, signs.gaps)
    return verdicts


def _case(grouped: Grouped, signs: Signs, session: int) -> Case:
    return Case(grouped.rows.take(grouped.rows_of(session)), signs.gaps(session))


def _times(grouped: Grouped, shown: Ints) -> Ints:
    if grouped.rows.time is None:
        return np.full(len(shown), MISSING)
    return np.where(shown == NONE, MISSING, grouped.rows.time[shown])


def _findings(grouped: Grouped, verdicts: Verdicts) -> pa.Table:
    rows, bad = grouped.rows, np.flatnonzero(verdicts.finding != NONE)
    shown = verdicts.row[bad]
    key, used = factorize(rows.key[shown])
    keys = texts([rows.keys[code].to_text() for code in used.tolist()])
    times = _times(grouped, shown)
    columns = {
        "session": rows.session_ids.take(from_numpy(bad)),
        "finding": from_numpy(verdicts.finding[bad]),
        "deed": pa.DictionaryArray.from_arrays(from_numpy(key, shown != NONE), keys),
        "place": from_numpy(rows.place[shown], shown != NONE),
        "time": from_numpy(times, times != MISSING),
    }
    return table_of(columns)


def _sessions(grouped: Grouped, verdicts: Verdicts) -> pa.Table:
    findings = from_numpy(verdicts.finding, verdicts.finding != NONE)
    events = from_numpy(np.diff(grouped.starts))
    return table_of({"session": grouped.rows.session_ids, "events": events, "finding": findings})


def _problems(grouped: Grouped, verdicts: Verdicts, signs: Signs) -> dict[Cause, Problem]:
    catalog, causes = list(verdicts.catalog), dict[Cause, int]()
    cause_of_finding = np.array([causes.setdefault(cause_of(it), len(causes)) for it in catalog], np.int32)
    bad = np.flatnonzero(verdicts.finding != NONE)
    bad = bad[np.argsort(cause_of_finding[verdicts.finding[bad]], kind="stable")]
    bounds = np.searchsorted(cause_of_finding[verdicts.finding[bad]], np.arange(1, len(causes)))
    lengths, problems = np.diff(grouped.starts), {}
    for cause, sessions in zip(causes, np.split(bad, bounds), strict=False):
        if len(sessions):
            shortest = sessions[lengths[sessions] == lengths[sessions].min()]
            by_id = pc.sort_indices(grouped.rows.session_ids.take(from_numpy(shortest)))
            example = int(shortest[as_numpy(by_id)[0]])
            times = _times(grouped, verdicts.row[sessions])
            times = times[times != MISSING]
            seen = (int(times.min()), int(times.max())) if len(times) else (None, None)
            finding = catalog[verdicts.finding[example]]
            problems[cause] = Problem(finding, _case(grouped, signs, example), len(sessions), *seen)
    return problems
