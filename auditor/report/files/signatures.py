"""How each file that an audit writes begins, so that the next audit can tell it from an input."""

import os
from contextlib import suppress
from pathlib import Path

HTML = "<!doctype html>\n<!-- auditor -->"
XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
JUNIT = XML_DECLARATION + '<testsuites name="auditor"'
METRICS = "# HELP auditor_"

_FINDINGS_CSV = b'"session","verdict","kind","blamed","waiting_on",'
_PARQUET = b"PAR1"
_SAMPLE_BYTES = 2**16


def is_report(path: Path) -> bool:
    """A page, a JUnit file or metrics."""
    return _ends_of(path)[0].startswith(tuple(it.encode() for it in (HTML, JUNIT, METRICS)))


def is_findings_table(path: Path) -> bool:
    """Parquet names its columns at the end."""
    head, tail = _ends_of(path)
    if head.startswith(_PARQUET):
        return all(column in tail for column in (b"verdict", b"blamed", b"waiting_on"))
    return head.startswith(_FINDINGS_CSV)


def _ends_of(path: Path) -> tuple[bytes, bytes]:
    with suppress(OSError):
        if os.path.isfile(path):
            with path.open("rb") as file:
                head = file.read(_SAMPLE_BYTES)
                file.seek(max(0, path.stat().st_size - _SAMPLE_BYTES))
                return head, file.read(_SAMPLE_BYTES)
    return b"", b""
