"""How many of each problem's findings a later run may still change."""

import numpy as np
import pyarrow.compute as pc

from auditor.arrays import Mask, as_numpy
from auditor.results.audit_result import AuditResult


def provisional_counts(audit: AuditResult) -> list[int]:
    return _by_problem(audit, as_numpy(audit.findings["provisional"]) if audit.carried else None)


def open_counts(audit: AuditResult) -> list[int]:
    """Of the provisional findings, those that the exit status leaves out."""
    return _by_problem(audit, _merely_open(audit) if audit.carried else None)


def _by_problem(audit: AuditResult, chosen: Mask | None) -> list[int]:
    numbers = np.empty(0, int) if chosen is None else as_numpy(audit.findings["problem"])[chosen]
    counts: list[int] = np.bincount(numbers, minlength=len(audit.problems)).tolist()
    return counts


def _merely_open(audit: AuditResult) -> Mask:
    """The findings that the exit status leaves out: sessions that are incomplete only so far."""
    findings = audit.findings
    if not audit.carried or not len(findings):
        return np.zeros(len(findings), bool)
    incomplete = np.array([problem.finding.verdict == "incomplete" for problem in audit.problems])
    overdue = as_numpy(pc.is_in(findings["session"], audit.carried.overdue))
    is_open: Mask = as_numpy(findings["provisional"]) & ~overdue & incomplete[as_numpy(findings["problem"])]
    return is_open
