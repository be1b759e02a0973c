"""The exit status of an audit, and what `--allow` forgives."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

from auditor.replay.diagnosis.findings import INCOMPLETE, VIOLATIONS
from auditor.results.audit_result import AuditResult
from auditor.results.provisional import open_counts
from auditor.status import Status

FORGIVABLE = ("incomplete", "damaged", *INCOMPLETE, *VIOLATIONS)

Allowances = Mapping[str, Fraction]
"""For each of FORGIVABLE that is allowed, up to which share of the sessions or lines."""


def shares(audit: AuditResult) -> dict[str, Fraction]:
    """The share of the sessions with each kind of finding, and that of the lines which are damaged."""
    sessions: Counter[str] = Counter()
    excused = open_counts(audit)
    for number, problem in enumerate(audit.problems):
        sessions[problem.finding.kind] += problem.sessions - excused[number]
    found = {kind: Fraction(count, audit.summary["sessions"]) for kind, count in (+sessions).items()}
    if damaged := audit.summary["damaged_lines"]:
        lines = sum(source.account.lines for source in audit.sources if not source.carried)
        found["damaged"] = Fraction(damaged, max(lines, damaged))
    return found


def unforgiven(found: Mapping[str, Fraction], allowances: Allowances) -> set[str]:
    """`incomplete` covers the incomplete sessions that no allowance for their own kind forgives."""
    left = {what for what, share in found.items() if share > allowances.get(what, 0)}
    if sum(found[kind] for kind in left.intersection(INCOMPLETE)) <= allowances.get("incomplete", 0):
        left -= set(INCOMPLETE)
    return left


def exit_status(audit: AuditResult, allowances: Allowances) -> Status:
    left = unforgiven(shares(audit), allowances)
    if left.intersection(VIOLATIONS):
        return Status.VIOLATION
    return Status.INCOMPLETE if left or (audit.carried and audit.carried.idle) else Status.CONFORMING
