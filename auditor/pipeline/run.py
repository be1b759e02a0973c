"""An audit from beginning to end: read, encode, split by session if need be, replay."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from auditor.carry.night import Night, night_of
from auditor.checking.loss_evidence import earliest_openings
from auditor.checking.precompile import precompile
from auditor.checking.screen import Brief
from auditor.logs.files.discovery import find_logs
from auditor.logs.multicasts import received_by_each
from auditor.logs.read import read_table
from auditor.pipeline.empty_input import nothing_to_audit
from auditor.pipeline.executor import Crew, Job, Judged, Progress, Threads, no_progress
from auditor.pipeline.reading import not_replaced
from auditor.pipeline.request import Request, Setup, prepare
from auditor.pipeline.scratch import room_explained, scratch_folder
from auditor.replay.semantics.session import LoggingAssumptions
from auditor.results.audit_result import AuditResult
from auditor.sessions.budget import Budget, release_memory
from auditor.sessions.encoding import encode
from auditor.sessions.input_files import InputFile
from auditor.sessions.partition import Store, partition
from auditor.sessions.spill import Slice

# Below this, the readable replay takes seconds at worst, and the kernel may first have to be compiled.
KERNEL_EVENTS = 200_000


@contextmanager
def auditing(request: Request, progress: Progress = no_progress) -> Iterator[AuditResult]:
    """The files can be quoted until the block ends. If it ends well, the open sessions are saved."""
    setup = prepare(request)
    with scratch_folder(request.shared_folder) as scratch, night_of(setup, scratch) as night:
        with room_explained(request.shared_folder):
            audit = _audit_files(setup, scratch, progress, night)
        yield audit
        if night and request.watch is None:
            night.save(audit)


def audit_table(request: Request, table: Any) -> AuditResult:
    """`table` is an Arrow table or a DataFrame."""
    setup, source = prepare(request), InputFile("<table>", "<table>")
    events = read_table(table, setup.mapping, source.account, payload_fields=setup.payload_fields)
    events = received_by_each(events, setup.vocabulary.families)
    with (
        scratch_folder(request.shared_folder) as scratch,
        room_explained(request.shared_folder),
        _started(setup, scratch, no_progress) as run,
    ):
        if len(events) and len(rows := encode(events, 0, setup.vocabulary, source.tally)):
            run.store.add(rows)
        source.tally.settle(source.account)
        return run.audit([source], None)


def _audit_files(setup: Setup, scratch: Path, progress: Progress, night: Night | None) -> AuditResult:
    files = find_logs(setup.request.logs, scratch)
    sources = [InputFile(file.name, file.stream, file) for file in files]
    with ExitStack() as stack:
        with not_replaced(files):
            run = stack.enter_context(_started(setup, scratch, progress))
            sources = night.take_in(sources, run.store) if night else sources
            run.crew.read(sources, run.store, progress)
        return run.audit(sources, night)


@contextmanager
def _started(setup: Setup, scratch: Path, progress: Progress) -> Iterator["_Run"]:
    budget = Budget(setup.request.memory_limit)
    with ExitStack() as stack:
        crew: Crew = Threads(setup, budget)
        room = budget.room
        if setup.request.scheduler is not None:
            from auditor.pipeline.cluster import cluster

            progress("starting", 0, None)
            crew, room = stack.enter_context(cluster(setup.request.scheduler, setup, scratch)), 0
        yield _Run(setup, budget, crew, Store(scratch, room), progress)


@dataclass(frozen=True)
class _Run:
    setup: Setup
    budget: Budget
    crew: Crew
    store: Store
    progress: Progress

    def audit(self, sources: list[InputFile], night: Night | None) -> AuditResult:
        request, events = self.setup.request, self.store.events
        if not events:
            raise night.nothing_new(sources) if night else nothing_to_audit(self.setup, sources)
        assumed = _evidence(self.setup, sources)
        brief = Brief(assumed, sources, events >= KERNEL_EVENTS, request.keep_sessions, request.watch)
        job = Job(brief, night.join(sources, assumed) if night else None)
        at_once = self.budget.part if self.store.overflowed else self.store.held_cost
        if self.budget.is_tight(at_once):
            self._make_room(brief)
        self.progress("replaying", 0, events if self.store.overflowed else None)
        judged = (
            self._in_parts(job) if self.store.overflowed else [job.on_tables(self.setup, self.store.held)]
        )
        carried = night.carried(sources, judged) if night else None
        return AuditResult(self.setup.monitors, assumed, sources, [it.part for it in judged], carried)

    def _make_room(self, brief: Brief) -> None:
        release_memory()
        if brief.compiled:
            self.progress("starting", 0, None)
            precompile()

    def _in_parts(self, job: Job) -> list[Judged]:
        parts = partition(self.store.slices(), self.budget, self.store.folder, max(1, self.crew.size))
        judged = self._each(job, parts)
        openings = earliest_openings([it.part.openings for it in judged])
        misled = [number for number, it in enumerate(judged) if not it.part.latecomers.agree_with(openings)]
        job = replace(job, brief=replace(job.brief, openings=openings))
        for number, again in zip(misled, self._each(job, [parts[it] for it in misled]), strict=True):
            judged[number] = again
        release_memory()
        return judged

    def _each(self, job: Job, parts: Sequence[Sequence[Slice]]) -> list[Judged]:
        done = self.store.events - sum(piece.events for slices in parts for piece in slices)
        judged = []
        for one in self.crew.audit(job, parts):
            judged.append(one)
            done += one.part.events
            self.progress("replaying", done, self.store.events)
        return judged


def _evidence(setup: Setup, sources: Sequence[InputFile]) -> LoggingAssumptions:
    """What the user said, and the roles that a trace reader made up."""
    implied = {role for source in sources for role in source.account.implied_unlogged}
    implied &= set(setup.monitors.protocol.roles) - {role for source in sources for role in source.roles}
    return replace(setup.assumed, unlogged=setup.assumed.unlogged | implied)
