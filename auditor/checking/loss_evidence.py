"""Where the files show a sign that lines were lost: a damaged line, or an opening in mid-session."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from auditor.arrays import Ints, Mask, factorize
from auditor.checking.case import Gaps
from auditor.monitors.synthesis import Monitors
from auditor.replay.semantics.first_lines import can_begin_with
from auditor.sessions.encoding import LINE_BITS
from auditor.sessions.grouping import Grouped
from auditor.sessions.input_files import InputFile

_LAST_LINE = (1 << LINE_BITS) - 1
_NEVER = np.iinfo(np.int64).max

Openings = Mapping[int, int]
"""For each role's log in each stream, where it first shows a session from its beginning."""


@dataclass
class Latecomers:
    """The first lines that their monitors cannot begin with, on either side of each log's opening.

    An opening is a fact about the whole archive. A part of it can judge by its own openings, and has to
    be audited again only if the true ones would put one of these lines on the other side.
    """

    last_excused: dict[int, int] = field(default_factory=dict)
    first_unexcused: dict[int, int] = field(default_factory=dict)

    def agree_with(self, openings: Openings) -> bool:
        still_excused = all(place < openings[log] for log, place in self.last_excused.items())
        return still_excused and all(
            place > openings.get(log, -1) for log, place in self.first_unexcused.items()
        )


