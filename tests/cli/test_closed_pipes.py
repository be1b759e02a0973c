"""A reader that leaves early changes neither the exit status nor any file."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import auditor
from tests.support.reports import PING, WRONG_LABEL, write_inputs

pytestmark = pytest.mark.usefixtures("scratch_folder")

ATM = "sample_logs/atm/protocol.gt"


def unread(*arguments, streams=("stdout",)):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing) as pipe:
        pipes = {"stderr": subprocess.PIPE} | dict.fromkeys(streams, pipe)
        done = subprocess.run([sys.executable, "-m", "auditor", *arguments], **pipes)
    return done.returncode, done.stderr


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--help"], 0),
        (["check", ATM], 0),
        (["show", ATM, "--format", "json"], 0),
        (["simulate", ATM, "--out", "trial", "--sessions", "2"], 0),
        (["events", "sample_logs/atm/good"], 0),
        (["audit", ATM, "sample_logs/atm/good", "--html", "/dev/stdout"], 0),
        (["audit", ATM, "sample_logs/atm/broken", "--format", "json"], 1),
        (["explain", ATM, "sample_logs/atm/broken", "--session", "0412", "--steps"], 1),
    ],
)
def test_it_is_no_error(arguments, status):
    assert unread(*arguments) == (status, b"")


def test_an_error_that_nobody_reads_is_still_one():
    assert unread("check", "absent.gt", streams=("stdout", "stderr"))[0] == 2


def test_the_files_are_written_and_the_run_can_be_repeated():
    inputs = "audit", *write_inputs(PING, {"1": WRONG_LABEL}), "--carry", "state", "--carry-for", "0"
    assert unread(*inputs, "--format", "json", "--metrics", "r.prom", streams=("stdout", "stderr"))[0] == 1
    assert 'auditor_exit_status{audit="r"} 1\n' in Path("r.prom").read_text()
    assert Path("state").exists()
    assert "violation[wrong-label]" in auditor(*inputs).stdout
