"""Lays sessions out in time, so that they overlap as on a busy system."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from auditor.simulation.sessions import DrawnSession

# Times are in microseconds. The first is midnight on 1 January 2025, UTC.
START = 1_735_689_600_000_000
MEAN_GAP = 2000
LONGEST_GAP = 2 * MEAN_GAP - 1
SESSIONS_AT_ONCE = 20
BATCH_EVENTS = 500_000

EVENT = np.dtype(
    [("time", np.int64), ("session", np.int32), ("code", np.int32), ("faulty", np.bool_)], align=True
)
Events = NDArray[np.void]


def interleave(sessions: Iterable[DrawnSession], rng: np.random.Generator) -> Iterator[Events]:
    """All events in order of time, a batch at a time. Within a session, time never goes back."""
    pending: Events = np.empty(0, EVENT)
    first_session, start = 0, START
    for batch in _batches(sessions):
        events, start = _schedule(batch, first_session, start, rng)
        first_session += len(batch)
        events = np.concatenate([pending, events]) if len(pending) else events
        order = np.argsort(events["time"], kind="stable")
        # Sessions still to come begin at `start` or later.
        settled = int(np.count_nonzero(events["time"] < start))
        for low in range(0, settled, BATCH_EVENTS):
            yield events.take(order[low : min(settled, low + BATCH_EVENTS)])
        pending = events.take(order[settled:])
    for low in range(0, len(pending), BATCH_EVENTS):
        yield pending[low : low + BATCH_EVENTS]


def _batches(sessions: Iterable[DrawnSession]) -> Iterator[list[DrawnSession]]:
    batch, events = [], 0
    for drawn in sessions:
        batch.append(drawn)
        events += len(drawn.codes)
        if events >= BATCH_EVENTS:
            yield batch
            batch, events = [], 0
    if batch:
        yield batch


def _schedule(
    batch: list[DrawnSession], first_session: int, start: int, rng: np.random.Generator
) -> tuple[Events, int]:
    """The batch's events, session after session, and the time at which the next session starts."""
    lengths = np.array([len(drawn.codes) for drawn in batch])
    offsets = np.cumsum(lengths) - lengths
    events = np.zeros(lengths.sum(), EVENT)
    events["code"] = np.concatenate([drawn.codes for drawn in batch])
    events["session"] = np.repeat(np.arange(len(batch), dtype=np.int32) + first_session, lengths)
    times = events["time"]
    gaps = rng.integers(1, LONGEST_GAP + 1, len(events))
    longest = np.array(
        [LONGEST_GAP if it.longest_gap is None else min(it.longest_gap, LONGEST_GAP) for it in batch]
    )
    if longest.min() < LONGEST_GAP:
        gaps = (gaps * np.repeat(longest, lengths) + LONGEST_GAP - 1) // LONGEST_GAP
    for offset, (_, fault, _) in zip(offsets.tolist(), batch, strict=True):
        if fault and fault.step is not None:
            events["faulty"][offset + fault.step] = True
            gaps[offset + fault.step] += fault.delay
    np.cumsum(gaps, out=times)
    spacing = MEAN_GAP // SESSIONS_AT_ONCE
    times += np.repeat(start + offsets * spacing - times[offsets], lengths)
    return events, start + len(events) * spacing


def session_ids(sessions: NDArray[np.int32], key: NDArray[np.uint64]) -> bytes:
    """32 hex digits for each session number. They look random, and no two sessions share them."""
    words = sessions.astype(np.uint64)[:, None] * np.uint64(0x9E3779B97F4A7C15) + key
    # The finalizer of SplitMix64, which is one-to-one.
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    return words.astype("<u8", copy=False).tobytes().hex().encode()
