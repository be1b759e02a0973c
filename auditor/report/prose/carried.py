"""What `--carry` keeps for the next run, and how the logs have changed since the last, in sentences."""

from collections.abc import Iterator

from auditor.phrases import capped, counted
from auditor.report.prose.facts import Fact
from auditor.report.words import roles_listed
from auditor.results.audit_result import AuditResult
from auditor.results.carried import LogChanges

NO_NEW_EVENTS = "the logs held no new events"
STOPPED = "a role's log has stopped growing"

_MOST_ITEMS = 6


def facts(audit: AuditResult) -> list[Fact]:
    if not audit.carried:
        return []
    logs, provisional = (
        audit.carried.logs,
        counted(audit.summary["provisional_findings"], "provisional finding"),
    )
    kept = f"{counted(audit.carried.sessions, 'session')} kept for the next run, with {provisional}"
    waiting = (
        f"{file}:{line} may be half written, and waits for the next run" for file, line in logs.waiting
    )
    rewritten = (
        f"{file} has changed since it was read, so the logs were read again" for file in logs.rewritten
    )
    return [
        Fact(
            "carried",
            [kept, *capped(waiting, _MOST_ITEMS), *capped(rewritten, _MOST_ITEMS)],
        ),
        Fact("stopped", [*nothing_new(logs), *capped(stopped(logs), _MOST_ITEMS)]),
    ]


def nothing_new(logs: LogChanges) -> list[str]:
    if not (logs.idle_runs or logs.is_repeat or logs.idle):
        return []
    text = NO_NEW_EVENTS + (f", for {logs.idle_runs:,} runs in a row" if logs.idle_runs > 1 else "")
    text += "; they are the same logs as in the last run, which was done again" if logs.is_repeat else ""
    return [text + ("; the next such run will fail" if logs.idle_runs and not logs.idle else "")]


def stopped(logs: LogChanges) -> Iterator[str]:
    for log, roles, runs, fails in logs.stopped:
        text = f"{log} ({roles_listed(roles)}) has had no new event for {counted(runs, 'run')}"
        yield text + (", though other roles still exchange messages with it" if fails else "")
