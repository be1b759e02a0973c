"""The clocks that a session's deadlines are read from."""

from collections.abc import Mapping, Sequence

import numpy as np

from auditor.arrays import Ints, named
from auditor.runs.deadlines.spans import Clock
from auditor.sessions.clocks import ClockFacts
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import MISSING, Rows, file_of


class Clocks:
    def __init__(self, files: Sequence[InputFile]) -> None:
        by_stream: dict[str, ClockFacts] = {}
        for file in files:
            by_stream[file.stream] = by_stream.get(file.stream, ClockFacts()) + file.events.clocks
        self.resolutions = np.array([by_stream[file.stream].resolution for file in files], np.int64)
        """By file. It is that of its whole log, since a file of an earlier run has left no times to tell."""
        pairs = zip(files, self.resolutions.tolist(), strict=True)
        self._by_role = [(role, resolution) for file, resolution in pairs for role in file.roles]
        self._log_ends = sum(by_stream.values(), ClockFacts()).last_times

    def finest_resolutions(self, roles: Sequence[str]) -> list[int]:
        """For each role, that of its finest file, or else of any."""
        finest = dict(sorted(self._by_role, reverse=True))
        return [finest.get(role, int(self.resolutions.min())) for role in roles]

    def of(self, rows: Rows, chosen: Ints, by_role: Mapping[str, Sequence[int]]) -> dict[str, Clock]:
        """`chosen` are a session's rows, and `by_role` has each role's lines as places among them."""
        times = [MISSING] * len(chosen) if rows.time is None else rows.time[chosen].tolist()
        resolutions = self.resolutions[file_of(rows.place[chosen])].tolist()
        instances = [""] * len(chosen)
        if rows.instance is not None:
            instances = named(rows.instance[chosen], rows.instance_names).to_pylist()
        return {
            role: Clock(
                [None if times[it] == MISSING else times[it] for it in own],
                [resolutions[it] for it in own],
                [self._log_ends.get((role, instances[it] or "")) for it in own],
            )
            for role, own in by_role.items()
        }
