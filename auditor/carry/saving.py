"""What a run leaves in the carry file."""

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from auditor.arrays import concatenated
from auditor.carry.events import join_events
from auditor.carry.file import EVENTS, copy_name
from auditor.carry.loading import Carry
from auditor.carry.open_sessions import OpenSessions
from auditor.carry.recognition import FileMatch
from auditor.carry.state import KnownFile, State, StoredFile
from auditor.checking.loss_evidence import LogStarts
from auditor.logs.files import content
from auditor.results.audit_result import Carried
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import file_of, line_of

_MOST_OLDER_FILES = 10_000


def carried(still_open: Sequence[OpenSessions], idle: bool) -> Carried:
    provisional = concatenated([it.provisional for it in still_open])
    overdue = concatenated([it.overdue for it in still_open])
    return Carried(sum(it.sessions for it in still_open), provisional, overdue, idle)


def save_carry(
    carry: Carry, files: Sequence[InputFile], starts: LogStarts, still_open: Sequence[OpenSessions]
) -> None:
    kept = _stored_files(files, starts, {number for it in still_open for number in it.files})
    new = zip((file for file in files if not file.age), carry.matches, strict=True)
    again = {it.earlier for it in carry.matches}
    older = [it for it in carry.state.known_files if it.last_event and it not in again]
    last = [_known_file(file, match) for file, match in new if match.head_bytes]
    after = State(carry.clock(files), list(kept.values()), last, older[:_MOST_OLDER_FILES])
    new_numbers = np.cumsum([number in kept for number in range(len(files))]) - 1
    with carry.file.replaced(carry.basis, after) as draft:
        with draft.add(EVENTS) as out:
            join_events([it.events for it in still_open], new_numbers, out)
        for number, stored in kept.items():
            if stored.copied and (log := files[number].log):
                with draft.add(copy_name(new_numbers[number])) as out, suppress(content.CutShortError):
                    out.writelines(content.decompressed(log, 2**20))


def _stored_files(
    files: Sequence[InputFile], starts: LogStarts, with_open_rows: Collection[int]
) -> dict[int, StoredFile]:
    """By number, the files that the verdict on an open session or a new one may depend on."""
    starts_by_file: dict[int, dict[str, int]] = {}
    for (_, role), place in sorted(starts.items()):
        starts_by_file.setdefault(file_of(place), {})[role] = line_of(place)
    oldest = max((files[number].age for number in with_open_rows), default=0)
    live = {it.stream for number, it in enumerate(files) if number in with_open_rows or not it.age}
    return {
        number: StoredFile(
            file.name,
            file.stream,
            file.age,
            sorted(file.roles),
            file.info.newest_first,
            file.info.order.value,
            file.info.damaged_lines,
            [line for it in file.info.dropped if it.is_unbounded for line in it.lines],
            starts_by_file.get(number, {}),
            copied=number in with_open_rows and file.info.format == "trace",
        )
        for number, file in enumerate(files)
        if number in with_open_rows
        or (not file.age and not file.info.left_out)
        or (file.info.damage and file.age <= oldest)
        or (number in starts_by_file and file.stream in live)
    }


def _known_file(file: InputFile, match: FileMatch) -> KnownFile:
    earlier = match.earlier or KnownFile("", 0, "", timed=False, last_event=0, last_damage=0)
    return KnownFile(
        file.stream,
        match.head_bytes,
        match.head_sha256,
        earlier.timed or bool(file.events.times),
        max(earlier.last_event, file.events.last_line),
        max([earlier.last_damage, *file.info.damaged_lines[-1:]]),
    )
