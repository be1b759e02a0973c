"""Gauges in Prometheus's text format. Their labels come from the protocol, and never from a log."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from auditor.results.allowances import Allowances, exit_status
from auditor.results.audit_result import AuditResult
from auditor.results.inputs import logging_of_roles
from auditor.status import Status

BEGINNING = "# HELP auditor_"

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})

_Values = tuple[str, ...]


class _Gauge(NamedTuple):
    name: str
    description: str
    labels: Sequence[str]
    samples: Mapping[_Values, int]

    def text(self, **shared_labels: str) -> str:
        lines = [f"{BEGINNING}{self.name} {self.description}", f"# TYPE auditor_{self.name} gauge"]
        for values, number in self.samples.items():
            labels = shared_labels | dict(zip(self.labels, values, strict=True))
            pairs = ",".join(f'{label}="{value.translate(_ESCAPES)}"' for label, value in labels.items())
            selector = "{" + pairs + "}" if pairs else ""
            lines.append(f"auditor_{self.name}{selector} {number:d}")
        return "\n".join(lines) + "\n"


def of_audit(audit: AuditResult, allowances: Allowances) -> str:
    summary, protocol = audit.summary, audit.monitors.protocol.name
    findings = Counter[_Values]()
    for it in audit.problems:
        findings[it.finding.kind, it.finding.blamed or "", it.finding.waiting_on or ""] += it.sessions
    verdicts: dict[_Values, int] = {(it,): summary[it] for it in ("conforming", "incomplete", "violation")}
    lines: dict[_Values, int] = {(it,): summary[f"{it}_lines"] for it in ("skipped", "ignored", "damaged")}
    missing = list(logging_of_roles(audit).values()).count("missing")
    gauges = [
        _Gauge("sessions", "Sessions by verdict.", ["verdict"], verdicts),
        _Gauge("findings", "Sessions that do not conform.", ["kind", "blamed", "waiting_on"], findings),
        _single("events", "Events audited.", summary["events"]),
        _Gauge("lines_left_out", "Lines that were not audited.", ["reason"], lines),
        _single("roles_missing", "Roles that should have a log and have no line.", missing),
        _single("unchecked_guards", "Guards whose values were not logged.", summary["unchecked_guards"]),
    ]
    if audit.carried:
        gauges += [
            _single("carried_sessions", "Sessions kept for the next run.", summary["carried_sessions"]),
            _single("provisional_findings", "Findings that may yet change.", summary["provisional_findings"]),
        ]
    return _exit_status(exit_status(audit, allowances)) + "".join(it.text(protocol=protocol) for it in gauges)


def of_error() -> str:
    return _exit_status(Status.COULD_NOT_AUDIT)


def _exit_status(status: int) -> str:
    """With no label, so that it is one series even when the protocol could not be read."""
    return _single("exit_status", "0 passed, 1 violation, 2 could not audit, 3 incomplete.", status).text()


def _single(name: str, description: str, value: int) -> _Gauge:
    return _Gauge(name, description, [], {(): value})
