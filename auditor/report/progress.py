"""Progress on a terminal, for work that has gone on for a second."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DELAY_SECONDS = 1.0
_REFRESH_SECONDS = 0.1


class _Display(threading.Thread):
    """Draws in a thread of its own, so that one long step still shows that time passes."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.finished = threading.Event()
        self._latest: tuple[str, int, int | None] = ("reading", 0, None)

    def note(self, stage: str, done: int, total: int | None) -> None:
        self._latest = stage, done, total

    def run(self) -> None:
        if self.finished.wait(DELAY_SECONDS):
            return
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        from auditor.report.console import console

        bar = Progress(
            TextColumn("{task.description:<9}"),
            BarColumn(bar_width=24),
            TimeElapsedColumn(),
            TextColumn("{task.fields[count]}"),
            console=console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        task = bar.add_task("", total=None, count="")
        with bar:
            while not self.finished.is_set():
                stage, done, total = self._latest
                count = _count(done, total)
                bar.update(task, description=stage, total=total, completed=done, count=count, refresh=True)
                self.finished.wait(_REFRESH_SECONDS)


def _count(done: int, total: int | None) -> str:
    if total:
        return f"{done:,} of {total:,} events"
    return f"{done:,} events" if done else ""


@contextmanager
def shown_progress() -> Iterator[Callable[[str, int, int | None], None]]:
    """A callback for the stage and its events. What it showed is gone when the block ends."""
    display = _Display()
    if sys.stderr.isatty():
        display.start()
    try:
        yield display.note
    finally:
        display.finished.set()
        if display.is_alive():
            display.join()
