"""The temporary folder of an audit, which outlives it only after a kill, and then only until the next."""

import errno
import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from auditor.errors import AuditorError, Position
from auditor.locks import try_lock

_PREFIX = "auditor-"
# A lock need not reach across machines, so each clears only its own folders.
_MARKER = f"in-use-on-{platform.node()}"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def scratch_folder(parent: str | None = None) -> Iterator[Path]:
    """A new folder in `parent`, or else in the system's place for them."""
    try:
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent)).absolute()
    except OSError as error:
        raise _unusable(error, parent) from error
    try:
        with _claimed(folder, parent):
            _remove_abandoned(folder.parent)
            yield folder
    finally:
        _remove(folder)


@contextmanager
def room_explained(parent: str | None) -> Iterator[None]:
    """For work that writes nowhere but in the scratch folder."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise _unusable(error, parent) from error


@contextmanager
def _claimed(folder: Path, parent: str | None) -> Iterator[None]:
    with room_explained(parent):
        marker = (folder / "new").open("xb")
    with marker:
        with suppress(OSError):  # Where locks do not work, the folder is never taken for abandoned.
            if try_lock(marker):
                os.rename(marker.name, folder / _MARKER)
        yield


def _remove_abandoned(parent: Path) -> None:
    with suppress(OSError):
        for folder in parent.glob(f"{_PREFIX}*"):
            with suppress(OSError), (folder / _MARKER).open("r+b") as marker:
                if not folder.is_symlink() and try_lock(marker):
                    _remove(folder)


def _remove(folder: Path) -> None:
    """The marker goes last, so that a kill meanwhile leaves a folder that the next run still knows."""
    with suppress(OSError):
        for entry in list(os.scandir(folder)):
            if entry.is_dir(follow_symlinks=False):
                shutil.rmtree(entry, ignore_errors=True)
            elif entry.name != _MARKER:
                os.unlink(entry)
    shutil.rmtree(folder, ignore_errors=True)


def _unusable(error: OSError, parent: str | None) -> AuditorError:
    place = parent or tempfile.tempdir or os.environ.get("TMPDIR")
    return AuditorError(
        f"cannot write temporary files: {os.strerror(error.errno) if error.errno else error}",
        Position(place) if place else None,
        f"{'give --shared-folder' if parent else 'set TMPDIR to'} a folder that is writable and has room",
    )