class Signs:
    def __init__(
        self, grouped: Grouped, monitors: Monitors, sources: Sequence[InputFile], openings: Openings | None
    ) -> None:
        """Without `openings`, goes by those that these sessions show."""
        self._grouped, self._roles = grouped, monitors.protocol.roles
        streams: dict[str, int] = {}
        self._stream_of = np.array([streams.setdefault(source.stream, len(streams)) for source in sources])
        self._reversed = np.array([source.account.newest_first for source in sources])
        self._damage = self._damaged_places(sources)
        self.latecomers = Latecomers()

        rows, firsts = grouped.rows, grouped.first_lines
        opener = np.array([can_begin_with(monitors, *key) for key in rows.keys])[rows.key[firsts]]
        if openings is None:
            openings = earliest_openings([self._earliest(firsts[opener]), *self._remembered(sources)])
        self.openings = openings
        self._opened_late = self._excused(self._not_carried_in(firsts[~opener], sources))

    def may_have_gaps(self) -> Mask:
        """For each session."""
        flags = np.full(len(self._grouped), bool(self._damage))
        flags[list(self._opened_late)] = True
        return flags

    def gaps(self, session: int) -> Gaps:
        found = {self._roles[role]: {0} for role in self._opened_late.get(session, ())}
        if self._damage:
            rows = self._grouped.rows_of(session)
            roles = self._grouped.role_of_key[self._grouped.rows.key[rows]]
            for role, by_stream in self._damage.items():
                if beside_damage := self._beside_damage(rows[roles == role], by_stream):
                    found.setdefault(self._roles[role], set()).update(beside_damage)
        return {role: frozenset(found[role]) for role in sorted(found)}

    def _beside_damage(self, rows: Ints, by_stream: dict[int, Ints]) -> set[int]:
        if not len(rows):
            return {0}
        gaps: set[int] = set()
        places = self._in_time_order(self._grouped.rows.place[rows])
        streams = self._stream_of[places >> LINE_BITS]
        for stream in by_stream.keys() & set(streams.tolist()):
            numbers, damaged = np.flatnonzero(streams == stream), by_stream[stream]
            passed = np.searchsorted(damaged, places[numbers])
            bounds = [0, *(numbers + 1).tolist()], [*numbers.tolist(), len(rows)]
            for between in np.flatnonzero(np.diff(passed, prepend=0, append=len(damaged))).tolist():
                gaps.update(range(bounds[0][between], bounds[1][between] + 1))
        return gaps

    def _damaged_places(self, sources: Sequence[InputFile]) -> dict[int, dict[int, Ints]]:
        """By role and stream. A file with nothing left to tell whose it is counts for those of its stream."""
        writers: dict[str, set[str]] = {}
        places: dict[int, list[Ints]] = {}
        for number, source in enumerate(sources):
            writers.setdefault(source.stream, set()).update(source.roles)
            if source.account.damaged_lines:
                lines = np.array(source.account.damaged_lines, np.int64)
                places.setdefault(int(self._stream_of[number]), []).append(lines + (number << LINE_BITS))
        damage: dict[int, dict[int, Ints]] = {}
        rank = {role: number for number, role in enumerate(self._roles)}
        for stream, roles in enumerate(writers.values()):
            if stream in places:
                ordered = np.sort(self._in_time_order(np.concatenate(places[stream])))
                for role in roles & rank.keys():
                    damage.setdefault(rank[role], {})[stream] = ordered
        return damage

    def _in_time_order(self, places: Ints) -> Ints:
        if not self._reversed.any():
            return places
        mirrored: Ints = np.where(self._reversed[places >> LINE_BITS], places ^ _LAST_LINE, places)
        return mirrored

    def _logs_and_places(self, firsts: Ints) -> tuple[Ints, Ints]:
        rows = self._grouped.rows
        places = rows.place[firsts]
        logs = (
            self._stream_of[places >> LINE_BITS] * len(self._roles)
            + self._grouped.role_of_key[rows.key[firsts]]
        )
        return logs, self._in_time_order(places)

    def _earliest(self, firsts: Ints) -> dict[int, int]:
        return _least_by_key(*self._logs_and_places(firsts))

    def _remembered(self, sources: Sequence[InputFile]) -> list[Openings]:
        """The openings that earlier runs saw."""
        rank = {role: number for number, role in enumerate(self._roles)}
        return [
            {int(self._stream_of[number]) * len(rank) + rank[role]: (number << LINE_BITS) + line}
            for number, source in enumerate(sources)
            for role, line in source.openings.items()
            if role in rank
        ]

    def _not_carried_in(self, late: Ints, sources: Sequence[InputFile]) -> Ints:
        """Without the lines whose session is known from a run before their stream began."""
        ages = np.array([source.age for source in sources])
        if not ages.any():
            return late
        rows, firsts = self._grouped.rows, self._grouped.first_lines
        session_ages, stream_ages = np.zeros(len(self._grouped), ages.dtype), np.zeros_like(ages)
        np.maximum.at(session_ages, rows.session[firsts], ages[rows.place[firsts] >> LINE_BITS])
        np.maximum.at(stream_ages, self._stream_of, ages)
        streams = self._stream_of[rows.place[late] >> LINE_BITS]
        return np.compress(session_ages[rows.session[late]] <= stream_ages[streams], late)

    def _excused(self, late: Ints) -> dict[int, list[int]]:
        """By session, the roles whose first line comes before the opening of its log."""
        logs, places = self._logs_and_places(late)
        codes, distinct = factorize(logs)
        excused = (
            places < np.array([self.openings.get(log, -1) for log in distinct.tolist()], np.int64)[codes]
        )
        negated = _least_by_key(logs[excused], -places[excused])
        last_excused = {log: -place for log, place in negated.items()}
        self.latecomers = Latecomers(last_excused, _least_by_key(logs[~excused], places[~excused]))
        roles: dict[int, list[int]] = {}
        sessions = self._grouped.rows.session[late[excused]]
        for session, log in zip(sessions.tolist(), logs[excused].tolist(), strict=True):
            roles.setdefault(session, []).append(log % len(self._roles))
        return roles


def earliest_openings(parts: Sequence[Openings]) -> Openings:
    merged: dict[int, int] = {}
    for openings in parts:
        merged |= {log: min(place, merged.get(log, place)) for log, place in openings.items()}
    return merged


def _least_by_key(keys: Ints, values: Ints) -> dict[int, int]:
    codes, distinct = factorize(keys)
    least = np.full(len(distinct), _NEVER)
    np.minimum.at(least, codes, values)
    return dict(zip(distinct.tolist(), least.tolist(), strict=True))
