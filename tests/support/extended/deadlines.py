"""Whether a run that fits the lines misses a deadline. Times are taken to be exact."""

from tests.support.extended.unfolding import MARKS


def is_late(run, lines, last_times):
    return any(
        _never_came(run, it, lines[it.role], last_times.get(it.role))
        if it.line is None
        else _is_past(it, lines[it.role][: it.line], lines[it.role][it.line].time)
        for it in run.events
        if it.deadline and not it.abandoned
    )


def _never_came(run, event, lines, last_time):
    at = next(at for at, it in enumerate(run.events) if it is event)
    own = [it for it in run.events if it.role == event.role and it is not event]
    missing = [it for it in own if it.line is None and at not in it.before]
    since = event.deadline.since
    # The time has not begun to run while the line that it runs from may still come.
    has_begun = not any(it.action not in MARKS and since in (None, it.label) for it in missing)
    return event.action != "recv" and has_begun and _is_past(event, lines, last_time)


def _is_past(event, earlier_lines, time):
    since = event.deadline.since
    if since is None and event.action == "recv":
        return False
    starts = [it.time for it in earlier_lines if since in (None, it.label)]
    if not starts or None in (time, starts[-1]):
        return False
    return time - starts[-1] > event.deadline.milliseconds / 1000
