"""Joins the events of logs with no protocol, and notes for `auditor events` what the keys did."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.errors import Position
from auditor.logs.dropped import DroppedLines, merged, skipped
from auditor.logs.events import KEY, FileInfo, key_columns
from auditor.logs.files.discovery import LogFile
from auditor.logs.mapping.config import Joining
from auditor.sessions.budget import DEFAULT_LIMIT, Budget
from auditor.sessions.input_files import InputFile
from auditor.sessions.joins.blocks import BlockStore, records_of
from auditor.sessions.joins.correlate import SessionCounts, correlate
from auditor.sessions.joins.joined import Joined, SessionKey, merged_keys
from auditor.sessions.rows import place_of

_SESSIONS_SHOWN = 5

Item = tuple[int, pa.Table | FileInfo]


@dataclass(frozen=True)
class JoinSurvey:
    sessions: SessionCounts
    lines_by_key: Counter[str]
    first_sessions: dict[str, list[SessionKey]]
    strays: list[tuple[LogFile, DroppedLines]]
    """The lines that joined nothing. Unless they are skipped, they are audited all the same."""
    warnings: Sequence[tuple[str, Position]]


def joined_logs(
    items: Iterable[Item], logs: Sequence[LogFile], joining: Joining, folder: Path
) -> Iterator[Item | JoinSurvey]:
    """What `read_logs` gave, with each event's session, and with the infos last but for the survey."""
    store, files = BlockStore(folder), [InputFile(it.name, it.stream, it) for it in logs]
    for number, item in items:
        if isinstance(item, FileInfo):
            files[number] = InputFile(logs[number].name, logs[number].stream, info=item)
        else:
            places = place_of(number, arrays.as_numpy(item["line"]))
            store.add(item.append_column("place", arrays.from_numpy(places)))
    correlation = correlate(store.slices(), files, joining, Budget(DEFAULT_LIMIT), folder)
    infos, strays = [it.info for it in files], [list[DroppedLines]() for _ in files]
    lines_by_key, firsts = Counter[str](), dict[str, list[SessionKey]]()
    for joined in correlation.blocks():
        if len(events := joined.events()):
            yield joined.file, events.drop_columns("place")
        infos[joined.file] = infos[joined.file].with_dropped(joined.dropped())
        strays[joined.file].append(skipped(joined.stray_lines()))
        lines_by_key += _lines_by_key(joined)
        for name in joined.first_sessions(_SESSIONS_SHOWN):
            if len(firsts) < _SESSIONS_SHOWN:
                firsts.setdefault(name, [])
        firsts = {name: merged_keys(keys + joined.keys_of(name)) for name, keys in firsts.items()}
    yield from enumerate(infos)
    found = [(log, it) for log, own in zip(logs, strays, strict=True) for it in merged(own)]
    yield JoinSurvey(correlation.sessions, lines_by_key, firsts, found, correlation.warnings)


def _lines_by_key(joined: Joined) -> Counter[str]:
    is_first = np.diff(records_of(joined.block), prepend=-1) != 0
    has_key = {it.removeprefix(KEY): arrays.present(joined.block[it]) for it in key_columns(joined.block)}
    return Counter({key: int((rows & is_first).sum()) for key, rows in has_key.items()})
