"""`auditor audit`: the verdict on every session."""

import sys
from fractions import Fraction
from typing import Any

import click

from auditor.cli.inputs import audited, input_options
from auditor.cli.options import format_option
from auditor.errors import suggestion


def _allowances(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, Fraction]:
    from auditor.batch.allowances import FORGIVABLE

    allowances = {}
    for text in given:
        what, limited, percent = text.partition("=")
        if what not in FORGIVABLE:
            raise click.BadParameter(f"{what!r} is nothing to allow; {suggestion(what, FORGIVABLE)}")
        number = percent.removesuffix("%") if limited else "100"
        if limited and not (
            percent.endswith("%") and number.replace(".", "", 1).isdecimal() and float(number) <= 100
        ):
            raise click.BadParameter(f"{text!r} needs a share from 0% to 100%, as in {what}=2%")
        allowances[what] = Fraction(number) / 100
    return allowances


@click.command()
@input_options
@format_option("text", "json")
@click.option(
    "--allow",
    "allowances",
    metavar="WHAT[=N%]",
    multiple=True,
    callback=_allowances,
    help="Keep `incomplete`, `damaged` or a kind of finding out of the exit status, up to a share.",
)
def audit(output_format: str, allowances: dict[str, Fraction], **request: Any) -> int:
    """Check logs against a protocol."""
    from auditor.batch.allowances import exit_status
    from auditor.report.json import write_json

    with audited(**request) as done:
        write_json(done, sys.stdout.buffer)
    return exit_status(done, allowances)
