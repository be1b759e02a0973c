"""One run of a series: what it takes in from the carry file, and what it leaves there."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor.arrays import as_numpy, from_numpy, whole
from auditor.carry.events import join_events
from auditor.carry.file import EVENTS, CarryFile, When, lock_of, opened
from auditor.carry.handover import files_seen, origins
from auditor.carry.recognition import Sighting, is_same_night, recognise, successor
from auditor.carry.sessions import Closing, Leftover
from auditor.carry.state import State
from auditor.checking.bind import EventKey
from auditor.errors import AuditorError, Position
from auditor.logs.files import content
from auditor.logs.files.discovery import LogFile
from auditor.pipeline.empty_input import nothing_to_audit
from auditor.pipeline.executor import Judged
from auditor.pipeline.request import Setup
from auditor.replay.semantics.session import LoggingAssumptions
from auditor.results.audit_result import AuditResult, Carried
from auditor.sessions.encoding import LINE_BITS
from auditor.sessions.input_files import InputFile
from auditor.sessions.partition import Store

_LONGEST_SEAM = 3600 * 10**9
"""If more time lies between the logs of two runs, those of a run in between may be missing."""


@contextmanager
def night_of(setup: Setup, scratch: Path) -> Iterator["Night | None"]:
    if setup.request.carry is None:
        yield None
    else:
        with opened(setup.request.carry, to_replace=setup.request.watch is None) as file:
            yield Night(setup, file, scratch)


class Night:
    """Call `take_in`, read the files, call `join`, audit the parts, call `carried`, report, and `save`."""

    def __init__(self, setup: Setup, file: CarryFile, scratch: Path) -> None:
        self._setup, self._file, self._scratch = setup, file, scratch
        self._basis: When = "after"
        self._sightings: list[Sighting] = []
        self._leftovers: list[Leftover] = []

    @property
    def _state(self) -> State:
        return self._file.states[self._basis]

    def take_in(self, sources: Sequence[InputFile], store: Store) -> list[InputFile]:
        """Puts the carried rows into `store`, and returns their sources followed by this run's."""
        own = {Path(self._file.path).resolve(), lock_of(self._file.path)}
        sources = [it for it in sources if it.file and it.file.path.resolve() not in own]
        self._sightings = self._recognised(sources)
        if is_same_night(self._sightings, self._state.last_files):
            self._basis = "before"
            self._sightings = self._recognised(sources)
        for source, sighting in zip(sources, self._sightings, strict=True):
            source.lines_taken = sighting.earlier.last_event if sighting.earlier else 0
        return [*self._earlier_sources(store), *sources]

    def join(self, sources: Sequence[InputFile], assumed: LoggingAssumptions) -> Closing:
        """Makes this run's logs go on from the earlier ones, and says which sessions stay open."""
        earlier, new = sources[: len(self._state.sources)], self._new(sources)
        for source, sighting in zip(new, self._sightings, strict=True):
            _skip_damage(source, sighting.earlier.last_damage if sighting.earlier else 0)
        times = [time for source in new for time in source.extent.times]
        if times and self._state.clock is not None and min(times) - self._state.clock > _LONGEST_SEAM:
            for source in earlier:
                source.stream += " (broken off)"
        _follow_streams(earlier, new)
        clock, quiet = self._clock(sources), self._setup.request.carry_for
        logged = frozenset(self._setup.monitors.protocol.roles) - assumed.unlogged
        deadline = None if clock is None else max(clock - quiet, -(2**63))
        return Closing(logged, deadline, len(earlier), not quiet, self._scratch)

    def carried(self, sources: Sequence[InputFile], judged: Sequence[Judged]) -> Carried:
        self._leftovers = [it.leftover for it in judged if it.leftover]
        still_open = sum(it.sessions for it in self._leftovers)
        idle = not any(source.extent.last_line for source in self._new(sources))
        none_due = still_open == sum(it.part.sessions for it in judged)
        if idle and none_due and self._setup.request.watch is None:
            raise self.nothing_new(sources)
        provisional = _joined([it.provisional for it in self._leftovers])
        overdue = _joined([it.overdue for it in self._leftovers])
        return Carried(still_open, provisional, overdue, idle and self._setup.request.carry_for > 0)

    def nothing_new(self, sources: Sequence[InputFile]) -> AuditorError:
        if any(source.lines_taken for source in sources):
            return AuditorError(
                "no new events: earlier runs have taken in all of these logs",
                Position(self._file.path),
                "to repeat the last run, give all of its logs; to look at older ones, leave out --carry",
            )
        return nothing_to_audit(self._setup, self._new(sources))

    def save(self, audit: AuditResult) -> None:
        kept = origins(audit, {number for it in self._leftovers for number in it.sources})
        seen = files_seen(self._new(audit.sources), self._sightings, self._state)
        new_numbers = np.cumsum([number in kept for number in range(len(audit.sources))]) - 1
        after = State(self._clock(audit.sources), list(kept.values()), *seen)
        with self._file.replaced(self._basis, after) as draft:
            with draft.add(EVENTS) as out:
                join_events([it.events for it in self._leftovers], new_numbers, out)
            for number, origin in kept.items():
                if origin.copied and (file := audit.sources[number].file):
                    with draft.add(_copy_name(new_numbers[number])) as out, suppress(content.CutShortError):
                        out.writelines(content.decompressed(file, 2**20))

    def _recognised(self, sources: Sequence[InputFile]) -> list[Sighting]:
        return recognise(sources, [*self._state.last_files, *self._state.older_files])

    def _new(self, sources: Sequence[InputFile]) -> Sequence[InputFile]:
        return sources[len(self._state.sources) :]

    def _clock(self, sources: Sequence[InputFile]) -> int | None:
        return max(
            (it for source in self._new(sources) for it in source.extent.times), default=self._state.clock
        )

    def _earlier_sources(self, store: Store) -> list[InputFile]:
        """What a span means depends on the rest of its trace, so traces are read again from their copies."""
        copied = np.array([origin.copied for origin in self._state.sources], bool)
        traces = []
        for rows in self._file.events(self._basis):
            self._check_roles(rows)
            if (is_copied := copied[as_numpy(rows["place"]) >> LINE_BITS]).any():
                traces.append(rows["session"].filter(from_numpy(is_copied)).cast(pa.string()))
            if not is_copied.all():
                store.add(rows.filter(from_numpy(~is_copied)))
        sources = [origin.as_source() for origin in self._state.sources]
        open_traces = pc.unique(_joined(traces))
        for number in np.flatnonzero(copied).tolist():
            source, path = sources[number], self._scratch / _copy_name(number)
            self._file.extract(self._basis, path.name, path)
            source.file = LogFile(path, source.name, True, source.stream, path.stat().st_size)
            source.open_sessions = open_traces
        return sources

    def _check_roles(self, rows: pa.Table) -> None:
        assumed = self._setup.assumed
        logged = set(self._setup.monitors.protocol.roles) - assumed.unlogged
        for key in map(EventKey.from_text, rows["deed"].chunk(0).dictionary.to_pylist()):
            if key.role not in logged or (key.action == "recv" and key.role in assumed.sends_only):
                raise AuditorError(
                    f"this carry file has lines of {key.role} that this protocol and these options rule out",
                    Position(self._file.path),
                    "close its sessions as it was made, with --carry-for 0, or name a new file",
                )


def _follow_streams(earlier: Sequence[InputFile], new: Sequence[InputFile]) -> None:
    """Each night's logs may lie in a folder of their own."""
    old_streams, new_streams = {it.stream for it in earlier}, {it.stream for it in new}
    by_name: dict[str, list[str]] = {}
    for stream in new_streams - old_streams:
        by_name.setdefault(PurePosixPath(stream).name, []).append(stream)
    for source in earlier:
        if source.stream not in new_streams:
            namesakes = by_name.get(PurePosixPath(source.stream).name, [])
            source.stream = successor(source.stream, namesakes) or source.stream


def _skip_damage(source: InputFile, last_reported: int) -> None:
    account = source.account
    new = [line for line in account.damaged_lines if line > last_reported]
    account.skipped += len(account.damaged_lines) - len(new)
    account.damaged_lines, account.damage = new, [it for it in account.damage if it.line > last_reported]


def _joined(columns: Sequence[pa.ChunkedArray]) -> pa.StringArray:
    return whole(pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string()))


def _copy_name(source: int) -> str:
    return f"source-{source}"
