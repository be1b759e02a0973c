"""Audits a table of events with the replay that the test chooses."""

from auditor.checking.bind import Binder
from auditor.checking.screen import Brief, audit_part
from auditor.results.audit_result import AuditResult
from auditor.sessions.encoding import encode
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import Rows


def audited(monitors, events, assumed, compiled):
    source = InputFile("log", "log")
    rows = Rows.from_tables([encode(events, 0, Binder(monitors, assumed), source.tally)])
    brief = Brief(assumed, [source], compiled, openings={})
    return AuditResult(monitors, assumed, [source], [audit_part(monitors, rows, brief)])
