"""The options that say what to audit, which `audit` and `explain` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import click

from auditor.cli.options import combined, protocol_options

if TYPE_CHECKING:
    from auditor.batch.results import Audit

# Passes the fields of a `Request`.
input_options = combined(
    protocol_options,
    click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=click.Path(readable=False)),
    click.option("--map", "mapping", metavar="FILE", type=click.Path(), help="How to read the logs (TOML)."),
    click.option("--unlogged", metavar="ROLE", multiple=True, help="This role keeps no log."),
    click.option("--lossy", metavar="ROLE", multiple=True, help="This role's log may lack lines."),
    click.option("--sends-only", metavar="ROLE", multiple=True, help="This role logs only what it sends."),
)


@contextmanager
def audited(**request: Any) -> Iterator["Audit"]:
    """The audit's files can be quoted until the block ends."""
    from auditor.batch.request import Request
    from auditor.batch.run import audit_files

    with TemporaryDirectory(prefix="auditor-") as scratch:
        yield audit_files(Request(**request), Path(scratch))
