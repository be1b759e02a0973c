"""What a run takes in from the carry file, and which lines of its logs it reads."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor.arrays import as_numpy, concatenated, from_numpy
from auditor.carry import waiting
from auditor.carry.fingerprint import Fingerprint, fingerprints
from auditor.carry.recognition import Matches, Relation, Span, are_last_files, recognise
from auditor.carry.stored.file import CarryFile, When, copy_name, lock_of, waiting_name
from auditor.carry.stored.links import to_join_again
from auditor.carry.stored.state import State
from auditor.errors import AuditorError, Position
from auditor.logs.files.discovery import LogFile
from auditor.logs.read import ReadOptions, open_record_line
from auditor.sessions.encoding import Selection
from auditor.sessions.input_files import InputFile
from auditor.sessions.joins.joined import EARLIER_NAME
from auditor.sessions.joins.uses import UNOPENED
from auditor.sessions.rows import EventKey, file_of


@dataclass(frozen=True)
class _Seen:
    """What only reading the logs shows. They are numbered from 0."""

    spans: Mapping[int, Span] = field(default_factory=dict)
    unfinished_from: Mapping[int, int | None] = field(default_factory=dict)
    """The line at which a log's unfinished end begins, or None if nothing is being added to its end."""
    has_news: bool = True
    banners: Mapping[int, int] = field(default_factory=dict)
    """How many lines stand above a log's first event or damaged line."""


@dataclass(frozen=True)
class _Given:
    file: CarryFile
    logs: Sequence[LogFile]
    prints: Sequence[Fingerprint]
    scratch: Path
    quiet: int
    options: ReadOptions


@dataclass(frozen=True)
class Carry:
    given: _Given
    basis: When
    """The state that this run starts from: "before" if it does the last run again."""
    is_repeat: bool
    """The logs are the last run's, with nothing new."""
    matches: Matches
    rewritten: Sequence[int]
    """The logs that have changed where they had been read."""
    waiting: Mapping[int, waiting.Unfinished]
    """By log."""
    left_over: Mapping[int, int]
    """The files that hold a line that waited, each with what its line numbers fall short by."""
    files: Sequence[InputFile]
    """Those of earlier runs, then those left over, and then this run's logs."""

    @property
    def state(self) -> State:
        return self.given.file.states[self.basis]

    @property
    def latest(self) -> State:
        return self.given.file.states["after"]

    @property
    def first_log(self) -> int:
        return len(self.files) - len(self.given.logs)

    @property
    def reads_again(self) -> bool:
        return _any_changed(self.matches)

    def carried_roles(self) -> frozenset[str]:
        """Those that have carried events."""
        keys = (it["key"].chunk(0).dictionary.to_pylist() for it in self.given.file.events(self.basis))
        return frozenset(EventKey.from_text(text).role for texts in keys for text in texts)

    def rows(self, selection: Selection) -> Iterator[pa.Table]:
        """The carried events, but for those of traces, which are read again from the copies among `files`."""
        copied = np.array([it.copied for it in self.state.sources], bool)
        for rows in self.given.file.events(self.basis):
            for key in map(EventKey.from_text, rows["key"].chunk(0).dictionary.to_pylist()):
                if not selection.is_role(key.role) or not selection.wants(key):
                    raise AuditorError(
                        f"this carry file has lines of {key.role} "
                        "that this protocol and these options rule out",
                        Position(self.given.file.path),
                        "close its sessions as it was made, with --carry-for 0, or name a new file",
                    )
            if not (is_copied := copied[file_of(as_numpy(rows["place"]))]).all():
                yield rows.filter(from_numpy(~is_copied))

    def rows_to_join(self, selection: Selection) -> Iterator[pa.Table]:
        """The same with the carried keys, for a mapping that has keys."""
        groups, unopened = [], [np.zeros(0, np.int64)]
        for links in self.given.file.links(self.basis):
            groups.append(links[EARLIER_NAME].drop_null())
            unopened.append(as_numpy(links["place"])[as_numpy(links[UNOPENED])])
            yield links
        names, places = pc.unique(concatenated(groups)), np.concatenate(unopened)
        yield from (to_join_again(rows, names, places) for rows in self.rows(selection))

    def revised(self, read: Sequence[InputFile]) -> "Carry":
        """In the light of what the files held. Seldom do they have to be read again."""
        logs = read[self.first_log :]
        seen = _Seen(
            {number: span for number, file in enumerate(logs) if (span := span_of(file))},
            waiting.unfinished_lines(logs, [it.line_feeds for it in self.given.prints], self.waiting),
            any(file.events.keys or file.info.damage for file in self.with_new_lines(read)),
            {
                number: min([file.events.first_line, *file.info.damaged_lines[:1]]) - 1
                for number, file in enumerate(logs)
                if file.events.first_line and file.log and not file.log.lines_read_before
            },
        )
        return _planned(self.given, seen)

    def with_new_lines(self, read: Sequence[InputFile]) -> list[InputFile]:
        """Without the logs that were read from their start and gave the last run's events again."""
        known = {(it.stream, it.span, it.events_checksum) for it in self.latest.last_files if it.span}
        return [
            it for it in read if not it.age and (it.stream, span_of(it), events_checksum(it)) not in known
        ]

    def reads_like(self, other: "Carry") -> bool:
        return self.basis == other.basis and [it.log for it in self.files] == [it.log for it in other.files]


