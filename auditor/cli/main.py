"""The entry point: picks the subcommand, and turns every failure into a message and status 2."""

import gc
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from types import FrameType
from typing import NoReturn

import click

from auditor.errors import AuditorError, Position
from auditor.status import Status

COMMANDS = ("audit", "explain", "events", "check", "show", "simulate", "verify")


class _Commands(click.Group):
    """Imports a subcommand only when it runs, so that none pays for another's libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"auditor.cli.{cmd_name}"), cmd_name) if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # Click would exit with 1, which here means a violation.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return Status.COULD_NOT_AUDIT


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="auditor", prog_name="auditor")
def auditor() -> None:
    """Check recorded logs against a multiparty protocol, and find who broke it first.

    \b
    Example:
      auditor audit protocol.gt logs/
    """


def run(arguments: list[str] | None = None) -> int:
    """Run the command and return its exit status. A subcommand returns its own, or None for 0."""
    try:
        return int(auditor.main(arguments, prog_name="auditor", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
    except click.Abort:
        _report(AuditorError("interrupted"))
    except AuditorError as error:
        _report(error)
    except OSError as error:
        position = Position(str(error.filename)) if error.filename else None
        _report(AuditorError(error.strerror or str(error), position))
    except MemoryError:
        _report(AuditorError("out of memory", fix="set --memory-limit below what this machine has free"))
    except Exception as error:
        if os.environ.get("AUDITOR_TRACEBACK"):
            raise
        fix = "this is a bug in auditor; set AUDITOR_TRACEBACK=1 for the details to report"
        _report(AuditorError(f"internal error: {error!r}", fix=fix))
    return Status.COULD_NOT_AUDIT


def main() -> NoReturn:
    signal.signal(signal.SIGTERM, _interrupt)
    # Nothing here multiplies matrices, yet NumPy's idle threads would spin on every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Numba would spend a quarter of a second importing this, if SciPy is installed, and never use it.
    sys.modules.setdefault("scipy.linalg", None)  # type: ignore[arg-type]
    # Imports make most of the objects, and none is garbage. Looking for any took a tenth of an audit.
    gc.set_threshold(200_000, 20, 20)
    status = run()
    gc.freeze()
    sys.exit(status)


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    """Unwind as for Ctrl-C, so that temporary files are removed."""
    raise KeyboardInterrupt


def _report(error: AuditorError) -> None:
    from auditor.report.console import print_error

    with suppress(OSError):  # With nowhere to say it, the exit status must still be right.
        print_error(error)
