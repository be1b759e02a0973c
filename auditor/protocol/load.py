"""From a file in any of the protocol languages to valid global types."""

from collections.abc import Iterator, Mapping
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from auditor.errors import AuditorError, Position, suggestion
from auditor.phrases import first_few
from auditor.protocol.collector import collector_paused
from auditor.protocol.languages.modules import read_modules
from auditor.protocol.lowering.expansion import Expansion
from auditor.protocol.lowering.global_type import Lowering
from auditor.protocol.lowering.scope import Family, outermost
from auditor.protocol.lowering.validation import validate
from auditor.protocol.source import SourceText, read_source
from auditor.protocol.syntax import Definition, Module
from auditor.protocol.types import Protocol

Params = Mapping[str, int]

_MOST_LISTED = 50
_UNREACHED = "this statement is never reached, so it is no part of the protocol"


class Uncalled(NamedTuple):
    """A protocol with message or type parameters that nothing in its file runs."""

    name: str
    position: Position


def load_protocol(
    path: str | PathLike[str], *, name: str | None = None, params: Params | None = None
) -> Protocol:
    """The file's only protocol, or the one called `name`."""
    return _only(read_source(Path(path)), name, params or {})


def parse_protocol(
    text: str, file: str = "protocol.gt", *, name: str | None = None, params: Params | None = None
) -> Protocol:
    """Like `load_protocol`, as if `file` held `text`."""
    return _only(SourceText(text, file), name, params or {})


def load_each(
    path: str | PathLike[str], *, name: str | None = None, params: Params | None = None
) -> Iterator[Protocol | AuditorError | Uncalled]:
    """What becomes of each protocol in the file, or just of the one called `name`.

    One that is `aux` or has parameters counts as part of those that call it, if any do.
    """
    modules = read_modules(read_source(Path(path)))
    _check_params(modules, params or {})
    chosen = _candidates(modules[0], name)
    others = [each for each in modules[0].definitions.values() if not _stands_alone(each) and name is None]
    called: set[Definition] = set()
    uncalled = (each for each in others if each not in called)  # Lazy: it is read after the callers.
    for definition in chain(chosen, (each for each in uncalled if not each.parameters)):
        try:
            yield _protocol(modules, definition, params or {}, called)
        except AuditorError as error:
            yield error
    yield from (Uncalled(each.name, each.position) for each in others if each not in called)


def _only(source: SourceText, name: str | None, params: Params) -> Protocol:
    modules = read_modules(source)
    candidates = _candidates(modules[0], name)
    if not candidates:
        raise AuditorError(
            "this file has no protocol that can stand alone",
            Position(source.file),
            "add a `global protocol` that is not `aux` and has no message or type parameters",
        )
    if len(candidates) > 1:
        names = [each.name for each in candidates]
        raise AuditorError(
            f"this file has {len(names):,} protocols: {first_few(names, _MOST_LISTED)}",
            Position(source.file),
            f"pick one, as in --protocol {candidates[0].name}",
        )
    _check_params(modules, params)
    return _protocol(modules, candidates[0], params, set())


def _stands_alone(definition: Definition) -> bool:
    return not definition.aux and not definition.parameters


def _candidates(module: Module, name: str | None) -> list[Definition]:
    if name is None:
        return [each for each in module.definitions.values() if _stands_alone(each)]
    definition = module.definitions.get(name.removeprefix(f"{module.name}.") if module.name else name)
    if not definition:
        fix = suggestion(name, module.definitions) or "name the file that defines it"
        raise AuditorError(f"this file has no protocol {name}", Position(module.file), fix)
    if definition.parameters:
        raise AuditorError(
            f"{name} has message or type parameters, so it cannot stand alone",
            definition.position,
            "pick a protocol that calls it with `do`",
        )
    return [definition]


def _check_params(modules: list[Module], params: Params) -> None:
    known = sorted({name for each in modules for name in each.sizes | (each.guard_names - each.field_names)})
    whole_file = Position(modules[0].file)
    for name, value in params.items():
        if name not in known:
            fix = suggestion(name, known) or "leave --param out: this protocol takes none"
            raise AuditorError(f"this protocol has no parameter {name}", whole_file, fix)
        if isinstance(value, bool) or not hasattr(value, "__index__"):
            message = f"the parameter {name} is {value!r}, not a whole number"
            raise AuditorError(message, whole_file, f"give one, as in --param {name}=3")


@collector_paused()
def _protocol(
    modules: list[Module], definition: Definition, params: Params, called: set[Definition]
) -> Protocol:
    """Adds to `called` every protocol that it runs, even if it then fails."""
    scope = outermost(modules[0], definition, params)
    families = {name: role.members for name, role in scope.roles.items() if isinstance(role, Family)}
    roles = tuple(member for name in scope.roles for member in families.get(name, (name,)))
    expansion, lowering = Expansion(scope, roles, params, called), Lowering()
    body = lowering.lower(expansion.expand())
    validate(body, lowering.choices)
    warnings = [warning for module in modules for warning in module.warnings]
    warnings += ((_UNREACHED, position) for position in expansion.unreached)
    return Protocol(definition.name, roles, body, definition.position, families, tuple(warnings))
