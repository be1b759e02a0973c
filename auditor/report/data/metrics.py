"""Gauges in Prometheus's text format. Their labels come from the protocol, and never from a log."""

from collections import Counter
from collections.abc import Mapping, Sequence

from auditor.batch.allowances import Allowances, exit_status
from auditor.batch.results import Audit
from auditor.explanation.inputs import logging_of_roles
from auditor.status import Status

BEGINNING = "# HELP auditor_"

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})

_Values = tuple[str, ...]


def of_audit(audit: Audit, allowances: Allowances) -> str:
    summary, protocol = audit.summary, audit.monitors.protocol.name
    findings = Counter[_Values]()
    for it in audit.problems:
        findings[it.finding.kind, it.finding.blamed or "", it.finding.waiting_on or ""] += it.sessions
    verdicts: dict[_Values, int] = {(it,): summary[it] for it in ("conforming", "incomplete", "violation")}
    lines: dict[_Values, int] = {(it,): summary[f"{it}_lines"] for it in ("skipped", "ignored", "damaged")}
    missing = list(logging_of_roles(audit).values()).count("missing")
    gauges: list[tuple[str, str, list[str], Mapping[_Values, int]]] = [
        ("sessions", "Sessions by verdict.", ["verdict"], verdicts),
        ("findings", "Sessions that do not conform.", ["kind", "blamed", "waiting_on"], findings),
        ("events", "Events audited.", [], {(): summary["events"]}),
        ("lines_left_out", "Lines that were not audited.", ["reason"], lines),
        ("roles_missing", "Roles that should have a log and have no line.", [], {(): missing}),
        ("unchecked_guards", "Guards whose values were not logged.", [], {(): summary["unchecked_guards"]}),
    ]
    if audit.carried:
        gauges += [
            ("carried_sessions", "Sessions kept for the next run.", [], {(): summary["carried_sessions"]}),
            (
                "provisional_findings",
                "Findings that may yet change.",
                [],
                {(): summary["provisional_findings"]},
            ),
        ]
    return _exit_status(exit_status(audit, allowances)) + "".join(
        _gauge(name, text, ["protocol", *labels], {(protocol, *key): n for key, n in samples.items()})
        for name, text, labels, samples in gauges
    )


def of_error() -> str:
    return _exit_status(Status.COULD_NOT_AUDIT)


def _exit_status(status: int) -> str:
    """With no label, so that it is one series even when the protocol could not be read."""
    return _gauge("exit_status", "0 passed, 1 violation, 2 could not audit, 3 incomplete.", [], {(): status})


def _gauge(name: str, description: str, labels: Sequence[str], samples: Mapping[_Values, int]) -> str:
    lines = [f"{BEGINNING}{name} {description}", f"# TYPE auditor_{name} gauge"]
    for values, number in samples.items():
        pairs = ",".join(
            f'{label}="{it.translate(_ESCAPES)}"' for label, it in zip(labels, values, strict=True)
        )
        lines.append(f"auditor_{name}{f'{{{pairs}}}' if pairs else ''} {number:d}")
    return "\n".join(lines) + "\n"
