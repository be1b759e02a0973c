"""`auditor events`: how the logs were read, and what was left out."""

import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from auditor.errors import AuditorError, Position
from auditor.report.console import console, print_warning
from auditor.status import Status

if TYPE_CHECKING:
    import pyarrow as pa

    from auditor.logs.events import Account
    from auditor.logs.files.discovery import LogFile
    from auditor.logs.mapping.config import Mapping


@click.command()
@click.argument(
    "logs", metavar="LOG...", nargs=-1, required=True, type=click.Path(allow_dash=True, readable=False)
)
@click.option(
    "--map", "map_file", metavar="FILE", type=click.Path(), help="How to read logs that are not event tables."
)
@click.option(
    "--limit",
    default=20,
    metavar="N",
    type=click.IntRange(0),
    show_default=True,
    help="How many events to show.",
)
@click.option(
    "--out", metavar="FILE", type=click.Path(path_type=Path), help="Save all events, as .parquet or .csv."
)
def events(logs: tuple[str, ...], map_file: str | None, limit: int, out: Path | None) -> int:
    """Show how logs are read, and what is left out.

    This is the tool for writing a mapping. It exits with 3 if a line is damaged.

    \b
    Example:
      auditor events logs/ --map map.toml
    """
    # Not at the top: `auditor --help` imports this module, and should not wait for Arrow.
    from auditor.logs.events import Account
    from auditor.logs.files.discovery import find_logs
    from auditor.logs.mapping.load import load_mapping
    from auditor.report.events import print_events, print_first_lines, print_reading

    mapping = load_mapping(map_file)
    with tempfile.TemporaryDirectory(prefix="auditor-") as scratch:
        files = find_logs(logs, Path(scratch))
        accounts = [Account() for _ in files]
        read = list(zip(files, accounts, strict=True))
        try:
            shown, total = _read(files, mapping, accounts, limit, out)
        except _NoEventsError:
            print_reading(console(), read, mapping)
            if unrecognised := [file for file, account in read if account.left_out and not file.left_out]:
                print_first_lines(console(), unrecognised[0])
            raise
        except AuditorError as error:
            for file in files:
                if error.position == Position(file.name):
                    print_first_lines(console(), file)
            raise
        finally:
            for file, account in read:
                for warning in account.warnings:
                    print_warning(f"{file.name}: {warning}")
        print_events(console(), shown, total)
        print_reading(console(), read, mapping)
    return Status.INCOMPLETE if any(account.damaged_lines for account in accounts) else 0


class _NoEventsError(AuditorError):
    pass


def _read(
    files: "list[LogFile]", mapping: "Mapping", accounts: "list[Account]", limit: int, out: Path | None
) -> "tuple[list[pa.Table], int]":
    """The first events, and how many there are."""
    from auditor.logs.export import spelt_out, table_writer
    from auditor.logs.read import read_logs

    if out and out.exists() and any(file.path.exists() and out.samefile(file.path) for file in files):
        raise AuditorError("--out would overwrite one of the logs", fix="save the table somewhere else")
    shown, total = [], 0
    with table_writer(out) if out else nullcontext() as write:
        for index, piece in read_logs(files, mapping, accounts):
            if total < limit:
                shown.append(spelt_out(files[index].name, piece[: min(limit - total, len(piece))]))
            if write:
                write(spelt_out(files[index].name, piece))
            total += len(piece)
        if not total:
            fix = "adjust the mapping's paths and rules" if mapping.sources else "describe them with --map"
            raise _NoEventsError("these logs hold no events", fix=f"if they should, {fix}")
    return shown, total
