"""Where the files show that lines were lost: a damaged line, or a log that starts in mid-session."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from auditor.arrays import Ints, Mask, factorize
from auditor.checking.binding.bind import BoundSessions
from auditor.checking.binding.specification import can_begin_with
from auditor.checking.case import Gaps
from auditor.logs.events import FileOrder
from auditor.replay.semantics.session import LineRef
from auditor.sessions.input_files import InputFile, oldest_first
from auditor.sessions.rows import MISSING, Rows, file_of, place_of

_LINES_THAT_SHOW_ORDER = 16
"""If a file breaks off sooner, it may have been in any order."""
_FAR = np.iinfo(np.int64).max

Log = tuple[str, str]
"""A stream, and a role that writes in it."""
LogStarts = Mapping[Log, int]
"""The place, oldest first, at which each log first shows a session from its beginning."""


class DamageNearby(NamedTuple):
    """The damaged lines between two lines of a session, as a range in a numbering of all of them."""

    distance: int
    """In lines, from the session to the nearest of them."""
    first: int
    end: int


class _Gap(NamedTuple):
    before: LineRef
    damage: DamageNearby
    hides_any_number: bool


class _Damage(NamedTuple):
    stream: str
    places: Ints
    """Oldest first."""
    offset: int
    """The number of the first."""
    is_unbounded: bool
    orders: set[FileOrder]
    """Those of the stream's files."""


def first_lines(bound: BoundSessions) -> tuple[Ints, Ints]:
    """The rows of each role's first line in each session: those that it can begin with, and the others."""
    rows, firsts = bound.sessions.rows, bound.sessions.first_lines
    can_begin = np.array([can_begin_with(bound.specification, key) for key in rows.keys], bool)[
        rows.key[firsts]
    ]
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
    flags = np.full(len(bound.sessions), any(file.info.signs_of_loss for file in files))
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
        orders: dict[str, set[FileOrder]] = {}
        places: dict[tuple[str, bool], list[int]] = {}
        for number, file in enumerate(files):
            self._ages[file.stream] = max(file.age, self._ages.get(file.stream, 0))
            writers.setdefault(file.stream, set()).update(file.roles)
            is_too_short = file.info.breaks_off and 0 < file.info.audited < _LINES_THAT_SHOW_ORDER
            orders.setdefault(file.stream, set()).add(FileOrder.SHUFFLED if is_too_short else file.info.order)
            for it in file.info.signs_of_loss:
                own = places.setdefault((file.stream, it.is_unbounded), [])
                own += (place_of(number, line) for line in it.lines)
        self._damage: dict[str, list[_Damage]] = {}
        """By role. A file with nothing left to tell whose it is counts for those of its stream."""
        self.damaged_places: list[int] = []
        """By the numbers that DamageNearby uses."""
        for (stream, is_unbounded), lines in places.items():
            damage = _Damage(
                stream,
                np.sort(oldest_first(np.array(lines), files)),
                len(self.damaged_places),
                is_unbounded,
                orders[stream],
            )
            self.damaged_places += oldest_first(damage.places, files).tolist()
            for role in writers[stream]:
                self._damage.setdefault(role, []).append(damage)

    @property
    def has_damaged_lines(self) -> bool:
        """Single ones, that sessions must claim."""
        return any(not it.is_unbounded for own in self._damage.values() for it in own)

    def gaps(self, bound: BoundSessions, excused: frozenset[str]) -> dict[int, Gaps]:
        """For the sessions that have any. Single damaged lines count only for those that are `excused`."""
        rows, found = bound.sessions.rows, dict[int, set[LineRef]]()
        for row in self._before_start(bound):
            session, role = int(rows.session[row]), rows.keys[rows.key[row]].role
            positions = _any_position(rows, _rows_by_role(bound, session)[role]) or [0]
            found.setdefault(session, set()).update(LineRef(role, it) for it in positions)
        for role, lost in bound.lost_lines.items():
            for session in np.flatnonzero(lost).tolist():
                count = len(_rows_by_role(bound, session).get(role, ()))
                found.setdefault(session, set()).update(LineRef(role, it) for it in range(count + 1))
        has_unbounded = any(it.is_unbounded for own in self._damage.values() for it in own)
        for session, name in enumerate(rows.session_ids.to_pylist()):
            if has_unbounded or name in excused:
                beside = self._beside_damage(bound, session)
                found.setdefault(session, set()).update(
                    it.before for it in beside if it.hides_any_number or name in excused
                )
        return {
            session: {
                role: frozenset(it.number for it in own) for role, own in groupby(sorted(refs), itemgetter(0))
            }
            for session, refs in found.items()
            if refs
        }

    def damage_nearby(self, bound: BoundSessions, session: int) -> dict[LineRef, DamageNearby]:
        """For each gap that single damaged lines make in a session, the nearest of them."""
        gaps = (it for it in self._beside_damage(bound, session) if not it.hides_any_number)
        return {it.before: it.damage for it in sorted(gaps, reverse=True)}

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

    def _beside_damage(self, bound: BoundSessions, session: int) -> Iterator[_Gap]:
        """Each place among a role's lines where damaged lines may belong."""
        rows = bound.sessions.rows
        for role, own in _rows_by_role(bound, session).items():
            streams = [self._files[file].stream for file in file_of(rows.place[own]).tolist()]
            for damage in self._damage.get(role, ()):
                numbers = [number for number, it in enumerate(streams) if it == damage.stream]
                places = oldest_first(rows.place[own[numbers]], self._files)
                times = np.full(len(own), MISSING) if rows.time is None else rows.time[own]
                for positions, first, end in _between_lines(damage, places, numbers, times):
                    distance = np.abs(places[:, None] - damage.places[[first, end - 1]]).min(initial=_FAR)
                    nearby = DamageNearby(int(distance), damage.offset + first, damage.offset + end)
                    for position in _any_position(rows, own) or positions:
                        yield _Gap(LineRef(role, position), nearby, damage.is_unbounded)


