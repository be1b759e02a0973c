"""Arguments and options that several subcommands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def _parameters(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, int]:
    parameters = {}
    for text in given:
        name, _, number = text.partition("=")
        try:
            parameters[name] = int(number)
        except ValueError:
            raise click.BadParameter(f"{text!r} is not a name and a whole number, as in N=16") from None
    return parameters


def combined(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


# Passes `protocol`, `protocol_name` and `params`.
protocol_options = combined(
    click.argument("protocol", type=click.Path()),
    click.option(
        "--protocol", "protocol_name", metavar="NAME", help="Pick one of several protocols in the file."
    ),
    click.option(
        "--param",
        "params",
        metavar="NAME=N",
        multiple=True,
        callback=_parameters,
        help="Set the size of a family of roles.",
    ),
)


def format_option(*formats: str) -> Callable[[Command], Command]:
    """Passes `output_format`. The first of `formats` is the default."""
    return click.option(
        "--format", "output_format", type=click.Choice(formats), default=formats[0], help="What to print."
    )


redact_option = click.option(
    "--redact", is_flag=True, help="Keep the text of the logs out of every output, but for session ids."
)
