"""Output files, which appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from auditor.errors import AuditorError, Position


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside `path`, and rename over it once the block has finished."""
    target = Path(path)
    with _explained(target):
        if _is_stream(target):
            with target.open("wb") as stream:
                yield stream
            return
        target = target.resolve()
        draft = _draft_of(target)
        try:
            with draft.open("xb") as file:
                if target.exists():
                    draft.chmod(target.stat().st_mode & 0o777)
                yield file
                if not file.closed:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now a path that `atomic_write` would refuse after the work is done."""
    target = Path(path)
    if target.is_dir():
        raise AuditorError("cannot write this file: it is a folder", Position(str(target)), "name a file")
    if not _is_stream(target):
        with _explained(target):
            draft = _draft_of(target.resolve())
            draft.touch(exist_ok=False)
            draft.unlink()


def _is_stream(target: Path) -> bool:
    """A device or a pipe must be written to, not replaced."""
    return target.exists() and not target.is_file()


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:64]}.{secrets.token_hex(6)}.tmp")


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
