"""`auditor show`: what a protocol asks of each role, written or drawn."""

import json
from collections.abc import Iterable
from typing import NamedTuple

import click

from auditor.cli.options import format_option, protocol_options
from auditor.errors import AuditorError, Position, suggestion
from auditor.monitors.synthesis import Monitors, synthesize
from auditor.protocol.extended import ExtendedProtocol
from auditor.protocol.load import AnyProtocol, load_protocol
from auditor.report.console import console, print_warnings
from auditor.report.show import drawing
from auditor.report.show.block_machines import view_machine
from auditor.report.show.listing import TermListing, views_document, views_text
from auditor.report.show.machines import StateMachine, monitor_machine, protocol_machine
from auditor.report.show.notation import ASCII, PAPER, RoleLists
from auditor.report.show.views import views_of
from auditor.role_names import family_of

_DRAWINGS = {"mermaid": drawing.mermaid, "dot": drawing.dot}


class _Shown(NamedTuple):
    roles: list[str]
    monitored: list[str]
    whole: bool
    """Whether the protocol itself is among the drawings or the views."""


@click.command()
@protocol_options
@click.option(
    "--role", "names", metavar="ROLE", multiple=True, help="Only this role or family. May be repeated."
)
@click.option("--no-monitors", is_flag=True, help="Only the relative types, or the protocol itself.")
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
    A protocol with optional parts, retries or deadlines has neither: each role's part is shown instead.

    \b
    Example:
      auditor show protocol.gt --role client
      auditor show protocol.gt --format dot | dot -Tsvg > protocol.svg
    """
    loaded = load_protocol(protocol, name=protocol_name, params=params)
    roles = _selected(loaded, names)
    shown = _Shown(roles, [] if no_monitors else roles, whole=no_monitors or not names)
    print_warnings(loaded.warnings)
    if isinstance(loaded, ExtendedProtocol):
        _show_views(loaded, shown, output_format)
    else:
        _show_monitors(synthesize(loaded), shown, output_format)
    return 0


def _show_monitors(monitors: Monitors, shown: _Shown, output_format: str) -> None:
    if output_format in _DRAWINGS:
        lists = RoleLists(monitors.protocol.families)
        machines = [protocol_machine(monitors)] if shown.whole else []
        machines += (monitor_machine(monitors, role, lists) for role in shown.monitored)
        _draw(machines, output_format)
    elif output_format == "json":
        click.echo(json.dumps(TermListing(monitors, shown.roles, shown.monitored).document(), indent=2))
    else:
        out = console()
        symbols = PAPER if out.encoding.startswith("utf") else ASCII
        print(TermListing(monitors, shown.roles, shown.monitored).text(symbols), file=out.file, flush=True)


def _show_views(protocol: ExtendedProtocol, shown: _Shown, output_format: str) -> None:
    views = views_of(protocol, shown.monitored, whole=shown.whole)
    if output_format in _DRAWINGS:
        _draw(map(view_machine, views), output_format)
    elif output_format == "json":
        click.echo(json.dumps(views_document(protocol.name, views), indent=2))
    else:
        print(views_text(views), file=console().file, flush=True)


def _draw(machines: Iterable[StateMachine], output_format: str) -> None:
    # As bytes, because both formats are UTF-8 whatever the terminal is.
    click.echo(_DRAWINGS[output_format](machines).encode())


def _selected(protocol: AnyProtocol, names: tuple[str, ...]) -> list[str]:
    """A family with no size counts as one role, under its own name."""
    roles = list(protocol.roles)
    if isinstance(protocol, ExtendedProtocol):
        roles += protocol.open_families
        names = tuple(
            family_of(name.replace("[*]", "[any]"), protocol.open_families) or name for name in names
        )
    wanted: set[str] = set()
    for name in names:
        if name not in roles and name not in protocol.families:
            fix = suggestion(name, [*protocol.families, *protocol.roles])
            raise AuditorError(f"{protocol.name} has no role {name}", Position(protocol.position.file), fix)
        wanted.update(protocol.families.get(name) or [name])
    return [role for role in roles if role in wanted or not names]
