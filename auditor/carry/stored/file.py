"""The carry file: a zip of the state after the last run, and of the one before it, to repeat that run."""

import json
import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Literal
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import pyarrow as pa

from auditor.carry.stored.events import read_events
from auditor.carry.stored.links import read_links
from auditor.carry.stored.manifest import VERSION, state_from_json, state_to_json
from auditor.carry.stored.old_ids import with_restored_ids
from auditor.carry.stored.state import State
from auditor.errors import AuditorError, Position
from auditor.locks import try_lock
from auditor.outputs import atomic_write, require_writable

EVENTS, LINKS = "events.arrows", "links.arrows"

When = Literal["before", "after"]

_FORMAT = "auditor-carry"
_MANIFEST = "carry.json"
_UNREADABLE = (BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError, OSError)


class CarryFile:
    """Stays as it was when it was opened. One that does not exist yet holds nothing."""

    def __init__(self, path: str, archive: ZipFile | None) -> None:
        self.path, self._archive = path, archive
        self.states: dict[When, State] = {"before": State(), "after": State()}
        if archive:
            with _checked(path):
                self._read_manifest(archive)

    def _read_manifest(self, archive: ZipFile) -> None:
        manifest = json.loads(archive.read(_MANIFEST))
        if manifest["format"] != _FORMAT:
            raise ValueError("another format")
        if manifest["version"] > VERSION:
            raise AuditorError(
                f"this carry file has version {manifest['version']}, and this auditor reads up to {VERSION}",
                Position(self.path),
                "upgrade auditor",
            )
        if archive.testzip():
            raise BadZipFile
        self.states = {when: state_from_json(manifest[when], manifest["version"]) for when in self.states}

    def events(self, when: When) -> Iterator[pa.Table]:
        stored = partial(self._stored_events, when)
        return with_restored_ids(stored) if self.states[when].is_of_version_1 else stored()

    def _stored_events(self, when: When) -> Iterator[pa.Table]:
        if self._archive and (sources := len(self.states[when].sources)):
            with _checked(self.path), self._archive.open(f"{when}/{EVENTS}") as stream:
                yield from read_events(stream, sources)

    def links(self, when: When) -> Iterator[pa.Table]:
        """Only a run whose mapping has keys leaves any."""
        if self._archive and f"{when}/{LINKS}" in self._archive.namelist():
            with _checked(self.path), self._archive.open(f"{when}/{LINKS}") as stream:
                yield from read_links(stream, len(self.states[when].sources))

    def extract(self, when: When, name: str, target: Path) -> None:
        assert self._archive
        with _checked(self.path):
            stream = self._archive.open(f"{when}/{name}")
        with stream, target.open("wb") as file:
            shutil.copyfileobj(stream, file)

    @contextmanager
    def replaced(self, basis: When, after: State) -> Iterator["Draft"]:
        """The state `basis` becomes the one before. The block adds the files of the one after."""
        states = {"before": state_to_json(self.states[basis]), "after": state_to_json(after)}
        with atomic_write(self.path) as file, ZipFile(file, "w") as archive:
            with _new_member(archive, _MANIFEST) as manifest:
                manifest.write(json.dumps({"format": _FORMAT, "version": VERSION, **states}).encode())
            if old := self._archive:
                for when, _, name in (member.partition("/") for member in old.namelist()):
                    if when == basis:
                        with (
                            old.open(f"{when}/{name}") as kept,
                            _new_member(archive, f"before/{name}") as out,
                        ):
                            shutil.copyfileobj(kept, out)
            yield Draft(archive)


class Draft:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive

    def add(self, name: str) -> IO[bytes]:
        return _new_member(self._archive, f"after/{name}")


@contextmanager
def open_carry(path: str | None, to_replace: bool) -> Iterator[CarryFile | None]:
    if path is None:
        yield None
        return
    with ExitStack() as stack:
        if os.path.exists(path) and not os.path.isfile(path):
            raise AuditorError("this is not a regular file", Position(path), "give --carry a file's name")
        if to_replace:
            require_writable(path)
            stack.enter_context(_locked(path))
        try:
            file = stack.enter_context(open(path, "rb"))
        except OSError as error:
            if not (to_replace and isinstance(error, FileNotFoundError)):
                raise AuditorError(f"cannot read this carry file: {error.strerror}", Position(path)) from None
            archive = None
        else:
            with _checked(path):
                archive = stack.enter_context(ZipFile(file))
        yield CarryFile(path, archive)


def copy_name(source: int) -> str:
    return f"source-{source}"


def waiting_name(last_file: int) -> str:
    return f"waiting-{last_file}"


def lock_of(path: str) -> Path:
    target = Path(path).resolve()
    return target.with_name(f".{target.name}.lock")


@contextmanager
def _locked(path: str) -> Iterator[None]:
    """The lock is on a file of its own, since the carry file is replaced."""
    lock = lock_of(path)
    with lock.open("ab") as file:
        if not (try_lock(file) and _is_still(file, lock)):
            raise AuditorError(
                "another audit is using this carry file",
                Position(path),
                "wait for it to end, or give each job its own file",
            )
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


def _is_still(file: IO[bytes], path: Path) -> bool:
    """The last holder removes the lock's file, perhaps just after we opened it."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _new_member(archive: ZipFile, name: str) -> IO[bytes]:
    member = ZipInfo(name)  # It has no date, so the same state gives the same bytes.
    member.compress_type = ZIP_STORED if name.endswith((EVENTS, LINKS)) else ZIP_DEFLATED
    return archive.open(member, "w", force_zip64=True)


@contextmanager
def _checked(path: str) -> Iterator[None]:
    try:
        yield
    except _UNREADABLE as error:
        raise AuditorError(
            "this is not a carry file, or it is damaged",
            Position(path),
            "restore it, or name a new file: the sessions that were open are then judged without their start",
        ) from error
