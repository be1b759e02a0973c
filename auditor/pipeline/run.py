"""An audit from beginning to end. `auditing` shows the stages in order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

from auditor.carry.file import CarryFile, open_carry
from auditor.carry.loading import Carry, load_carry
from auditor.carry.open_sessions import ClosingRule, OpenSessions
from auditor.carry.resuming import Resumed, resume
from auditor.carry.saving import carried, save_carry
from auditor.checking.excuses import excused_sessions
from auditor.checking.loss_evidence import LossEvidence
from auditor.checking.precompile import precompile
from auditor.checking.replaying import CheckOptions
from auditor.logs.files.discovery import LogFile, find_logs
from auditor.logs.formats.columnar import as_log
from auditor.pipeline.empty_input import nothing_to_audit
from auditor.pipeline.executor import Executor, LocalExecutor, Progress, Task, Value, no_progress
from auditor.pipeline.reading import groups_of, not_replaced
from auditor.pipeline.redaction import Redaction, misplaced_logs_hidden
from auditor.pipeline.request import Request, Setup, prepare
from auditor.pipeline.scratch import room_explained, scratch_folder
from auditor.pipeline.tasks import CheckedPartition, claims_of_partition, judge_partition, screen_partition
from auditor.results.audit_result import AuditResult
from auditor.results.carried import LogChanges
from auditor.sessions.budget import Budget, release_memory
from auditor.sessions.input_files import InputFile
from auditor.sessions.partition import Partition, partitions_of
from auditor.sessions.row_store import RowStore


@contextmanager
def auditing(request: Request, progress: Progress = no_progress) -> Iterator[AuditResult]:
    """The files can be quoted until the block ends. If it ends well, the open sessions are saved."""
    with misplaced_logs_hidden(request):
        setup, saves = prepare(request), request.watch is None
    with scratch_folder(request.shared_folder) as scratch, open_carry(request.carry, saves) as carry_file:
        logs = find_logs(request.logs, scratch) if request.table is None else [as_log(request.table)]
        redaction = Redaction(setup, logs)
        with (
            room_explained(request.shared_folder),
            _executor(setup, scratch, progress) as executor,
            redaction.of_errors(),
        ):
            run = _Run(setup, executor, scratch, progress)
            # Each file: parse, convert, encode.
            files, store, resumed = run.resume(logs, carry_file) if carry_file else (*run.read(logs), None)
            options, budget = run.plan(files, store.events)
            logged = frozenset(setup.monitors.protocol.roles) - options.assumed.unlogged
            merging, closing = (resumed.merging, resumed.closing_rule(logged)) if resumed else (None, None)
            # Each partition: group, bind, screen.
            screen = partial(screen_partition, options, merging, closing, scratch)
            screened = run.each(screen, store.partitions(budget, executor.workers), options)
            # What may have lost lines is judged last, once the whole archive has shown where it lost any.
            evidence = LossEvidence(options.files, [it.starts for it in screened])
            checked = screened + run.judge(screened, options, budget, evidence, closing)
            result, still_open = _merge(setup, options, checked), _still_open(checked)
            changes = resumed.changes(logged) if resumed else LogChanges()
            if not _has_audited(request, result, changes, still_open):
                if resumed and changes.waiting and saves:
                    save_carry(resumed, result.files, evidence.starts, still_open)
                raise nothing_to_audit(setup, result.new_files, changes.waiting)
        yield redaction.of_result(
            replace(result, carried=carried(still_open, changes)) if resumed else result
        )
        if resumed and saves:
            save_carry(resumed, result.files, evidence.starts, still_open)


@contextmanager
def _executor(setup: Setup, scratch: Path, progress: Progress) -> Iterator[Executor]:
    if setup.request.scheduler is None:
        yield LocalExecutor(setup)
        return
    from auditor.pipeline.cluster import cluster

    progress("starting", 0, None)
    with cluster(setup.request.scheduler, setup, scratch) as executor:
        yield executor


@dataclass(frozen=True)
class _Run:
    setup: Setup
    executor: Executor
    scratch: Path
    progress: Progress

    def read(
        self, logs: Sequence[LogFile], carry: Carry | None = None
    ) -> tuple[Sequence[InputFile], RowStore]:
        store = RowStore(self.scratch, 0 if self.setup.request.scheduler else self.setup.budget.room)
        files = list(carry.files if carry else (InputFile(log.name, log.stream, log) for log in logs))
        for rows in carry.rows(self.setup.binder.selection) if carry else ():
            store.add(rows)
        with not_replaced(logs):
            for group in self.executor.read(groups_of(files), store, self.progress):
                for number, file in group.items():
                    files[number] = file
        return files, store

    def resume(
        self, logs: Sequence[LogFile], file: CarryFile
    ) -> tuple[Sequence[InputFile], RowStore, Resumed]:
        """Reads what is new in the logs, beside what the last run left."""
        with not_replaced(logs):
            first = load_carry(
                file, logs, self.scratch, self.setup.request.carry_for, self.setup.read_options
            )
            files, store = self.read(logs, first)
            if not (carry := first.revised(files)).reads_like(first):
                del store
                files, store = self.read(logs, carry)
        resumed = resume(carry, files)
        return resumed.files, store, resumed

    def plan(self, logged: Sequence[InputFile], rows: int) -> tuple[CheckOptions, Budget]:
        """What holds for every partition, given what the files showed and how many rows are stored."""
        setup, request = self.setup, self.setup.request
        files = [setup.binder.bind_counts(file) for file in logged]
        before, after = (sum(file.events.keys.total() for file in it) for it in (logged, files))
        events = rows + max(0, after - before)
        # A trace reader makes up roles for callers and callees that have no spans.
        made_up = {role for file in files for role in file.info.implied_unlogged}
        made_up &= setup.binder.selection.roles - {role for file in files for role in file.roles}
        assumed = replace(setup.assumed, unlogged=setup.assumed.unlogged | made_up)
        options = CheckOptions(assumed, files, events, request.keep_sessions, request.watch)
        return options, replace(setup.budget, growth=events / rows if rows else 1)

    def judge(
        self,
        screened: Sequence[CheckedPartition],
        options: CheckOptions,
        budget: Budget,
        evidence: LossEvidence,
        closing: ClosingRule | None,
    ) -> list[CheckedPartition]:
        """The sessions that screening deferred, and then the closed ones that it set apart."""
        split = partial(partitions_of, budget=budget, folder=self.scratch, at_least=self.executor.workers)
        deferred = split([piece for it in screened for piece in it.deferred])
        closed = split([piece for it in screened for piece in it.closed])
        claimants = deferred + closed if evidence.has_damaged_lines else []
        claims = self.each(partial(claims_of_partition, options, evidence), claimants, options)
        excused = excused_sessions(chain.from_iterable(claims))
        return [
            judged
            for rule, partitions in ((closing, deferred), (closing and closing.closing_all(), closed))
            for judged in self.each(
                partial(judge_partition, options, rule, evidence, excused), partitions, options
            )
        ]

    def each(self, task: Task[Value], partitions: Sequence[Partition], options: CheckOptions) -> list[Value]:
        if any(self.setup.budget.is_tight(it.cost) for it in partitions):
            release_memory()
            if options.compiled:
                self.progress("starting", 0, None)
                precompile()
        total = sum(it.events for it in partitions) if len(partitions) > 1 else None
        self.progress("replaying", 0, total)
        results: list[Value] = []
        for result in self.executor.map(task, partitions):
            results.append(result)
            self.progress("replaying", sum(it.events for it in partitions[: len(results)]), total)
        return results


def _merge(setup: Setup, options: CheckOptions, checked: Sequence[CheckedPartition]) -> AuditResult:
    files = list(options.files)
    for number, dropped in (item for it in checked for item in it.dropped.items()):
        files[number] = replace(files[number], info=files[number].info.with_dropped(dropped))
    results = [it.result for it in checked]
    return AuditResult(
        setup.monitors, options.assumed, files, results, mapping_warnings=setup.mapping.warnings
    )


def _has_audited(
    request: Request, result: AuditResult, changes: LogChanges, still_open: Sequence[OpenSessions]
) -> bool:
    """Carried sessions count only if some fall due, or if there is more to say about them."""
    sessions = sum(it.counts["sessions"] for it in result.partitions)
    has_news = any(file.events.keys for file in result.new_files) or changes.waiting
    return sessions > (0 if has_news or request.watch is not None else sum(it.sessions for it in still_open))


def _still_open(checked: Sequence[CheckedPartition]) -> list[OpenSessions]:
    return [it.still_open for it in checked if it.still_open]
