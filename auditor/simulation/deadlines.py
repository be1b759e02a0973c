"""Which lines of a run a deadline ties together, and how fast the run must go to meet them all."""

from collections.abc import Iterator

from auditor.protocol.types import Deadline
from auditor.simulation.walk import Run


def timed_spans(run: Run) -> Iterator[tuple[int, int, Deadline]]:
    """The places of two lines of one role, and the deadline that bounds the time between them."""
    latest: dict[tuple[str, str | None], int] = {}
    for place, step in enumerate(run):
        deadline = step.message.deadline if step.message else None
        if deadline and (deadline.since is not None or step.line.action != "recv"):
            start = latest.get((step.role, deadline.since))
            if start is not None:
                yield start, place, deadline
        latest[step.role, None] = latest[step.role, step.line.label] = place


def longest_gap(run: Run) -> int | None:
    """The microseconds that may pass between any two steps. None if no deadline applies."""
    return min((it.limit // 1000 // (end - start) for start, end, it in timed_spans(run)), default=None)
