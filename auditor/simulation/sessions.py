"""The sessions of an archive: which are faulty, and which run each follows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auditor.errors import AuditorError
from auditor.protocol.load import AnyProtocol
from auditor.simulation.deadlines import longest_gap
from auditor.simulation.faults import Fault
from auditor.simulation.variants import Variants
from auditor.simulation.walk import Run, RunStep

# A walk is slow and a copy is not, so a large archive reuses this many runs, or this many events.
POOL_RUNS = 2000
POOL_EVENTS = 500_000
MOST_REDRAWS = 2000


@dataclass(frozen=True)
class SimulationOptions:
    sessions: int = 10
    faulty_percent: float = 0
    seed: int = 0
    skew_seconds: float = 0
    rounds: float = 3
    distinct: bool = False

    @property
    def faulty(self) -> int:
        """At least one, if any share was asked for."""
        return max(round(self.sessions * self.faulty_percent / 100), int(self.faulty_percent > 0))


class DrawnSession(NamedTuple):
    codes: NDArray[np.int32]
    """Its steps, as places in the catalog."""
    fault: Fault | None
    longest_gap: int | None
    """The microseconds between two steps that its deadlines allow."""


class SessionGenerator:
    def __init__(self, protocol: AnyProtocol, options: SimulationOptions) -> None:
        self.catalog: list[RunStep] = []
        """Every step drawn so far. It only grows."""
        self._protocol, self._options, self._rng = protocol, options, Random(str(options.seed))
        self.variants = Variants(protocol, self._rng, options.rounds)
        self._codes: dict[RunStep, int] = {}
        self._shapes: dict[tuple[str, str, str | None, str | None], int] = {}
        self._shape_of_code: list[int] = []
        self._role_of_shape: list[str] = []
        self._seen: set[int] = set()

    def __iter__(self) -> Iterator[DrawnSession]:
        source = self._always_new if self._options.distinct else self._pooled
        correct, faulty = source(self._draw_correct), source(self._draw_faulty)
        faults_left = self._options.faulty
        for sessions_left in range(self._options.sessions, 0, -1):
            is_faulty = self._rng.random() * sessions_left < faults_left
            faults_left -= is_faulty
            yield next(faulty if is_faulty else correct)

    def _draw_correct(self) -> DrawnSession:
        return self._session(self.variants.draw()[0], None)

    def _draw_faulty(self) -> DrawnSession:
        for _ in range(MOST_REDRAWS):
            run, injector = self.variants.draw()
            if faulty := injector.inject(run):
                return self._session(*faulty)
        raise AuditorError(
            "found no message to put a fault in", self._protocol.position, "leave out --faulty"
        )

    def _session(self, run: Run, fault: Fault | None) -> DrawnSession:
        gap = longest_gap(run) if self.variants.has_deadlines else None
        # A repeated line with the same time would pass for a copy made in shipping the log.
        return DrawnSession(self._encode(run), fault, 1 if fault and gap == 0 else gap)

    def _pooled(self, draw: Callable[[], DrawnSession]) -> Iterator[DrawnSession]:
        pool: list[DrawnSession] = []
        events = 0
        while len(pool) < POOL_RUNS and events < POOL_EVENTS:
            pool.append(draw())
            events += len(pool[-1].codes)
            yield pool[-1]
        while True:
            yield from self._rng.choices(pool, k=POOL_RUNS)

    def _always_new(self, draw: Callable[[], DrawnSession]) -> Iterator[DrawnSession]:
        redraws = 0
        while redraws < MOST_REDRAWS:
            drawn = draw()
            redraws += 1
            if (fingerprint := self._fingerprint(drawn)) not in self._seen:
                self._seen.add(fingerprint)
                redraws = 0
                yield drawn
        raise AuditorError(
            f"ran out of sessions that differ after {len(self._seen):,}",
            self._protocol.position,
            "ask for fewer --sessions or more --rounds, or leave out --distinct",
        )

    def _fingerprint(self, drawn: DrawnSession) -> int:
        """Stands for each role's sequence of lines, without payloads."""
        shapes = [self._shape_of_code[code] for code in drawn.codes.tolist()]
        return hash(tuple(sorted(shapes, key=self._role_of_shape.__getitem__)))

    def _encode(self, run: Run) -> NDArray[np.int32]:
        for step in [step for step in dict.fromkeys(run) if step not in self._codes]:
            self._codes[step] = len(self.catalog)
            self.catalog.append(step)
            shape = step.role, step.line.action, step.line.peer, step.line.label
            if shape not in self._shapes:
                self._shapes[shape] = len(self._shapes)
                self._role_of_shape.append(step.role)
            self._shape_of_code.append(self._shapes[shape])
        return np.fromiter(map(self._codes.__getitem__, run), np.int32, len(run))
