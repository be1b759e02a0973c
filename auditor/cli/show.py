"""`auditor show`: a protocol's relative types and monitors, written or drawn."""

import json

import click

from auditor.cli.options import format_option, protocol_options
from auditor.errors import AuditorError, Position, suggestion
from auditor.monitors.synthesis import synthesize
from auditor.protocol.extended import with_monitors
from auditor.protocol.load import load_protocol
from auditor.protocol.types import Protocol
from auditor.report.console import console, print_warnings
from auditor.report.show import drawing
from auditor.report.show.listing import TermListing
from auditor.report.show.machines import monitor_machine, protocol_machine
from auditor.report.show.notation import ASCII, PAPER, RoleLists

_DRAWINGS = {"mermaid": drawing.mermaid, "dot": drawing.dot}


@click.command()
@protocol_options
@click.option(
    "--role", "names", metavar="ROLE", multiple=True, help="Only this role or family. May be repeated."
)
@click.option("--no-monitors", is_flag=True, help="Only the relative types, or the protocol's drawing.")
@format_option("text", "json", *_DRAWINGS)
def show(
    protocol: str,
    protocol_name: str | None,
    params: dict[str, int],
    names: tuple[str, ...],
    no_monitors: bool,
    output_format: str,
) -> int:
    """Print or draw what a protocol asks of each role.

    A relative type is what passes between two roles, and a monitor is what one role may do next.
    Mermaid and DOT draw the protocol and each monitor, or with --role only that role's monitor.

    \b
    Example:
      auditor show protocol.gt --role client
      auditor show protocol.gt --format dot | dot -Tsvg > protocol.svg
    """
    loaded = with_monitors(load_protocol(protocol, name=protocol_name, params=params), "show")
    roles = _selected(loaded, names)
    monitored = [] if no_monitors else roles
    monitors = synthesize(loaded)
    print_warnings(loaded.warnings)
    if output_format in _DRAWINGS:
        lists = RoleLists(loaded.families)
        machines = [protocol_machine(monitors)] if no_monitors or not names else []
        machines += (monitor_machine(monitors, role, lists) for role in monitored)
        # As bytes, because both formats are UTF-8 whatever the terminal is.
        click.echo(_DRAWINGS[output_format](machines).encode())
    elif output_format == "json":
        click.echo(json.dumps(TermListing(monitors, roles, monitored).document(), indent=2))
    else:
        out = console()
        symbols = PAPER if out.encoding.startswith("utf") else ASCII
        print(TermListing(monitors, roles, monitored).text(symbols), file=out.file, flush=True)
    return 0


def _selected(protocol: Protocol, names: tuple[str, ...]) -> list[str]:
    wanted: set[str] = set()
    for name in names:
        if name not in protocol.roles and name not in protocol.families:
            fix = suggestion(name, [*protocol.families, *protocol.roles])
            raise AuditorError(f"{protocol.name} has no role {name}", Position(protocol.position.file), fix)
        wanted.update(protocol.families.get(name, [name]))
    return [role for role in protocol.roles if role in wanted or not names]
