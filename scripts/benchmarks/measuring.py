"""Whole processes, timed side by side."""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

_VERDICTS = 0, 1, 3
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.peak_bytes / 1e6:,.0f} MB"


def side_by_side(commands, repeats):
    """For each command, its best time and highest peak. They take turns, so that a busy spell hits all.

    A turn is two runs. A virtual machine is slow to hand out memory that was not in use just before, which
    would count against whichever command needs more.
    """
    costs = [[] for _ in commands]
    for _ in range(repeats):
        for command, own in zip(commands, costs, strict=True):
            own += [_cost(command), _cost(command)]
    return [Cost(min(it.seconds for it in own), max(it.peak_bytes for it in own)) for own in costs]


def rejected_sessions(command):
    with tempfile.TemporaryFile("w+") as out:
        _cost(command, out)
        out.seek(0)
        return (
            {it["session"] for it in json.load(out)["findings"]}
            if _is_audit(command)
            else set(out.read().split())
        )


def _cost(command, out=subprocess.DEVNULL):
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (_VERDICTS if _is_audit(command) else (0,)):
            errors.seek(0)
            sys.exit(f"this failed: {' '.join(map(str, command))}\n{errors.read()}")
    return Cost(seconds, usage.ru_maxrss * _RSS_UNIT)


def _is_audit(command):
    return command[1] == "audit"
