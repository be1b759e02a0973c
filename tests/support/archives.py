"""Simulated archives, and audits of them in this process or in one of their own."""

import json
import os
import subprocess
import sys
import time

from auditor.sessions.budget import Budget
from tests.support.command import auditor
from tests.support.paths import SAMPLES

LOGIN = SAMPLES / "authorization" / "protocol.gt"


def simulate(folder, sessions, *options, protocol=LOGIN):
    outcome = auditor("simulate", protocol, "--out", folder, "--sessions", sessions, *options)
    assert outcome.status == 0, outcome.stderr
    (folder / "injected-faults.txt").unlink()
    return folder


def audit(*arguments, protocol=LOGIN):
    return auditor("audit", protocol, *arguments, "--format", "json")


def report(*arguments, protocol=LOGIN):
    """The JSON report, with the exit status as one more field."""
    outcome = audit(*arguments, protocol=protocol)
    assert outcome.status != 2, outcome.stderr
    return json.loads(outcome.stdout) | {"status": outcome.status}


def shrink_memory(monkeypatch, room):
    """Makes a small archive too large for memory."""
    monkeypatch.setattr(Budget, "room", room)
    monkeypatch.setattr(Budget, "readers", 3)
    monkeypatch.setattr(Budget, "chunk_bytes", 4096)


def start_audit(*arguments, temporary, protocol=LOGIN, **options):
    command = [sys.executable, "-m", "auditor", "audit", protocol, *arguments, "--format", "json"]
    temporary.mkdir(exist_ok=True)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {"TMPDIR": str(temporary)}
    return subprocess.Popen(list(map(str, command)), env=environment, text=True, **pipes | options)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
