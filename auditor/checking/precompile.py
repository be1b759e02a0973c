"""Compiling the kernel before it is needed."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from auditor.arrays import texts
from auditor.checking.bind import EventKey
from auditor.checking.screen import Brief, audit_part
from auditor.monitors.synthesis import synthesize
from auditor.protocol.load import parse_protocol
from auditor.replay.semantics.session import LoggingAssumptions
from auditor.sessions.input_files import InputFile
from auditor.sessions.rows import Rows

_PYTHON = f"{sys.version_info.major}{sys.version_info.minor}"


def precompile() -> None:
    """In a process of its own, since Numba never gives back the memory that compiling takes.

    If there is no cache to write to, or the attempt fails, the kernel is compiled where it is used.
    """
    if _kernel().stats.cache_path and not _is_cached():
        subprocess.run([sys.executable, "-P", "-m", __name__], capture_output=True, check=False)


def _kernel() -> Any:
    from auditor.checking.kernel.compiled.sessions import replay_sessions

    return replay_sessions


def _is_cached() -> bool:
    cache = _kernel().stats.cache_path
    return bool(cache) and any(Path(cache).glob(f"*{_kernel().__qualname__}*py{_PYTHON}*.nbc"))


def _audit_one_line() -> None:
    one = np.zeros(1, np.int32)
    keys = [EventKey("a", "send", "b", "hello")]
    rows = Rows(texts(["1"]), one, keys, one, one.astype(np.int64), texts([]), None, None, None, None)
    monitors = synthesize(parse_protocol("a -> b : hello . end"))
    audit_part(monitors, rows, Brief(LoggingAssumptions(), [InputFile("log", "log")], compiled=True))


if __name__ == "__main__":
    _audit_one_line()
