"""Runs the command in this process, for transcript tests."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from auditor.cli.main import run

_TERMINAL_SETTINGS = ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE")


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


def auditor(*arguments, stdin="", encoding="utf-8", columns=80):
    """Run `auditor ARGUMENTS` as if piped. A crash raises, so that it cannot pass for a refusal."""
    given = io.TextIOWrapper(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin), "utf-8")
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2))
    environment = {name: value for name, value in os.environ.items() if name not in _TERMINAL_SETTINGS}
    environment |= {"COLUMNS": str(columns), "AUDITOR_TRACEBACK": "1"}
    with (
        patch.dict(os.environ, environment, clear=True),
        patch.object(sys, "stdin", given),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        status = run([str(argument) for argument in arguments])
    return Outcome(status, *(stream.buffer.getvalue().decode(encoding) for stream in (out, err)))
