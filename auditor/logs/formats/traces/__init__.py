"""Read OTLP, Jaeger and Zipkin JSON as events: a trace is a session, and a service is a participant."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import BinaryIO

import pyarrow as pa

from auditor.errors import AuditorError, Position
from auditor.logs.events import Account
from auditor.logs.formats.traces.formats import is_trace, read_spans
from auditor.logs.formats.traces.matching import CLIENT, Matching, match_spans
from auditor.logs.formats.traces.ordering import in_order
from auditor.logs.formats.traces.spans import UNKNOWN, Span
from auditor.logs.formats.traces.table import event_table
from auditor.logs.formats.traces.tasks import Event, tasks_of

__all__ = ["is_trace", "read_traces"]

# Far above the limit for other logs, since a whole export is often one line.
LONGEST_LINE = 256 * 2**20
_CHUNK = 2**20


def read_traces(
    sources: Sequence[tuple[BinaryIO, str, Account]], fields: Collection[str] | None = None
) -> list[pa.Table]:
    """One table for each (stream, name, account). A trace may be spread over the files.

    Rows come in the order of their spans in the file, which `unit` numbers; `seq` is the order of replay.
    Attributes become columns: those named in `fields`, or else the most common ones.
    Every span that yields no row is counted as skipped.
    """
    spans = [
        read_spans(_content(stream, name), source, account)
        for source, (stream, name, account) in enumerate(sources)
    ]
    reported = [span for found in spans for span in found]
    matching = match_spans(reported)
    events: list[list[Event]] = [[] for _ in sources]
    for event in in_order(tasks_of(matching)):
        events[event.span.source].append(event)
    # One trace id may be written with and without its leading zeros.
    sessions = {it.reference.trace: it.trace_id for it in sorted(reported, key=lambda it: len(it.trace_id))}
    made_up = {CLIENT, UNKNOWN} - {event.span.service for found in events for event in found}
    for (_, _, account), its_spans, its_events in zip(sources, spans, events, strict=True):
        its_events.sort(key=lambda event: (event.span.unit, event.seq))
        account.skipped += len(its_spans) - len({event.span for event in its_events})
        account.implied_unlogged |= made_up & {event.peer for event in its_events}
    for source, orphans in _orphans(matching).items():
        sources[source][2].warnings.append(
            f"{len(orphans)} of its spans, the first at line {min(span.line for span in orphans)}, "
            "lack their parent span: if spans were lost or a file is missing, a peer may be misread "
            f"as {CLIENT} or {UNKNOWN}"
        )
    return [event_table(its_events, sessions, fields) for its_events in events]


def _content(stream: BinaryIO, name: str) -> str:
    content = bytearray()
    line_start = 0
    while chunk := stream.read(_CHUNK):
        content += chunk
        line_start = content.rfind(b"\n", -len(chunk)) + 1 or line_start
        if len(content) - line_start > LONGEST_LINE:
            raise AuditorError(
                f"a line of this trace file is longer than {LONGEST_LINE // 2**20} MiB",
                Position(name, content.count(b"\n") + 1),
                "export fewer traces at a time, or one batch a line",
            )
    return content.decode("utf-8-sig", "replace")


def _orphans(matching: Matching) -> dict[int, list[Span]]:
    """By file, the spans cut off from the rest of their trace. A lone root may have an untraced caller."""
    roots = [span for span in matching.spans if span not in matching.parents]
    origins = Counter(trace for trace, _ in {(span.reference.trace, span.parent) for span in roots})
    orphans: dict[int, list[Span]] = {}
    for span in roots:
        if span.parent and span.parent.span and origins[span.reference.trace] > 1:
            orphans.setdefault(span.source, []).append(span)
    return orphans