def _any_position(rows: Rows, own: Ints) -> range | None:
    """Among the lines of several instances, a lost one may stand anywhere. None if one wrote them all."""
    has_several = rows.instance is not None and np.ptp(rows.instance[own]) > 0
    return range(len(own) + 1) if has_several else None


def _between_lines(
    damage: _Damage, places: Ints, numbers: list[int], times: Ints
) -> Iterator[tuple[range, int, int]]:
    """Ranges of positions among a role's lines, each with the range of damaged lines that may stand there.

    `times` are those of all its lines. `places` and `numbers` are of those that stand in the damaged stream.
    """
    if not numbers or FileOrder.SHUFFLED in damage.orders or (np.diff(places) < 0).any():
        yield range(len(times) + 1), 0, len(damage.places)
        return
    passed = [0, *np.searchsorted(damage.places, places).tolist(), len(damage.places)]
    # Damage on the very line of an event, as among the records of a one-line array, may also precede it.
    for number, first, end in zip(
        numbers, passed[1:], np.searchsorted(damage.places, places, "right"), strict=False
    ):
        if first < end:
            yield range(number, number + 1), first, int(end)
    bounds = [-1, *numbers, len(times)]
    for between in np.flatnonzero(np.diff(passed)).tolist():
        before, after = bounds[between : between + 2]
        if damage.orders != {FileOrder.OLDEST_FIRST}:
            # The damaged line may have had a neighbour's time, and a sorted file lists those in any order.
            before = int((times == times[before]).argmax()) - 1 if before >= 0 else before
            after = int(np.flatnonzero(times == times[after])[-1]) + 1 if after < len(times) else after
        yield range(before + 1, after + 1), passed[between], passed[between + 1]


def _rows_by_role(bound: BoundSessions, session: int) -> dict[str, Ints]:
    rows, own = bound.sessions.rows, bound.sessions.rows_of(session)
    roles = rows.role_of_key[rows.key[own]]
    return {rows.roles[role]: own[roles == role] for role in set(roles.tolist())}


def _earliest(starts: Iterable[tuple[Log, int]]) -> LogStarts:
    return dict(sorted(starts, reverse=True))
