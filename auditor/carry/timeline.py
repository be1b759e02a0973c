"""One line of time for all runs, where the logs' times have no date or no year.

Reading makes up the missing part, and starts each log on the same day. Here the logs of a run are moved by
whole days or years, so that they lie beside one another and after those of the last run.
Times of different kinds are never compared.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import Number

Kind = str | None
"""What the times lack, as in `FileInfo.times_lack`."""

_DAY = 86_400 * 10**9
_PERIODS: dict[Kind, int] = {"date": _DAY, "year": 366 * _DAY}
_LEAP_DAY = int(datetime(2000, 2, 29, tzinfo=UTC).timestamp()) * 10**9
_EARLIEST = -(2**63)


@dataclass(frozen=True)
class RunTimes:
    shifts: Sequence[int]
    """For each file, what to add to its times."""
    before: Mapping[Kind, int]
    """The latest time when the last run ended."""
    now: Mapping[Kind, int]
    pause: int
    """Between the last run's logs and this one's, or 0 if that is not known."""

    @property
    def advance(self) -> int | None:
        """How much later it is than at the last run."""
        return _advance(self.before, self.now)


def timeline_of(
    files: Sequence[InputFile], clocks: Mapping[Kind, int], left_over: Collection[int], go_on: bool
) -> RunTimes:
    """`left_over` are lines that waited. Unless the logs `go_on`, they are read again from their start."""
    shifts, before, now, pauses = [0] * len(files), dict(clocks), {}, []
    timed = [number for number, file in enumerate(files) if not file.age and file.events.times]
    for kind in {files[number].info.times_lack for number in timed}:
        own = [number for number in timed if files[number].info.times_lack == kind]
        if period := _PERIODS.get(kind):
            moves = _moves(files, own, left_over, clocks.get(kind) if go_on else None, period)
            # A made-up year of 366 days would falsify the days that are shown, so there the past moves.
            back = next(iter(moves.values())) if kind == "year" else 0
            for number, file in enumerate(files):
                if file.info.times_lack == kind:
                    shifts[number] = moves.get(number, 0) - back
            before |= {kind: before[kind] - back} if kind in before else {}
        times = [time + shifts[number] for number in own for time in files[number].events.times]
        now[kind] = max(times)
        if kind in before:
            firsts = [files[it].events.times[0] + shifts[it] for it in own if it not in left_over]
            pauses += [elapsed(before[kind], min(firsts), kind)] if firsts else []
            now[kind] = now[kind] if firsts else max(now[kind], before[kind])
    advance = _advance(before, now) or 0
    now = {kind: time + advance for kind, time in before.items()} | now
    return RunTimes(shifts, before, now, min(pauses, default=0))


def elapsed(start: Number, end: Number, kind: Kind) -> Number:
    """A made-up year has a February 29, which the real one may lack."""
    if kind != "year":
        return end - start
    leap_day = start + (_LEAP_DAY - start) % _PERIODS[kind]
    return end - start - _DAY * (leap_day + _DAY <= end)


def earlier_by(time: int, duration: int, kind: Kind) -> int:
    start = max(time - duration, _EARLIEST)
    return max(start - _DAY * (elapsed(start - _DAY, time, kind) < time - start + _DAY), _EARLIEST)


def _moves(
    files: Sequence[InputFile], own: Sequence[int], left_over: Collection[int], clock: int | None, period: int
) -> dict[int, int]:
    """By file, the busiest log's first. The rotations of a log were read as one, and move as one."""
    times: dict[str, list[int]] = {}
    events = Counter[str]()
    for number in own:
        file = files[number]
        times.setdefault(file.stream, []).extend(file.events.times)
        events[file.stream] += 0 if number in left_over else file.events.keys.total()

    def nearest(time: int, target: int) -> int:
        return (target - time + period // 2) // period * period

    def middle(stream: str) -> int:
        return (max(times[stream]) + max(min(times[stream]), max(times[stream]) - period)) // 2

    busiest = events.most_common(1)[0][0]
    # Time goes forward, but for the little by which one log lags behind another.
    move = 0 if clock is None else nearest(min(times[busiest]), clock + period * 3 // 8)
    moves = {
        stream: nearest(middle(stream), middle(busiest) + move)
        if count or clock is None
        else nearest(middle(stream), clock)
        for stream, count in events.items()
    }
    return {it: moves[files[it].stream] for it in sorted(own, key=lambda it: files[it].stream != busiest)}


def _advance(before: Mapping[Kind, int], now: Mapping[Kind, int]) -> int | None:
    return max((max(0, elapsed(before[it], now[it], it)) for it in before.keys() & now), default=None)
