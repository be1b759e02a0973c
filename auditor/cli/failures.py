"""Whatever stops a command, as an error to show."""

import os

import click

from auditor.errors import AuditorError, Position


def as_error(failure: BaseException, *, interrupted: bool, redact: bool) -> AuditorError:
    """An interrupt inside a library's import or clean-up may come out as any other exception."""
    if interrupted or isinstance(failure, KeyboardInterrupt | click.Abort):
        return AuditorError("interrupted")
    match failure:
        case AuditorError():
            return failure
        case click.ClickException():
            return AuditorError(failure.format_message())
        case OSError():
            position = Position(str(failure.filename)) if failure.filename else None
            return AuditorError(failure.strerror or _described(failure, redact), position)
        case MemoryError():
            return AuditorError("out of memory", fix="set --memory-limit below what this machine has free")
    fix = "this is a bug in auditor; set AUDITOR_TRACEBACK=1 for the details to report"
    return InternalError(f"internal error: {_described(failure, redact)}", fix=fix)


class InternalError(AuditorError):
    """A bug."""


def show(failure: BaseException, error: AuditorError) -> None:
    from auditor.report.console import print_error

    if isinstance(error, InternalError) and os.environ.get("AUDITOR_TRACEBACK"):
        raise failure
    if isinstance(failure, click.ClickException):
        failure.show()
    else:
        print_error(error)


def _described(failure: BaseException, redact: bool) -> str:
    """An exception from a library may quote the value that it choked on."""
    return type(failure).__name__ if redact else repr(failure)
