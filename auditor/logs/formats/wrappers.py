"""What syslog, container runtimes and journald put around a program's own lines."""

import json
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.logs.dropped import damaged
from auditor.logs.field_names import Sample
from auditor.logs.files.content import AS_WINDOWS_1252
from auditor.logs.formats.records import Batches
from auditor.logs.mapping.config import Rule

WRAPPED_FIELDS = ("log", "MESSAGE")
"""Where Docker and journald keep the program's line."""
LEFT_OUT_BY_JOURNALCTL = "journalctl wrote null in place of a long field: export the journal with --all"

_ISO_TIME = r"\d{4}-\d\d-\d\dT[\d:.,]+(?:Z|[+-][\d:]+)?"
_SYSLOG_TIME = r"[A-Z][a-z]{2} [ \d]\d \d\d:[\d:.]+"
TIME_IN_PREFIX = f"{_ISO_TIME}|{_SYSLOG_TIME}"
_PREFIXES = [
    rf"(?:<\d+>)?(?:{TIME_IN_PREFIX}) \S+ [^\s:]+: (?:@cee: ?)?",  # syslog
    r"<\d+>1 (?:\S+ ){5}(?:-|(?:\[[^\]]*\])+) ",  # syslog, as in RFC 5424
    rf"{_ISO_TIME} std(?:out|err) F(?::\S*)? ",  # CRI
    rf"(?:[\w.-]+ +\| |\[pod/\S+\] )?{_ISO_TIME} ",  # docker logs --timestamps
    r"[\w.-]+ +\| |\[pod/\S+\] ",  # docker compose logs, kubectl logs --prefix
]
PREFIX = f"^(?:{'|'.join(_PREFIXES)})"


def without_prefixes(lines: pa.Array, before: str = "") -> pa.Array:
    """`before` is a pattern for what must follow a prefix."""
    return pc.replace_substring_regex(lines, f"{PREFIX}({before})", r"\1")


def is_journal(sample: Sample) -> bool:
    return any(name in sample for name in ("__REALTIME_TIMESTAMP", "__CURSOR", "SYSLOG_IDENTIFIER"))


def journal_as_text(batches: Batches, fields: Collection[str], rules: Collection[Rule]) -> Batches:
    """journalctl writes a field as a list of its bytes if it is not plain text, as a list of its values if
    it is repeated, and as null if it is long."""
    used = {name if name.rpartition(".")[2].isdigit() else name.partition(".")[0] for name in fields}
    is_no_string = rf'"(?:{"|".join(map(re.escape, sorted(used)))})"\s*:\s*[\[n]'
    for batch in batches:
        if not isinstance(batch, tuple):
            yield batch
            continue
        numbers, lines = batch
        is_lost, rewritten = np.zeros(len(lines), bool), {}
        for row in map(int, np.flatnonzero(arrays.matching(lines, is_no_string))):
            try:
                record = json.loads(lines[row].as_py(), strict=False)
                record |= {name: _text(name, record[name]) for name in used & record.keys()}
            except (ValueError, RecursionError, TypeError):
                continue  # The parser will name the fault.
            lost = {name for name in used & record.keys() if record[name] is None}
            is_lost[row] = bool(lost) and _may_be_event(record, lost, rules)
            rewritten[row] = json.dumps(record) + "\n"
        yield damaged(numbers[is_lost], LEFT_OUT_BY_JOURNALCTL)
        if not is_lost.all():
            yield numbers[~is_lost], arrays.kept(arrays.replaced(lines, rewritten), ~is_lost)


def _text(name: str, value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if all(isinstance(it, int) for it in value):
        return bytes(value).decode("utf-8", AS_WINDOWS_1252)
    values = list(dict.fromkeys(_text(name, it) for it in value))
    if None in values:
        return None
    return "\n".join(values) if name in WRAPPED_FIELDS else values[0]


def _may_be_event(record: dict[str, Any], lost: set[str], rules: Collection[Rule]) -> bool:
    """The fields that are left may show that the line is another unit's."""
    for rule in rules:
        tests = {name: it for name, it in rule.when.items() if name in record.keys() - lost}
        if all(it.search_one(str(record[name])) is not None for name, it in tests.items()):
            if not rule.skip:
                return True
            if len(tests) == len(rule.when):
                return False
    return False
