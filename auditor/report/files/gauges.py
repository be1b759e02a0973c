"""Prometheus's text format, for a folder that several audits write into.

node_exporter refuses a series that is in two files, or a metric whose help differs between them. Only the
name of the file always tells two audits apart, even before a protocol is read.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from auditor.report.files.signatures import METRICS

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})

LabelValues = tuple[str, ...]


class Gauge(NamedTuple):
    name: str
    description: str
    labels: Sequence[str]
    samples: Mapping[LabelValues, int]

    def text(self, file: Path, **shared_labels: str) -> str:
        lines = [f"{METRICS}{self.name} {self.description}", f"# TYPE auditor_{self.name} gauge"]
        for values, number in self.samples.items():
            labels = shared_labels | dict(zip(self.labels, values, strict=True)) | {"audit": _name_of(file)}
            pairs = ",".join(f'{label}="{value.translate(_ESCAPES)}"' for label, value in labels.items())
            lines.append(f"auditor_{self.name}{{{pairs}}} {number:d}")
        return "\n".join(lines) + "\n"


def single(name: str, description: str, value: int) -> Gauge:
    return Gauge(name, description, [], {(): value})


def status_gauge(status: int) -> Gauge:
    """It gets no `protocol`, so that it is one series even when the protocol could not be read."""
    return single("exit_status", "0 passed, 1 violation, 2 could not audit, 3 incomplete.", status)


def _name_of(file: Path) -> str:
    """A job may write `orders.prom.123` and rename it, and is the same job each time."""
    name = re.sub(r"(.*)\.prom(\..*)?$", r"\1", file.name)
    return name.encode(errors="backslashreplace").decode()
