"""An audit from beginning to end. `auditing` shows the stages in order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

from auditor.carry.file import open_carry
from auditor.carry.loading import Carry, load_carry
from auditor.carry.open_sessions import OpenSessions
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
from auditor.sessions.budget import Budget, release_memory
from auditor.sessions.grouping import COMPILE_FROM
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
            carry = load_carry(carry_file, logs, scratch) if carry_file else None
            # Each file: parse, convert, encode.
            files, store = run.read(logs, carry)
            options, budget = run.plan(files, store.events)
            closing = carry.closing_rule(setup.monitors, options, request.carry_for) if carry else None
            partitions = store.partitions(budget, executor.workers)
            # Each partition: group, bind, screen.
            screened = run.each(partial(screen_partition, options, closing, scratch), partitions, options)
            # What may have lost lines is judged last, once the whole archive has shown where it lost any.
            evidence = LossEvidence(options.files, [it.starts for it in screened])
            spilled = [piece for it in screened for piece in it.deferred]
            deferred = partitions_of(spilled, budget, scratch, executor.workers)
            claimants = deferred if evidence.has_damaged_lines else []
            claims = run.each(partial(claims_of_partition, options, evidence), claimants, options)
            excused = excused_sessions(chain.from_iterable(claims))
            judged = run.each(
                partial(judge_partition, options, closing, evidence, excused), deferred, options
            )
            result = _merge(setup, options, screened + judged)
        yield redaction.of_result(result)
        if carry and saves:
            save_carry(carry, result.files, evidence.starts, _still_open(screened + judged))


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

    def read(self, logs: Sequence[LogFile], carry: Carry | None) -> tuple[list[InputFile], RowStore]:
        store = RowStore(self.scratch, 0 if self.setup.request.scheduler else self.setup.budget.room)
        files = list(carry.files if carry else (InputFile(log.name, log.stream, log) for log in logs))
        for rows in carry.rows(self.setup.binder.selection) if carry else ():
            store.add(rows)
        with not_replaced(logs):
            for group in self.executor.read(groups_of(files), store, self.progress):
                for number, file in group.items():
                    files[number] = file
        return carry.with_streams_joined(files) if carry else files, store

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
        options = CheckOptions(assumed, files, events >= COMPILE_FROM, request.keep_sessions, request.watch)
        return options, replace(setup.budget, growth=events / rows if rows else 1)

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
    result = AuditResult(
        setup.monitors, options.assumed, files, results, mapping_warnings=setup.mapping.warnings
    )
    request, still_open = setup.request, _still_open(checked)
    sessions = sum(it.result.counts["sessions"] for it in checked)
    idle = not any(file.events.keys for file in result.new_files)
    if not sessions or (idle and request.watch is None and sessions == sum(it.sessions for it in still_open)):
        raise nothing_to_audit(setup, result.new_files)
    if request.carry:
        return replace(result, carried=carried(still_open, idle and request.carry_for > 0))
    return result


def _still_open(checked: Sequence[CheckedPartition]) -> list[OpenSessions]:
    return [it.still_open for it in checked if it.still_open]
