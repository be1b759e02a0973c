"""What the names in one protocol stand for: roles, families, messages, types and other protocols."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from auditor.errors import AuditorError, suggestion
from auditor.protocol import limits
from auditor.protocol.expressions import Expression, Literal, family_size
from auditor.protocol.syntax import Definition, Do, Module, Role, Signature


@dataclass(frozen=True, slots=True, eq=False)
class Family:
    members: tuple[str, ...]
    """If it has none, its own name, which stands for the member that the session lacks."""
    size: int
    is_open: bool = False
    """Its members are those that a session names."""


@dataclass(slots=True, eq=False)
class Scope:
    module: Module
    definition: Definition
    roles: dict[str, str | Family]
    arguments: dict[str, Signature | str] = field(default_factory=dict)
    """A signature for each message parameter, and a name for each type parameter."""
    constants: dict[str, Expression] = field(default_factory=dict)
    """The names in guards that are not payload values."""

    def lookup(self, role: Role) -> str | Family:
        if role.name not in self.roles:
            fix = suggestion(role.name, self.roles) or "declare it"
            raise AuditorError(f"{self.definition.name} has no role {role.name}", role.position, fix)
        found = self.roles[role.name]
        if role.subscript is None:
            return found
        if not isinstance(found, Family):
            raise AuditorError(f"{role.name} is not a family", role.position, f"remove [{role.subscript}]")
        if found.is_open:
            raise AuditorError(
                f"each session names its own members of {role.name}, so the protocol cannot name one",
                role.position,
                f"use `par for member in {role.name} {{ ... }}`, or give the family a size",
            )
        index = _number(role.subscript)
        if index is None or index >= len(found.members):
            fix = f"its members are {role.name}[0] to {role.name}[{len(found.members) - 1}]"
            raise AuditorError(f"{role.name} has no member {role.subscript}", role.position, fix)
        return found.members[index]

    def one(self, role: Role) -> str:
        found = self.lookup(role)
        if isinstance(found, Family):
            fix = f"use `par for member in {role.name} {{ ... }}`"
            fix = fix if found.is_open else f"name a member, as in {role.name}[0], or {fix}"
            raise AuditorError(f"{role.name} is a family, but one role must stand here", role.position, fix)
        return found

    def family(self, role: Role) -> Family:
        found = self.lookup(role)
        if not isinstance(found, Family):
            fix = f"declare a family with its size, as in `role {role.name}[3]`"
            raise AuditorError(f"{found} is one role, but a family must stand here", role.position, fix)
        return found

    def each(self, role: Role) -> tuple[str, ...]:
        found = self.lookup(role)
        return found.members if isinstance(found, Family) else (found,)

    def signature(self, message: Signature | str) -> Signature:
        if isinstance(message, str):
            argument = self.arguments.get(message)
            return argument if isinstance(argument, Signature) else Signature(message.rpartition(".")[2])
        if not message.payload:
            return message
        return replace(message, payload=tuple(replace(f, type=self._type(f.type)) for f in message.payload))

    def _type(self, name: str) -> str:
        if isinstance(argument := self.arguments.get(name), str):
            return argument
        qualifier, _, last = name.rpartition(".")
        module = self.module.visible.get(qualifier) if qualifier else self.module
        return module.basic_types.get(last, name) if module else name

    def enter(self, call: Do, params: Mapping[str, int]) -> Scope:
        """The scope of the protocol that `call` runs."""
        module, callee = self._callee(call)
        for given, wanted, what in (
            (call.roles, callee.roles, "roles"),
            (call.arguments, callee.parameters, "message or type arguments"),
        ):
            if len(given) != len(wanted):
                message = f"{callee.name} takes {len(wanted)} {what}, but is given {len(given)}"
                raise AuditorError(message, call.position, f"match its declaration at {callee.position}")
        scope = Scope(module, callee, {}, constants=_constants(module, params))
        for given_role, declared in zip(call.roles, callee.roles, strict=True):
            scope.declare(declared, self._role_argument(given_role, declared, scope))
        for argument, parameter in zip(call.arguments, callee.parameters, strict=True):
            if parameter.is_message:
                scope.arguments[parameter.name] = self.signature(argument)
            elif isinstance(argument, str):
                scope.arguments[parameter.name] = self._type(argument)
            else:
                message = f"{callee.name} takes a type for {parameter.name}, but is given a message"
                raise AuditorError(message, call.position, f"declare it as `sig {parameter.name}`")
        return scope

    def _role_argument(self, given: Role, declared: Role, callee: Scope) -> str | Family:
        if declared.subscript is None:
            return self.one(given)
        family = self.family(given)
        size = _number(declared.subscript)
        if size is None and declared.subscript not in callee.module.field_names:
            callee.constants[declared.subscript] = Literal(family.size)
        elif size is not None and (family.is_open or size != family.size):
            count = "any number of" if family.is_open else family.size
            message = f"{given.name} has {count} members, but {declared.name} must have {size}"
            raise AuditorError(message, given.position, f"declare it as `role {declared.name}[N]`")
        return family

    def _callee(self, call: Do) -> tuple[Module, Definition]:
        qualifier, _, name = call.protocol.rpartition(".")
        module = self.module.visible.get(qualifier) if qualifier else self.module
        if module and name in module.definitions:
            return module, module.definitions[name]
        imported = [
            f"{prefix}.{each}"
            for prefix, other in self.module.visible.items()
            for each in other.definitions
            if other is not self.module
        ]
        same_name = [each for each in imported if each.endswith(f".{name}")]
        fix = suggestion(call.protocol, same_name or [*self.module.definitions, *imported])
        raise AuditorError(f"there is no protocol {call.protocol}", call.position, fix)

    def declare(self, role: Role, meaning: str | Family) -> None:
        if not role.name:
            raise AuditorError("this role's name is empty", role.position, "give it a name")
        if role.name in self.roles:
            raise AuditorError(f"the role {role.name} is declared twice", role.position, "rename one of them")
        self.roles[role.name] = meaning
        if isinstance(meaning, Family):
            self.constants[family_size(role.name).name] = Literal(meaning.size)


def outermost(
    module: Module, definition: Definition, params: Mapping[str, int], named: Mapping[str, tuple[str, ...]]
) -> Scope:
    """The scope of the protocol to audit. `named` has the members of the families that have no size."""
    scope = Scope(module, definition, {}, constants=_constants(module, params))
    names: set[str] = set()
    for role in definition.roles:
        members = named.get(role.name, ())
        size = len(members) if role.subscript == "" else _size(role, params)
        limits.ROLES.check(len(names) + size, role.position)
        if role.subscript != "":
            members = tuple(f"{role.name}[{index}]" for index in range(size)) if role.subscript else ()
        family = Family(members := members or (role.name,), size, is_open=role.subscript == "")
        scope.declare(role, role.name if role.subscript is None else family)
        if twice := names.intersection(members):
            raise AuditorError(
                f"the role {min(twice)} is declared twice", role.position, "rename one of them"
            )
        names.update(members)
    return scope


def _size(role: Role, params: Mapping[str, int]) -> int:
    if role.subscript is None:
        return 1
    size = params.get(role.subscript, _number(role.subscript))
    if size is None:
        message = f"the size {role.subscript} of the family {role.name} is not set"
        raise AuditorError(message, role.position, f"give it, as in --param {role.subscript}=3")
    if size < 1:
        raise AuditorError(
            f"the family {role.name} has {size} members", role.position, "give it at least one"
        )
    return size


def _number(text: str) -> int | None:
    # Python refuses thousands of digits, and the first twenty are over every limit already.
    return int(text.lstrip("0")[:20] or "0") if text.isdecimal() else None


def _constants(module: Module, params: Mapping[str, int]) -> dict[str, Expression]:
    return {name: Literal(value) for name, value in params.items() if name not in module.field_names}
