"""What the next run must know of the files that this one has read."""

from collections.abc import Collection, Sequence

from auditor.carry.recognition import Sighting
from auditor.carry.state import Origin, Seen, State
from auditor.checking.loss_evidence import earliest_openings
from auditor.results.audit_result import AuditResult
from auditor.sessions.input_files import InputFile, split_place

_MOST_OLDER_FILES = 10_000


def origins(audit: AuditResult, with_open_rows: Collection[int]) -> dict[int, Origin]:
    """By number, the sources that the verdict on an open session or a new one may depend on."""
    sources, openings = audit.sources, _openings(audit)
    oldest = max((sources[number].age for number in with_open_rows), default=0)
    live = {it.stream for number, it in enumerate(sources) if number in with_open_rows or not it.carried}
    return {
        number: Origin(
            source.name,
            source.stream,
            source.age,
            sorted(source.roles),
            source.account.newest_first,
            source.account.damaged_lines,
            openings.get(number, {}),
            copied=number in with_open_rows and source.account.format == "trace",
        )
        for number, source in enumerate(sources)
        if number in with_open_rows
        or (not source.carried and not source.account.left_out)
        or (source.account.damaged_lines and source.age <= oldest)
        or (number in openings and source.stream in live)
    }


def files_seen(
    sources: Sequence[InputFile], sightings: Sequence[Sighting], before: State
) -> tuple[list[Seen], list[Seen]]:
    """This run's files, and the latest of those that only earlier runs had."""
    own = [_seen(source, it) for source, it in zip(sources, sightings, strict=True) if it.head_bytes]
    again = {it.earlier for it in sightings}
    older = [it for it in (*before.last_files, *before.older_files) if it.last_event and it not in again]
    return own, older[:_MOST_OLDER_FILES]


def _seen(source: InputFile, sighting: Sighting) -> Seen:
    earlier = sighting.earlier or Seen("", 0, "", timed=False, last_event=0, last_damage=0)
    return Seen(
        source.stream,
        sighting.head_bytes,
        sighting.head_sha256,
        earlier.timed or bool(source.extent.times),
        max(earlier.last_event, source.extent.last_line),
        max([earlier.last_damage, *source.account.damaged_lines[-1:]]),
    )


def _openings(audit: AuditResult) -> dict[int, dict[str, int]]:
    roles = audit.monitors.protocol.roles
    found: dict[int, dict[str, int]] = {}
    for log, place in sorted(earliest_openings([part.openings for part in audit.parts]).items()):
        source, line = split_place(place)
        found.setdefault(source, {})[roles[log % len(roles)]] = line
    return found
