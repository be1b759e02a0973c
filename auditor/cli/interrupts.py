"""Ctrl-C, SIGTERM and SIGHUP unwind the command, but wait while it marks its files as not passed."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class Interrupts:
    def __init__(self) -> None:
        self.received = False
        self._is_allowed = self._is_waiting = False

    def catch(self) -> None:
        """A signal that the caller chose to ignore, as nohup does, stays ignored."""
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._receive)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Only in this block does a signal raise KeyboardInterrupt, also one that came earlier."""
        try:
            self._is_allowed = True
            if self._is_waiting:
                self._is_waiting = False
                raise KeyboardInterrupt
            yield
        finally:
            self._is_allowed = False

    def _receive(self, number: int, frame: FrameType | None) -> None:
        self.received = True
        if self._is_allowed:
            raise KeyboardInterrupt
        self._is_waiting = True
