"""What the page, the JUnit file and the metrics say while an audit runs, and after it has failed."""

import time
from html import escape
from pathlib import Path

from auditor.errors import AuditorError
from auditor.report.files import gauges, signatures
from auditor.status import Status

_RUNNING = "the audit has not finished: it is still running, or it was killed"
_PAGE = """
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>No verdict</title>
<style>
:root {{ color-scheme: light dark; }}
body {{ max-width: 72rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; }}
pre {{ border-left: 4px solid #d9362b; padding: 1rem; white-space: pre-wrap; overflow-wrap: anywhere; }}
</style>
</head>
<body>
<h1>No verdict</h1>
<p>{sentence}</p>
<pre>{details}</pre>
</body>
</html>
"""
_JUNIT = """ tests="1" failures="0" errors="1">
  <testsuite name="auditor" tests="1" failures="0" errors="1" skipped="0">
    <testcase classname="auditor" name="the audit ran">
      <error message="{message}">{details}</error>
    </testcase>
  </testsuite>
</testsuites>
"""


def text(kind: str, path: Path, error: AuditorError | None) -> str:
    """With no error, for an audit that is running."""
    if kind == "metrics":
        # Status 2 would set off the alert for a failed audit during every run.
        since = gauges.single("running_since_seconds", "When an unfinished audit began.", int(time.time()))
        return (gauges.status_gauge(Status.COULD_NOT_AUDIT) if error else since).text(path)
    lines = [escape(line) for line in _lines(error)] if error else [_RUNNING]
    if kind == "junit":
        return signatures.JUNIT + _JUNIT.format(message=lines[0], details="\n".join(lines))
    now = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime())
    sentence = f"The audit failed at {now}, with exit status 2." if error else f"The audit began at {now}."
    return signatures.HTML + _PAGE.format(sentence=sentence, details="\n".join(lines))


def _lines(error: AuditorError) -> list[str]:
    from auditor.report.console import printable  # It imports Rich, which start-up must not wait for.

    place = f"\n  --> {error.position}" if error.position else ""
    fix = f"\n  fix: {error.fix}" if error.fix else ""
    return [printable(line) for line in (error.message + place + fix).split("\n")]
