"""Output files, which appear whole or not at all, and pipes, whose readers may leave early.

A file is written as a draft beside it, which its writer keeps locked. So a draft that is not locked was left
by a process that was killed, and whoever next writes in that folder removes it.
"""

import errno
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from auditor.errors import AuditorError, Position
from auditor.locks import try_lock

_DRAFT = re.compile(r"\.(?P<target>.*)\.(?P<mark>auditor-)?[0-9a-f]{12}\.tmp", re.DOTALL)
_NAME_KEPT = 48
# On NFS a process is granted a lock that it holds already.
_own_drafts: set[str] = set()


@contextmanager
def atomic_write(path: str | os.PathLike[str], mode: int | None = None) -> Iterator[BinaryIO]:
    """Write beside `path`, and rename over it once the block has finished. It keeps its permissions."""
    target = Path(path)
    with _explained(target):
        if is_stream(target):
            with io.BufferedWriter(_Stream(target)) as stream:
                yield stream
            return
        target = Path(os.path.realpath(target))
        with _draft_of(target) as (draft, locked):
            if target.exists() or mode is not None:
                draft.chmod((mode or target.stat().st_mode) & 0o777)
            # A writer may close the file that it is given, which must not lift the lock.
            with open(locked.fileno(), "wb", closefd=False) as file:
                yield file
            os.fsync(locked.fileno())
            if sys.platform == "win32":  # It renames no open file.
                locked.close()
            draft.replace(target)


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now a path that `atomic_write` would refuse after the work is done."""
    target = Path(path)
    with _explained(target):
        if target.is_dir():
            raise AuditorError("cannot write this file: it is a folder", Position(str(target)), "name a file")
        if not is_stream(target):
            with _draft_of(Path(os.path.realpath(target))):
                pass


def is_stream(path: Path) -> bool:
    """A device or a pipe must be written to, not replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def outliving_its_reader(stream: TextIO | None) -> TextIO:
    """Standard output or error, which drops what is written once it has been closed at the other end."""
    if stream is None:
        return open(os.devnull, "w")
    if sys.platform == "win32" and stream.isatty():  # Its console is not written to as a file.
        return stream
    buffer = io.BufferedWriter(_Stream(stream.fileno()))
    by_line = bool(stream.line_buffering or getattr(stream, "write_through", False))
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=by_line)


class _Stream(io.FileIO):
    """A reader that leaves, as `head` does, is no error. Any other error is raised once."""

    def __init__(self, file: Path | int) -> None:
        super().__init__(file, "w", closefd=isinstance(file, Path))
        self._is_terminal, self._has_failed = self.isatty(), False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self._has_failed else super().write(data)
        except OSError as error:
            self._has_failed = True
            if isinstance(error, ConnectionError) or (self._is_terminal and error.errno == errno.EIO):
                return len(data)
            raise


@contextmanager
def _draft_of(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    _remove_abandoned_drafts(target)
    while True:
        draft = target.with_name(f".{target.name[:_NAME_KEPT]}.auditor-{os.urandom(6).hex()}.tmp")
        _own_drafts.add(draft.name)
        try:
            with draft.open("xb") as file:
                # Another process may take it for abandoned before it is locked.
                if _lock_if_possible(file) and draft.exists():
                    yield draft, file
                    return
        finally:
            _own_drafts.discard(draft.name)
            with suppress(OSError):
                draft.unlink()


def _lock_if_possible(file: BinaryIO) -> bool:
    try:
        return try_lock(file)
    except OSError:  # Where locks do not work, no draft is ever taken for abandoned.
        return True


def _remove_abandoned_drafts(target: Path) -> None:
    """Version 1.0 put no mark in their names, so of those only the target's own are surely drafts."""
    with suppress(OSError):
        for name in set(os.listdir(target.parent)) - _own_drafts:
            found, draft = _DRAFT.fullmatch(name), os.path.join(target.parent, name)
            if found and (found["mark"] or found["target"] == target.name) and os.path.isfile(draft):
                with suppress(OSError), open(draft, "r+b") as file:
                    if try_lock(file):
                        os.unlink(draft)


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise AuditorError(
            f"cannot write this file: {error.strerror or error}",
            Position(str(target)),
            "choose a folder that exists, is writable and has room",
        ) from error
