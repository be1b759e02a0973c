"""An audit from beginning to end. `auditing` shows the stages in order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from auditor.carry.file import open_carry
from auditor.carry.loading import Carry, load_carry
from auditor.carry.open_sessions import OpenSessions
from auditor.carry.saving import carried, save_carry
from auditor.checking.loss_evidence import LossEvidence
from auditor.checking.precompile import precompile
from auditor.checking.replaying import CheckOptions
from auditor.logs.files.discovery import LogFile, find_logs
from auditor.logs.formats.columnar import as_log
from auditor.pipeline.empty_input import nothing_to_audit
from auditor.pipeline.executor import Executor, LocalExecutor, Progress, no_progress
from auditor.pipeline.reading import groups_of, not_replaced
from auditor.pipeline.request import Request, Setup, prepare
from auditor.pipeline.scratch import room_explained, scratch_folder
from auditor.pipeline.tasks import Checked, judge_partition, screen_partition
from auditor.results.audit_result import AuditResult
from auditor.sessions.budget import release_memory
from auditor.sessions.grouping import COMPILE_FROM
from auditor.sessions.input_files import InputFile
from auditor.sessions.partition import Partition, partitions_of
from auditor.sessions.row_store import RowStore


@contextmanager
def auditing(request: Request, progress: Progress = no_progress) -> Iterator[AuditResult]:
    """The files can be quoted until the block ends. If it ends well, the open sessions are saved."""
    setup, saves = prepare(request), request.watch is None
    with scratch_folder(request.shared_folder) as scratch, open_carry(request.carry, saves) as carry_file:
        with room_explained(request.shared_folder):
            logs = find_logs(request.logs, scratch) if request.table is None else [as_log(request.table)]
            with _executor(setup, scratch, progress) as executor:
                # Files to rows: parse, convert and encode.
                carry = load_carry(carry_file, logs, scratch) if carry_file else None
                logged, store = _read(setup, logs, carry, executor, scratch, progress)
                options, growth = _check_options(setup, logged, store.events)
                closing = (
                    carry.closing_rule(setup.monitors, options, request.carry_for, scratch) if carry else None
                )
                # Rows to verdicts: partition, and then group, bind and screen each partition.
                budget, at_least = replace(setup.budget, growth=growth), max(1, executor.workers)
                partitions = store.partitions(budget, at_least)
                _make_room(setup, options, partitions, progress)
                screening = executor.map(partial(screen_partition, options, closing, scratch), partitions)
                screened = _awaited(screening, partitions, progress)
                # What may have lost lines is judged once the whole archive has shown where.
                evidence = LossEvidence(options.files, [it.starts for it in screened])
                deferred = partitions_of(
                    [it for done in screened for it in done.deferred], budget, scratch, at_least
                )
                judging = executor.map(partial(judge_partition, options, closing, evidence), deferred)
                checked = [*screened, *_awaited(judging, deferred, progress)]
        result, still_open = _merge(setup, options, checked)
        yield result
        if carry and saves:
            save_carry(carry, result.files, evidence.starts, still_open)


@contextmanager
def _executor(setup: Setup, scratch: Path, progress: Progress) -> Iterator[Executor]:
    if setup.request.scheduler is None:
        yield LocalExecutor(setup)
        return
    from auditor.pipeline.cluster import cluster

    progress("starting", 0, None)
    with cluster(setup.request.scheduler, setup, scratch) as executor:
        yield executor


def _read(
    setup: Setup,
    logs: Sequence[LogFile],
    carry: Carry | None,
    executor: Executor,
    scratch: Path,
    progress: Progress,
) -> tuple[list[InputFile], RowStore]:
    store = RowStore(scratch, setup.budget.room if setup.request.scheduler is None else 0)
    files = dict(enumerate(carry.files if carry else (InputFile(log.name, log.stream, log) for log in logs)))
    for rows in carry.rows(setup.binder.selection) if carry else ():
        store.add(rows)
    with not_replaced(logs):
        for group in executor.read(groups_of(list(files.values())), store, progress):
            files |= group
    read = list(files.values())
    return carry.with_streams_joined(read) if carry else read, store


def _check_options(setup: Setup, logged: Sequence[InputFile], rows: int) -> tuple[CheckOptions, float]:
    """Also how many events each of the stored `rows` will be, on average, once it is bound."""
    files = [setup.binder.bind_counts(file) for file in logged]
    events = rows + sum(
        new.events.keys.total() - old.events.keys.total() for old, new in zip(logged, files, strict=True)
    )
    # A trace reader makes up roles for callers and callees that have no spans.
    made_up = {role for file in files for role in file.info.implied_unlogged}
    made_up &= setup.binder.selection.roles - {role for file in files for role in file.roles}
    assumed, request = replace(setup.assumed, unlogged=setup.assumed.unlogged | made_up), setup.request
    options = CheckOptions(assumed, files, events >= COMPILE_FROM, request.keep_sessions, request.watch)
    return options, max(1, events / max(1, rows))


def _make_room(
    setup: Setup, options: CheckOptions, partitions: Sequence[Partition], progress: Progress
) -> None:
    if setup.budget.is_tight(max((it.cost for it in partitions), default=0)):
        release_memory()
        if options.compiled:
            progress("starting", 0, None)
            precompile()


def _awaited(work: Iterator[Checked], partitions: Sequence[Partition], progress: Progress) -> list[Checked]:
    done, total, results = 0, sum(it.events for it in partitions), []
    for partition in partitions:
        progress("replaying", done, total if len(partitions) > 1 else None)
        results.append(next(work))
        done += partition.events
    return results + list(work)


def _merge(
    setup: Setup, options: CheckOptions, checked: Sequence[Checked]
) -> tuple[AuditResult, list[OpenSessions]]:
    files = [
        replace(
            file, info=file.info.with_dropped([it for done in checked for it in done.dropped.get(number, ())])
        )
        for number, file in enumerate(options.files)
    ]
    result = AuditResult(setup.monitors, options.assumed, files, [it.result for it in checked])
    request, still_open = setup.request, [it.still_open for it in checked if it.still_open]
    idle = not any(file.events.keys for file in result.new_files)
    none_due = sum(it.sessions for it in still_open) == (
        sessions := sum(it.result.counts["sessions"] for it in checked)
    )
    if not sessions or (idle and none_due and request.watch is None):
        raise nothing_to_audit(setup, result.new_files)
    if request.carry:
        result = replace(result, carried=carried(still_open, idle and request.carry_for > 0))
    return result, still_open
