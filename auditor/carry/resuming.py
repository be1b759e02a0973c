"""Joins a run to the last one, once its logs have been read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePosixPath

import numpy as np

from auditor.carry import stopped
from auditor.carry.loading import Carry
from auditor.carry.merging import RowMerger
from auditor.carry.open_sessions import ClosingRule
from auditor.carry.recognition import Relation
from auditor.carry.stored.state import LogActivity
from auditor.carry.timeline import Kind, RunTimes, earlier_by, timeline_of
from auditor.carry.waiting import Unfinished, as_in_the_log
from auditor.results.carried import LogChanges, RepeatedLines, WaitingLine
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import MISSING

_LONGEST_PAUSE = 3600 * 10**9
"""If more time lies between the logs of two runs, those of a run in between may be missing."""
_MADE_UP_YEARS = range(29 * 365 * 86_400 * 10**9, 33 * 365 * 86_400 * 10**9)


@dataclass(frozen=True)
class Resumed:
    carry: Carry
    timeline: RunTimes
    files: Sequence[InputFile]
    """With each earlier file in the stream that goes on from it."""

    @property
    def logs(self) -> Sequence[InputFile]:
        return self.files[self.carry.first_log :]

    @cached_property
    def new_files(self) -> list[InputFile]:
        """Those with lines that no run has read before."""
        return [] if self.carry.is_repeat else self.carry.with_new_lines(self.files)

    @cached_property
    def activity(self) -> list[LogActivity]:
        advance = None if self.carry.is_repeat else self.timeline.advance
        given = {file.stream for file in self.logs}
        grown = [] if self.carry.is_repeat else self.carry.with_new_lines(self.logs)
        return stopped.activity(self.carry.latest.logs, given, grown, advance)

    @property
    def has_news(self) -> bool:
        return any(file.events.keys for file in self.new_files)

    @property
    def idle_runs(self) -> int:
        """To do a run again with another --carry-for is to ask another question, and does not count."""
        carry = self.carry
        is_counted = carry.latest.carry_for in (None, carry.given.quiet)
        return 0 if self.has_news else carry.latest.idle_runs + is_counted

    def changes(self, logged: frozenset[str]) -> LogChanges:
        carry, matches = self.carry, sorted(self.carry.matches.items())
        is_empty = not any(file.events.keys for file in self.files if not file.age)
        is_expected = not carry.given.quiet or bool(carry.waiting)
        quiet = carry.given.quiet if self.timeline.now else None
        silent = stopped.stopped_logs(self.activity, self.new_files, logged, quiet)
        return LogChanges(
            idle_runs=self.idle_runs,
            is_repeat=carry.is_repeat,
            idle=(is_empty and not is_expected) or self.idle_runs > stopped.RUNS_FORGIVEN,
            stopped=list(silent) if self.has_news or self.idle_runs else [],
            waiting=[WaitingLine(self.logs[number].name, it.line) for number, it in self.waiting],
            rewritten=[self.logs[number].name for number in carry.rewritten],
            repeated=[
                RepeatedLines(self.logs[number].name, it.lines_read_before, it.earlier.name)
                for number, it in matches
                if it.relation is Relation.OVERLAPS and it.lines_read_before
            ],
        )

    @property
    def waiting(self) -> list[tuple[int, Unfinished]]:
        return [it for it in self.carry.waiting.items() if not self.logs[it[0]].info.left_out]

    @property
    def merging(self) -> RowMerger:
        carry = self.carry
        return RowMerger(
            first_new_file=carry.first_log,
            kinds=[file.info.times_lack for file in self.files],
            time_shifts=self.timeline.shifts,
            line_shifts=[carry.left_over.get(number, 0) for number in range(len(self.files))],
            reads_again=carry.reads_again,
            quiet=carry.given.quiet or carry.state.carry_for or None,
        )

    def closing_rule(self, logged: frozenset[str]) -> ClosingRule:
        """A line that waits may belong to any session that was open when its log last had an event."""
        now = dict(self.timeline.now)
        for number, _ in self.waiting:
            log = self.logs[number]
            times = self._times(log.stream)
            for kind in now:
                now[kind] = min(now[kind], max(times.get(kind, [self.timeline.before.get(kind, MISSING)])))
        deadlines = {kind: earlier_by(time, self.carry.given.quiet, kind) for kind, time in now.items()}
        return ClosingRule(
            logged,
            deadlines=np.array([deadlines.get(it.info.times_lack, MISSING) for it in self.files], np.int64),
            is_new=np.array([file.age <= bool(self.waiting) for file in self.files], bool),
            close_all=not self.carry.given.quiet,
            folder=self.carry.given.scratch,
        )

    def _times(self, stream: str) -> dict[Kind, list[int]]:
        times: dict[Kind, list[int]] = {}
        for file, shift in zip(self.files, self.timeline.shifts, strict=True):
            if file.stream == stream and file.events.times and not file.age:
                times.setdefault(file.info.times_lack, []).append(file.events.times[1] + shift)
        return times


def resume(carry: Carry, read: Sequence[InputFile]) -> Resumed:
    files = [
        as_in_the_log(file, carry.left_over[number]) if number in carry.left_over else file
        for number, file in enumerate(read)
    ]
    files, clocks = _with_kinds_of_time(carry, files)
    timeline = timeline_of(files, clocks, carry.left_over, go_on=not carry.reads_again)
    earlier, logs = files[: carry.first_log], files[carry.first_log :]
    if carry.reads_again or timeline.pause > _LONGEST_PAUSE:
        renamed = {it.stream: f"{it.stream} (broken off)" for it in earlier}
    else:
        renamed = _successors({it.stream for it in earlier}, {it.stream for it in logs})
    earlier = [replace(it, stream=renamed.get(it.stream, it.stream)) for it in earlier]
    return Resumed(carry, timeline, earlier + logs)


def _with_kinds_of_time(carry: Carry, files: list[InputFile]) -> tuple[list[InputFile], dict[Kind, int]]:
    """Version 1 did not store what its times lacked. If they look made up, they lack what the new ones do."""
    clocks = carry.state.clocks
    kinds = {file.info.times_lack for file in files if not file.age and file.events.times}
    is_made_up = carry.state.is_of_version_1 and clocks.get(None, 0) in _MADE_UP_YEARS
    if not is_made_up or len(kinds) != 1:
        return files, clocks
    (kind,) = kinds
    files = [replace(it, info=replace(it.info, times_lack=kind)) if it.age else it for it in files]
    return files, {kind: clocks[None]}


def _successors(old: set[str], new: set[str]) -> dict[str, str]:
    """A stream goes on in another folder as the new one whose path ends most like its own."""
    by_name: dict[str, list[str]] = {}
    for stream in new - old:
        by_name.setdefault(PurePosixPath(stream).name, []).append(stream)
    found = {}
    for stream in old - new:
        likeness = {it: _common_ending(stream, it) for it in by_name.get(PurePosixPath(stream).name, [])}
        most = max(likeness.values(), default=0)
        if len(best := [it for it, common in likeness.items() if common == most]) == 1:
            found[stream] = best[0]
    return found


def _common_ending(one: str, other: str) -> int:
    pairs = list(zip(PurePosixPath(one).parts[::-1], PurePosixPath(other).parts[::-1], strict=False))
    return next((count for count, (left, right) in enumerate(pairs) if left != right), len(pairs))
