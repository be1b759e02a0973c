"""What a run takes in from the carry file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor.arrays import as_numpy, concatenated, from_numpy
from auditor.carry.file import CarryFile, When, copy_name, lock_of
from auditor.carry.open_sessions import ClosingRule
from auditor.carry.recognition import FileMatch, is_last_run, recognise, successor
from auditor.carry.state import State
from auditor.checking.replaying import CheckOptions
from auditor.errors import AuditorError, Position
from auditor.logs.files.discovery import LogFile
from auditor.monitors.synthesis import Monitors
from auditor.sessions.encoding import Selection
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import EventKey, file_of

_LONGEST_PAUSE = 3600 * 10**9
"""If more time lies between the logs of two runs, those of a run in between may be missing."""


@dataclass(frozen=True)
class Carry:
    file: CarryFile
    basis: When
    """The state that this run starts from: "before" if it repeats the last run."""
    matches: Sequence[FileMatch]
    scratch: Path
    files: Sequence[InputFile]
    """Those of earlier runs, and then this run's logs."""

    @property
    def state(self) -> State:
        return self.file.states[self.basis]

    def rows(self, selection: Selection) -> Iterator[pa.Table]:
        """The carried events, but for those of traces, which are read again from the copies among `files`."""
        copied = np.array([it.copied for it in self.state.sources], bool)
        for rows in self.file.events(self.basis):
            for key in map(EventKey.from_text, rows["key"].chunk(0).dictionary.to_pylist()):
                if key.role not in selection.roles or not selection.wants(key):
                    raise AuditorError(
                        f"this carry file has lines of {key.role} "
                        "that this protocol and these options rule out",
                        Position(self.file.path),
                        "close its sessions as it was made, with --carry-for 0, or name a new file",
                    )
            if not (is_copied := copied[file_of(as_numpy(rows["place"]))]).all():
                yield rows.filter(from_numpy(~is_copied))

    def clock(self, files: Sequence[InputFile]) -> int | None:
        """The latest time in the last logs that had any, once `files` have been read."""
        return max(_new_times(files), default=self.state.clock)

    def closing_rule(self, monitors: Monitors, options: CheckOptions, quiet: int) -> ClosingRule:
        logged = frozenset(monitors.protocol.roles) - options.assumed.unlogged
        deadline = None if (clock := self.clock(options.files)) is None else max(clock - quiet, -(2**63))
        return ClosingRule(logged, deadline, len(self.state.sources), not quiet, self.scratch)

    def with_streams_joined(self, files: Sequence[InputFile]) -> list[InputFile]:
        """With each earlier file in the stream that goes on from it, perhaps in another folder."""
        times, clock = _new_times(files), self.state.clock
        if times and clock is not None and min(times) - clock > _LONGEST_PAUSE:
            return [replace(it, stream=f"{it.stream} (broken off)") if it.age else it for it in files]
        old, new = ({it.stream for it in files if bool(it.age) == is_old} for is_old in (True, False))
        by_name: dict[str, list[str]] = {}
        for stream in new - old:
            by_name.setdefault(PurePosixPath(stream).name, []).append(stream)
        renamed = {it: successor(it, by_name.get(PurePosixPath(it).name, [])) for it in old - new}
        return [replace(it, stream=renamed.get(it.stream) or it.stream) for it in files]


def load_carry(file: CarryFile, logs: Sequence[LogFile], scratch: Path) -> Carry:
    own = {Path(file.path).resolve(), lock_of(file.path)}
    logs = [log for log in logs if log.path.resolve() not in own]
    basis: When = "after"
    matches = recognise(logs, file.states[basis].known_files)
    if is_last_run(matches, file.states[basis].last_files):
        basis = "before"
        matches = recognise(logs, file.states[basis].known_files)
    new = [
        InputFile(log.name, log.stream, replace(log, lines_read_before=match.lines_read_before))
        for log, match in zip(logs, matches, strict=True)
    ]
    return Carry(file, basis, matches, scratch, [*_earlier_files(file, basis, scratch), *new])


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


def _new_times(files: Sequence[InputFile]) -> list[int]:
    return [time for file in files if not file.age for time in file.events.times]
