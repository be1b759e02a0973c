"""Locks on files, which the system lifts however the process ends."""

import sys
from typing import BinaryIO


def try_lock(file: BinaryIO) -> bool:
    """Whether the lock was free. It is held until the file is closed."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
