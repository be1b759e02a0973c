"""The JSON report."""

import json
from typing import BinaryIO

import pyarrow as pa

from auditor.batch.results import Audit

SCHEMA = 1


def write_json(audit: Audit, out: BinaryIO) -> None:
    table = audit.findings.drop_columns("problem")
    table = table.set_column(table.column_names.index("time"), "time", table["time"].cast(pa.int64()))
    findings = [row | {"expected": row["expected"].splitlines()} for row in table.to_pylist()]
    out.write(json.dumps({"schema": SCHEMA, "summary": audit.summary, "findings": findings}).encode() + b"\n")
