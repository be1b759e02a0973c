import io
import sys

import pytest

from auditor.report import progress
from tests.support.archives import wait_until


class Stream(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal


@pytest.fixture(autouse=True)
def _a_capable_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for setting in ("TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(setting, raising=False)


def test_slow_work_is_shown_and_then_erased(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Stream(is_terminal=True))
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    with progress.shown_progress() as note:
        note("replaying", 1500, 3000)
        wait_until(lambda: "1,500 of 3,000 events" in terminal.getvalue())
    assert terminal.getvalue().endswith("\x1b[2K")


@pytest.mark.parametrize(("is_terminal", "delay"), [(True, 1000), (False, 0)])
def test_quick_or_piped_work_shows_nothing(monkeypatch, is_terminal, delay):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys, "stderr", stream := Stream(is_terminal))
    monkeypatch.setattr(progress, "DELAY_SECONDS", delay)
    with progress.shown_progress() as note:
        note("reading", 1, None)
    assert stream.getvalue() == ""
