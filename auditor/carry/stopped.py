"""The logs that gave events once, and give none now."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from auditor.carry.stored.state import LogActivity
from auditor.results.carried import StoppedLog
from auditor.sessions.input_files import InputFile

RUNS_FORGIVEN = 1
"""One run with nothing new may be a retry."""


def activity(
    earlier: Sequence[LogActivity], given: Collection[str], new: Sequence[InputFile], advance: int | None
) -> list[LogActivity]:
    """After a run in which the streams `given` had the events of the files `new`."""
    grown: dict[str, set[str]] = {}
    for file in new:
        if file.events.keys:
            grown.setdefault(file.stream, set()).update(key.role for key in file.events.keys)
    known = {it.stream for it in earlier}
    writing = {role for roles in grown.values() for role in roles}
    in_new_logs = {role for stream, roles in grown.items() if stream not in known for role in roles}
    silent = [
        replace(it, silent_runs=it.silent_runs + 1, silent_for=it.silent_for + (advance or 0))
        for it in earlier
        # A log that another has taken over from has not stopped.
        if it.stream not in grown
        and not (in_new_logs if it.stream in given else writing).issuperset(it.roles)
    ]
    return [*silent, *(LogActivity(stream, sorted(roles), 0, 0) for stream, roles in grown.items())]


def stopped_logs(
    logs: Sequence[LogActivity], new: Sequence[InputFile], logged: Collection[str], quiet: int | None
) -> Iterator[StoppedLog]:
    """A role may have nothing to do. Its silence fails the run only if others go on talking to it."""
    keys = {key for file in new for key in file.events.keys}
    missed = {key.peer for key in keys} - {key.role for key in keys}
    for log in sorted(logs, key=lambda it: it.stream):
        if log.silent_runs and (roles := [role for role in log.roles if role in logged]):
            is_long = log.silent_runs > RUNS_FORGIVEN and (quiet is None or log.silent_for > quiet)
            yield StoppedLog(log.stream, roles, log.silent_runs, is_long and not missed.isdisjoint(roles))
