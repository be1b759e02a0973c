"""What a failed guard saw."""

import json
from collections.abc import Sequence

from auditor.explanation.model import Arrow, Operand
from auditor.explanation.places import Lines
from auditor.protocol.expressions import Count
from auditor.protocol.types import Message
from auditor.replay.semantics.guards import Memory
from auditor.replay.semantics.session import LineRef


def guard_operands(
    message: Message, ref: LineRef, memory: Memory, arrows: Sequence[Arrow], lines: Lines
) -> list[Operand]:
    """`ref` is the line that tried to send `message`."""
    reads = [it for it in arrows if it.fate == "read" and it.receiver == ref.role]
    operands = []
    for read, seen in memory.guard_values(message, lines.case.session.line(ref).payload, ref).items():
        value: str | None = json.dumps(seen.value, ensure_ascii=False)
        if isinstance(read, Count):
            name, places = f"count({read.label})", [it.read for it in reads if it.label == read.label]
            places.sort(key=lambda it: (it.file, it.line) if it else ("", 0))
        else:
            name, places, value = read.name, [lines.place(seen.source)], None if lines.redact else value
        operands.append(Operand(name, value, tuple(filter(None, places))))
    return operands
