"""Audits a table of events with the replay that the test chooses."""

from unittest.mock import patch

import numpy as np

from auditor.checking.bind import Binder
from auditor.checking.partition_result import result_of
from auditor.checking.replaying import KERNEL_FROM_EVENTS, CheckOptions, replay_sessions
from auditor.results.audit_result import AuditResult
from auditor.sessions import grouping
from auditor.sessions.encoding import encode
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import Rows


def audited(monitors, events, assumed, compiled):
    """With no sign of loss, so that the kernel decides all that it can."""
    binder, options = (
        Binder(monitors, assumed),
        CheckOptions(assumed, [InputFile("log", "log")], compiled * KERNEL_FROM_EVENTS),
    )
    rows = Rows.from_tables([encode(events, 0, binder.selection).rows])
    with patch.object(grouping, "COMPILE_FROM", 1 if compiled else len(rows) + 1):
        bound = binder.bind(grouping.group(rows, options.files), options.files)
    verdicts = replay_sessions(bound, options, {}, np.zeros(len(bound.sessions), bool))
    return AuditResult(monitors, assumed, options.files, [result_of(bound.sessions, verdicts, {}, options)])