def load_carry(
    file: CarryFile, logs: Sequence[LogFile], scratch: Path, quiet: int, options: ReadOptions
) -> Carry:
    """A session closes once it has been `quiet` for so long. 0 closes all, and no line waits."""
    own = {Path(file.path).resolve(), lock_of(file.path)}
    logs = [log for log in logs if log.path.resolve() not in own]
    known = [it for state in file.states.values() for it in state.known_files]
    return _planned(_Given(file, logs, fingerprints(logs, known), scratch, quiet, options), _Seen())


def span_of(file: InputFile) -> Span | None:
    """Only if the file was read from its start. Times with no date come again every day."""
    times, skipped = (
        file.events.times,
        file.info.last_copied_line or (file.log and file.log.lines_read_before),
    )
    is_known = times and not skipped and file.info.times_lack != "date"
    return (times[0], times[1]) if is_known else None


def events_checksum(file: InputFile) -> int:
    """Those of a log's parts add up to that of the whole."""
    return sum(zlib.crc32(key.to_text().encode()) * count for key, count in file.events.keys.items())


def _planned(given: _Given, seen: _Seen) -> Carry:
    after, before = given.file.states["after"], given.file.states["before"]
    latest = recognise(given.logs, given.prints, after, seen.spans, seen.banners)
    relations = {it.relation for it in latest.values()}
    rewritten = [number for number, it in sorted(latest.items()) if it.relation is Relation.CHANGED]
    is_corrected = bool(rewritten) and all(
        (span := latest[it].earlier.span) and span[0] in seen.spans.get(it, ())[:1] for it in rewritten
    )
    are_same = are_last_files(latest, given.prints, after)
    is_repeat = are_same and (relations <= {Relation.SAME} or not seen.has_news)
    again = is_repeat or (are_same and (is_corrected or Relation.UNVERIFIED in relations))
    basis: When = "before" if again else "after"
    matches = recognise(given.logs, given.prints, before, seen.spans, seen.banners) if again else latest
    ends = _waiting(given, seen, latest, is_retry=is_repeat and not after.idle_runs)
    files = _earlier_files(given.file, basis, given.scratch)
    left_over = {}
    for file, shift in _left_over(given, basis, matches):
        left_over[len(files)] = shift
        files.append(file)
    reads_again = _any_changed(matches)
    for number, log in enumerate(given.logs):
        # The lines of a changed log belong with those of the others, so all are read from their start.
        if (match := matches.get(number)) and (not reads_again or match.relation is Relation.OVERLAPS):
            log = replace(log, lines_read_before=match.lines_read_before)
        log = replace(log, size=ends[number].offset) if number in ends else log
        files.append(InputFile(log.name, log.stream, log))
    return Carry(given, basis, is_repeat, matches, rewritten, ends, left_over, files)


def _any_changed(matches: Matches) -> bool:
    return any(it.relation is Relation.CHANGED for it in matches.values())


def _waiting(given: _Given, seen: _Seen, latest: Matches, is_retry: bool) -> dict[int, waiting.Unfinished]:
    """A line that has not grown since the last run is read as it is, unless this run only retries that."""
    newest = {log.stream: number for number, log in enumerate(given.logs) if given.prints[number].size}
    ends = {}
    for number in sorted(newest.values()) if given.quiet else ():
        log, line_feeds, match = given.logs[number], given.prints[number].line_feeds, latest.get(number)
        line = seen.unfinished_from.get(number, line_feeds + 1)
        if line is not None:
            line = min(line, open_record_line(log, given.options, line_feeds) or line)
        is_stale = match and match.relation is Relation.SAME and not (is_retry and match.earlier.waiting_line)
        is_piped = log.path.is_relative_to(given.scratch.absolute())
        if line is None or is_stale or is_piped or (match and match.lines_read_before >= line):
            continue
        if end := waiting.unfinished_end(log, line_feeds, line):
            ends[number] = end
    return ends


def _left_over(given: _Given, basis: When, matches: Matches) -> Iterator[tuple[InputFile, int]]:
    found = {it.earlier.head_sha256 for it in matches.values()}
    for number, known in enumerate(given.file.states[basis].last_files):
        if known.waiting_line and known.head_sha256 not in found:
            copy = given.scratch / waiting_name(number)
            given.file.extract(basis, copy.name, copy)
            yield waiting.left_over(known, copy, given.options)


def _earlier_files(file: CarryFile, basis: When, scratch: Path) -> list[InputFile]:
    """What a span means depends on the rest of its trace, so traces are read again from their copies."""
    stored = file.states[basis].sources
    files, copied = [it.as_input() for it in stored], np.array([it.copied for it in stored], bool)
    if copied.any():
        found = (
            it["session"].filter(from_numpy(copied[file_of(as_numpy(it["place"]))]))
            for it in file.events(basis)
        )
        open_traces = pc.unique(concatenated([ids.cast(pa.string()) for ids in found]))
        for number in np.flatnonzero(copied).tolist():
            earlier, path = files[number], scratch / copy_name(number)
            file.extract(basis, path.name, path)
            log = LogFile(path, earlier.name, True, earlier.stream, path.stat().st_size)
            files[number] = replace(earlier, log=log, only_sessions=open_traces)
    return files
