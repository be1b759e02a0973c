"""Who does the work of an audit: the threads of this process, unless it is a cluster."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple, Protocol

import pyarrow as pa

from auditor.carry.sessions import Closing, Leftover, set_aside
from auditor.checking.screen import Brief, Part, audit_part
from auditor.pipeline.reading import Group, groups_of, read_group
from auditor.pipeline.request import Setup
from auditor.sessions.budget import Budget, release_memory
from auditor.sessions.input_files import InputFile
from auditor.sessions.loading import loaded_ahead, rows_in_order, rows_of
from auditor.sessions.partition import Store, cost_of
from auditor.sessions.rows import Rows
from auditor.sessions.spill import Slice

Progress = Callable[[str, int, int | None], None]
"""Is told the stage, how many events it has done, and how many it will do if that is known."""


def no_progress(stage: str, done: int, total: int | None) -> None:
    """For a caller who does not watch."""


class Judged(NamedTuple):
    part: Part
    leftover: Leftover | None


@dataclass(frozen=True)
class Job:
    """What to do with each part."""

    brief: Brief
    carrying: Closing | None

    def on_tables(self, setup: Setup, tables: list[pa.Table]) -> Judged:
        """Empties `tables`."""
        with ThreadPoolExecutor(1) as background:
            joining = background.submit(rows_in_order, tables)
            if self.brief.compiled:
                import_module("auditor.checking.kernel.judging")  # Numba takes as long as joining the rows.
        return self.on_rows(setup, joining.result())

    def on_rows(self, setup: Setup, rows: Rows) -> Judged:
        part = audit_part(setup.monitors, rows, self.brief)
        return Judged(part, set_aside(rows, part, self.carrying) if self.carrying else None)

    def on_slices(self, setup: Setup, slices: Sequence[Slice]) -> Judged:
        release_memory()
        return self.on_rows(setup, rows_of(slices))


class Crew(Protocol):
    @property
    def size(self) -> int:
        """How many parts it audits at once."""

    def read(self, sources: list[InputFile], store: Store, progress: Progress) -> None:
        """Puts the rows of the files into `store`, and their accounts into `sources`."""

    def audit(self, job: Job, parts: Sequence[Sequence[Slice]]) -> Iterator[Judged]:
        """In the order of `parts`."""


@dataclass(frozen=True)
class Threads:
    """Reads several files at once, but audits one part at a time: the kernel uses every core."""

    setup: Setup
    budget: Budget
    size = 1

    def read(self, sources: list[InputFile], store: Store, progress: Progress) -> None:
        abandoned = threading.Event()

        def read_one(group: Group) -> None:
            for rows in read_group(self.setup, group, self.budget.chunk_bytes):
                if abandoned.is_set():
                    return
                store.add(rows)
                progress("reading", store.events, None)

        pool = ThreadPoolExecutor(self.budget.readers)
        try:
            list(pool.map(read_one, groups_of(sources)))
        finally:
            # Nothing may still write to the scratch folder when it is removed.
            abandoned.set()
            pool.shutdown(cancel_futures=True)

    def audit(self, job: Job, parts: Sequence[Sequence[Slice]]) -> Iterator[Judged]:
        if self.budget.is_tight(2 * max(map(cost_of, parts), default=0)):
            return (job.on_slices(self.setup, slices) for slices in parts)
        return (job.on_rows(self.setup, rows) for rows in loaded_ahead(parts))
