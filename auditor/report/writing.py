"""Fills the files that an audit was asked for."""

from auditor.explanation.explain import Explainer
from auditor.report.data import findings, junit, metrics
from auditor.report.files.destinations import ReportFiles
from auditor.report.html import document as html
from auditor.results.allowances import Allowances
from auditor.results.audit_result import AuditResult


def write_files(files: ReportFiles, audit: AuditResult, explainer: Explainer, allowances: Allowances) -> None:
    for kind, path in files.paths.items():
        with files.open(kind) as file:
            if kind == "findings":
                write = findings.write_csv if path.suffix.lower() == ".csv" else findings.write_parquet
                write(audit, file)
            elif kind == "html":
                file.write(html.page(audit, explainer.examples, allowances).encode())
            elif kind == "metrics":
                file.write(metrics.of_audit(audit, allowances, path).encode(errors="replace"))
            else:
                file.write(junit.of_audit(audit, explainer.examples, allowances).encode())
