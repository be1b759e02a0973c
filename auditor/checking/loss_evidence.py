"""Where the files show that lines were lost: a damaged line, or a log that starts in mid-session."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from auditor.arrays import Ints, Mask, factorize
from auditor.checking.bind import BoundSessions
from auditor.checking.case import Gaps
from auditor.replay.semantics.first_lines import can_begin_with
from auditor.sessions.input_files import InputFile, oldest_first
from auditor.sessions.rows import Rows, file_of, place_of

Log = tuple[str, str]
"""A stream, and a role that writes in it."""
LogStarts = Mapping[Log, int]
"""The place, oldest first, at which each log first shows a session from its beginning."""


def first_lines(bound: BoundSessions) -> tuple[Ints, Ints]:
    """The rows of each role's first line in each session: those that it can begin with, and the others."""
    rows, firsts = bound.sessions.rows, bound.sessions.first_lines
    can_begin = np.array([can_begin_with(bound.monitors, *key) for key in rows.keys], bool)[rows.key[firsts]]
    return firsts[can_begin], firsts[~can_begin]


def log_starts(rows: Rows, beginnings: Ints, files: Sequence[InputFile]) -> LogStarts:
    """As far as these rows, at which roles begin sessions, show them."""
    places = oldest_first(rows.place[beginnings], files)
    codes, pairs = factorize(file_of(places) * len(rows.roles) + rows.role_of_key[rows.key[beginnings]])
    least = np.full(len(pairs), np.iinfo(np.int64).max)
    np.minimum.at(least, codes, places)
    logs = [(files[it // len(rows.roles)].stream, rows.roles[it % len(rows.roles)]) for it in pairs.tolist()]
    return _earliest(zip(logs, least.tolist(), strict=True))


def may_have_lost_lines(bound: BoundSessions, late: Ints, files: Sequence[InputFile]) -> Mask:
    """The sessions that the whole archive's LossEvidence may give a gap. `late` is from `first_lines`."""
    flags = np.full(len(bound.sessions), any(file.info.damage for file in files))
    flags[bound.sessions.rows.session[late]] = True
    for lost in bound.lost_lines.values():
        flags |= lost
    return flags


class LossEvidence:
    def __init__(self, files: Sequence[InputFile], starts: Iterable[LogStarts]) -> None:
        """`starts` are those of every partition. Earlier runs have left theirs in `files`."""
        self._files = files
        earlier = [
            ((file.stream, role), place_of(number, line))
            for number, file in enumerate(files)
            for role, line in file.log_starts.items()
        ]
        self.starts = _earliest([*earlier, *(item for it in starts for item in it.items())])
        self._ages: dict[str, int] = {}
        writers: dict[str, set[str]] = {}
        places: dict[str, list[int]] = {}
        for number, file in enumerate(files):
            self._ages[file.stream] = max(file.age, self._ages.get(file.stream, 0))
            writers.setdefault(file.stream, set()).update(file.roles)
            places.setdefault(file.stream, []).extend(place_of(number, it) for it in file.info.damaged_lines)
        self._damage: dict[str, dict[str, Ints]] = {}
        """By role and stream. A file with nothing left to tell whose it is counts for those of its stream."""
        for stream in filter(places.get, places):
            ordered = np.sort(oldest_first(np.array(places[stream]), files))
            for role in writers[stream]:
                self._damage.setdefault(role, {})[stream] = ordered

    def gaps(self, bound: BoundSessions) -> dict[int, Gaps]:
        """For the sessions that have any."""
        sessions, rows = bound.sessions, bound.sessions.rows
        found: dict[int, dict[str, set[int]]] = {}

        def add(session: int, role: str, positions: Iterable[int]) -> None:
            found.setdefault(session, {}).setdefault(role, set()).update(positions)

        def lines(session: int, role: str) -> Ints:
            own = sessions.rows_of(session)
            return np.compress([rows.keys[key].role == role for key in rows.key[own].tolist()], own)

        for row in self._before_start(bound):
            add(int(rows.session[row]), rows.keys[rows.key[row]].role, [0])
        for role, lost in bound.lost_lines.items():
            for session in np.flatnonzero(lost).tolist():
                add(session, role, range(len(lines(session, role)) + 1))
        for role in self._damage.keys() & bound.monitors.protocol.roles:
            for session in range(len(sessions)):
                if beside_damage := self._beside_damage(rows.place[lines(session, role)], role):
                    add(session, role, beside_damage)
        return {session: {role: frozenset(it[role]) for role in sorted(it)} for session, it in found.items()}

    def _before_start(self, bound: BoundSessions) -> list[int]:
        """The first lines that their roles cannot begin with, and that come before their logs' starts."""
        rows, (_, late), firsts = bound.sessions.rows, first_lines(bound), bound.sessions.first_lines
        ages = np.zeros(len(bound.sessions), np.int64)
        file_ages = np.array([file.age for file in self._files])
        np.maximum.at(ages, rows.session[firsts], file_ages[file_of(rows.place[firsts])])
        excused = []
        for row, place in zip(
            late.tolist(), oldest_first(rows.place[late], self._files).tolist(), strict=True
        ):
            stream = self._files[file_of(place)].stream
            # A session that is known from a run before the stream began cannot have lost its start in it.
            is_known = ages[rows.session[row]] > self._ages[stream]
            if not is_known and place < self.starts.get((stream, rows.keys[rows.key[row]].role), -1):
                excused.append(row)
        return excused

    def _beside_damage(self, places: Ints, role: str) -> set[int]:
        """The positions among a role's lines, at these places, where a damaged line may belong."""
        if not len(places):
            return {0}
        gaps: set[int] = set()
        streams = [self._files[file].stream for file in file_of(places).tolist()]
        for stream in self._damage[role].keys() & streams:
            numbers, damaged = np.flatnonzero([it == stream for it in streams]), self._damage[role][stream]
            passed = np.searchsorted(damaged, oldest_first(places[numbers], self._files))
            bounds = [0, *(numbers + 1).tolist()], [*numbers.tolist(), len(places)]
            for between in np.flatnonzero(np.diff(passed, prepend=0, append=len(damaged))).tolist():
                gaps.update(range(bounds[0][between], bounds[1][between] + 1))
        return gaps


def _earliest(starts: Iterable[tuple[Log, int]]) -> LogStarts:
    return dict(sorted(starts, reverse=True))
