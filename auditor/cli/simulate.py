"""`auditor simulate`: logs of correct and faulty sessions."""

import math
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from auditor.cli.options import protocol_options
from auditor.protocol.load import load_protocol
from auditor.report.console import console, print_warning, printable

_YEAR_SECONDS = 366 * 24 * 3600


def _refuse_nan(context: click.Context, option: click.Parameter, value: float) -> float:
    if math.isnan(value):
        raise click.BadParameter("nan is not a number")
    return value


def _number_option(name: str, metavar: str, default: int, most: int, text: str) -> Callable[[Any], Any]:
    limits = click.FloatRange(0, most)
    return click.option(name, metavar=metavar, default=default, type=limits, callback=_refuse_nan, help=text)


@click.command(context_settings={"show_default": True})
@protocol_options
@click.option("--out", required=True, metavar="DIR", type=click.Path(path_type=Path), help="Where to write.")
@click.option(
    "--sessions", default=10, metavar="N", type=click.IntRange(1, 10**9), help="How many sessions to write."
)
@_number_option("--faulty", "PERCENT", 0, 100, "The share of sessions that get a fault.")
@_number_option("--rounds", "N", 3, 10**8, "How often a loop turns, on average.")
@_number_option("--skew", "SECONDS", 0, _YEAR_SECONDS, "How far apart two clocks may be.")
@click.option("--distinct", is_flag=True, help="Make no two sessions alike. Slower.")
@click.option("--seed", default=0, metavar="N", help="The same seed gives the same logs.")
@click.option(
    "--format",
    "format_name",
    default="csv",
    type=click.Choice(["csv", "tsv", "jsonl", "parquet"]),
    help="The format of the logs.",
)
def simulate(
    protocol: str,
    protocol_name: str | None,
    params: dict[str, int],
    out: Path,
    format_name: str,
    **given: Any,
) -> int:
    """Write logs of correct and faulty sessions.

    DIR gets one log for each role, and injected-faults.txt, which lists the faulty sessions.

    \b
    Example:
      auditor simulate protocol.gt --out trial --sessions 100 --faulty 5
      auditor audit protocol.gt trial
    """
    # Not at the top: `auditor --help` imports this module, and should not wait for Arrow.
    from auditor.simulation.archive import FAULTS_FILE, write_archive
    from auditor.simulation.sessions import SimulationOptions

    options = SimulationOptions(faulty_percent=given.pop("faulty"), skew_seconds=given.pop("skew"), **given)
    archive = write_archive(
        load_protocol(protocol, name=protocol_name, params=params), options, out, format_name
    )
    if others := archive.other_files:
        more = f" and {len(others) - 3:,} more" if len(others) > 3 else ""
        print_warning(f"{out} also holds {', '.join(others[:3])}{more}, so audit the new logs by name")
    logs = archive.logs if others else [out]
    sessions, faulty = options.sessions, options.faulty
    summary = [
        f"sessions  {sessions:,} ({sessions - faulty:,} correct, {faulty:,} faulty)",
        f"events    {archive.events:,}",
        f"logs      {out / f'*.{format_name}'}, one for each role",
        f"faults    {out / FAULTS_FILE}",
        f"next      {_audit_command(protocol, protocol_name, params, logs)}",
    ]
    console().print("\n".join(map(printable, summary)), soft_wrap=True)
    return 0


def _audit_command(protocol: str, name: str | None, params: dict[str, int], logs: list[Path]) -> str:
    words = ["auditor", "audit", protocol, *map(str, logs)]
    if name:
        words += ["--protocol", name]
    for family, size in params.items():
        words += ["--param", f"{family}={size}"]
    return shlex.join(words)
