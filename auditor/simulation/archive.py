"""Writes a simulated archive: one log for each role, and the list of the faults in them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from auditor.errors import AuditorError, Position
from auditor.outputs import atomic_write
from auditor.protocol.load import AnyProtocol
from auditor.simulation.faults import Fault
from auditor.simulation.sessions import DrawnSession, SessionGenerator, SimulationOptions
from auditor.simulation.tables import Delimited, Write, table_format
from auditor.simulation.timeline import Events, interleave, session_ids

# It holds CSV, but a glob such as *.csv should match only the logs.
FAULTS_FILE = "injected-faults.txt"
_ID_LENGTH = 32
# Windows allows no file of these names.
_PORTS = [f"{port}{number}" for port in ("com", "lpt") for number in range(10)]
_DEVICES = ["con", "prn", "aux", "nul", *_PORTS]


@dataclass(frozen=True)
class Archive:
    logs: list[Path]
    events: int
    other_files: list[str]
    """What else lies in the folder, and would be read by an audit of it."""


def write_archive(
    protocol: AnyProtocol, options: SimulationOptions, folder: Path, format_name: str
) -> Archive:
    sessions = SessionGenerator(protocol, options)
    if not sessions.variants.roles:
        raise AuditorError(
            "this protocol has no roles, so it has no logs", protocol.position, "add a message"
        )
    names = [f"{stem}.{format_name}" for stem in file_stems(sessions.variants.roles)]
    other_files = _prepare(folder, names)
    with ExitStack() as files:
        writer = _Writer(sessions, options, format_name)
        listing = files.enter_context(atomic_write(folder / FAULTS_FILE))
        for name in names:
            file = files.enter_context(atomic_write(folder / name))
            writer.add_log(name, files.enter_context(writer.format.open(file)))
        events = writer.write_logs()
        writer.list_faults(listing)
    return Archive([folder / name for name in names], events, other_files)


def file_stems(roles: Sequence[str]) -> list[str]:
    """A name for each role that any file system takes, and that differs from the others in more than case."""
    taken = {Path(FAULTS_FILE).stem, *_DEVICES}
    stems = []
    for role in roles:
        stem = plain = re.sub(r"[^A-Za-z0-9_]+", "-", role)[:80].strip("-") or "role"
        number = 1
        while stem.lower() in taken:
            number += 1
            stem = f"{plain}_{number}"
        taken.add(stem.lower())
        stems.append(stem)
    return stems


def _prepare(folder: Path, names: Sequence[str]) -> list[str]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        present = {path.name for path in folder.iterdir() if not path.name.startswith(".")}
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise AuditorError(
            f"cannot write into this folder: {cause}", Position(str(folder)), "give --out a new folder"
        ) from error
    # Real logs may well have these names. Only an earlier simulation may be replaced.
    if FAULTS_FILE not in present and (clashes := sorted(present.intersection(names))):
        raise AuditorError(
            "this file would be overwritten, and no simulation wrote it",
            Position(str(folder / clashes[0])),
            "give --out a new or empty folder",
        )
    return sorted(present - {FAULTS_FILE, *names})


@dataclass
class _Log:
    name: str
    write: Write
    clock_offset: int
    lines: int
    faulty_lines: dict[int, int] = field(default_factory=dict)
    """By session."""


class _Writer:
    def __init__(self, sessions: SessionGenerator, options: SimulationOptions, format_name: str) -> None:
        self.format = table_format(format_name, sessions.variants.has_payloads)
        self._sessions = sessions
        self._role_numbers = {role: number for number, role in enumerate(sessions.variants.roles)}
        self._rng = np.random.default_rng(Random(str(options.seed)).getrandbits(128))
        self._id_key = self._rng.integers(0, 2**64, 2, dtype=np.uint64)
        self._skew = options.skew_seconds * 1e6
        self._logs: list[_Log] = []
        self._faults: dict[int, Fault] = {}
        self._rendered = self.format.render([])
        self._role_of_code = np.empty(0, np.int32)

    def add_log(self, name: str, write: Write) -> None:
        """Call it for each role in turn."""
        clock_offset = int(self._skew * (self._rng.random() - 0.5))
        self._logs.append(_Log(name, write, clock_offset, self.format.header_lines))

    def write_logs(self) -> int:
        total = 0
        for events in interleave(self._noting_faults(self._sessions), self._rng):
            self._render_new_steps()
            roles = self._role_of_code[events["code"]]
            by_role = events.take(np.argsort(roles, kind="stable"))
            shares = np.split(by_role, np.cumsum(np.bincount(roles, minlength=len(self._logs)))[:-1])
            for log, share in zip(self._logs, shares, strict=True):
                if len(share):
                    self._append(log, share)
            total += len(events)
        return total

    def list_faults(self, file: BinaryIO) -> None:
        row = Delimited(has_payloads=False, delimiter=",").row
        file.write(row(["session", "fault", "role", "file", "line", "detail"]).encode())
        ids = session_ids(np.fromiter(self._faults, np.int32), self._id_key).decode()
        for index, (session, fault) in enumerate(self._faults.items()):
            log = self._logs[self._role_numbers[fault.role]]
            line = None if fault.step is None else str(log.faulty_lines[session])
            session_id = ids[index * _ID_LENGTH : (index + 1) * _ID_LENGTH]
            file.write(row([session_id, fault.kind, fault.role, log.name, line, fault.detail]).encode())

    def _noting_faults(self, sessions: Iterable[DrawnSession]) -> Iterator[DrawnSession]:
        for number, drawn in enumerate(sessions):
            if drawn.fault:
                self._faults[number] = drawn.fault
            yield drawn

    def _render_new_steps(self) -> None:
        if steps := self._sessions.catalog[len(self._rendered) :]:
            self._rendered = pa.concat_arrays([self._rendered, self.format.render(steps)])
            roles = np.array([self._role_numbers[step.role] for step in steps], np.int32)
            self._role_of_code = np.concatenate([self._role_of_code, roles])

    def _append(self, log: _Log, events: Events) -> None:
        digits = pa.py_buffer(session_ids(events["session"], self._id_key))
        ids = pa.Array.from_buffers(pa.binary(_ID_LENGTH), len(events), [None, digits]).cast(pa.string())
        log.write(pa.array(events["time"] + log.clock_offset), ids, self._rendered.take(events["code"]))
        rows = np.flatnonzero(events["faulty"])
        log.faulty_lines.update(
            zip(events["session"][rows].tolist(), (log.lines + 1 + rows).tolist(), strict=True)
        )
        log.lines += len(events)
