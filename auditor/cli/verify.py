"""`auditor verify`: does a model of a participant satisfy its role?"""

import json
import os
from pathlib import Path

import click

from auditor.cli.options import format_option, protocol_options
from auditor.errors import AuditorError, suggestion
from auditor.monitors.synthesis import Monitors, synthesize
from auditor.protocol.extended import with_monitors
from auditor.protocol.limits import FILE_BYTES, Limit
from auditor.protocol.load import load_protocol
from auditor.protocol.source import read_source
from auditor.report.console import print_warnings
from auditor.report.verify import Verified, print_verified, unreachable_states, verified_document
from auditor.status import Status
from auditor.verification.blackbox import Blackbox
from auditor.verification.models import parse_model
from auditor.verification.relation import DEFAULT_BOUND, verify_model
from auditor.verification.supported import require_paper_protocol

_MODEL_BYTES = Limit(FILE_BYTES.most, "bytes in a model", "name the model's DOT text, not a drawing of it")


@click.command()
@protocol_options
@click.argument("models", metavar="ROLE=MODEL...", nargs=-1, required=True)
@click.option(
    "--bound",
    metavar="N",
    type=click.IntRange(min=1),
    default=DEFAULT_BOUND,
    show_default=True,
    help="How many rounds of a loop a model may leave unread in its buffer.",
)
@format_option("text", "json")
def verify(
    protocol: str,
    protocol_name: str | None,
    params: dict[str, int],
    models: tuple[str, ...],
    bound: int,
    output_format: str,
) -> int:
    """Say whether a model of a participant is right in every run.

    A model is a Graphviz DOT file, and its first node is the start. Edges are labelled server?login
    (receive), auth!pwd<str> (send), server??login (read a dependency), end or tau. The exit status is
    0 if every model satisfies its role, 1 if one does not, and 2 for bad input.

    \b
    Example:
      auditor verify protocol.gt client=client.dot server=server.dot
    """
    monitors = synthesize(with_monitors(load_protocol(protocol, name=protocol_name, params=params), "verify"))
    require_paper_protocol(monitors)
    named = [_role_and_file(argument, monitors.protocol.roles) for argument in models]
    loaded = [(role, file, _load_model(file, monitors, role)) for role, file in named]
    results = [
        Verified(role, file, blackbox, verify_model(monitors, role, blackbox, bound))
        for role, file, blackbox in loaded
    ]
    print_warnings([*monitors.protocol.warnings, *unreachable_states(results)])
    if output_format == "json":
        click.echo(json.dumps(verified_document(results), indent=2))
    else:
        print_verified(results)
    return Status.VIOLATION if any(result.verification.failure for result in results) else 0


def _role_and_file(argument: str, roles: tuple[str, ...]) -> tuple[str, str]:
    """A role's name and a path may both hold `=`."""
    role = max((role for role in roles if argument.startswith(f"{role}=")), key=len, default=None)
    if role is not None and (file := argument[len(role) + 1 :]):
        return role, file
    name, _, file = argument.partition("=")
    if name and file:
        raise AuditorError(f"this protocol has no role {name}", fix=suggestion(name, roles))
    example = f"{roles[0] if roles else 'client'}=model.dot"
    raise AuditorError(f"{argument} is not a role and a file", fix=f"write ROLE=MODEL, as in {example}")


def _load_model(file: str, monitors: Monitors, role: str) -> Blackbox:
    # A shell does not expand the ~ in ROLE=~/model.dot.
    return parse_model(read_source(Path(os.path.expanduser(file)), _MODEL_BYTES), monitors, role)
