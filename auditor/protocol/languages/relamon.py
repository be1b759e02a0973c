"""RelaMon's JSON protocols as statements. The addresses and ports in them are never used."""

from __future__ import annotations

from dataclasses import dataclass

from lark import Token, Tree

from auditor.errors import AuditorError, Position, suggestion
from auditor.protocol.languages.grammar import parse
from auditor.protocol.languages.paper import module_of
from auditor.protocol.source import SourceText
from auditor.protocol.syntax import Block, Choose, Continue, Loop, Module, Role, Send, Signature, payload_of
from auditor.protocol.trampoline import Task, run
from auditor.protocol.types import Field

_KINDS = ("EXCHANGE", "RECURSIVE_DEFINITION", "RECURSIVE_CALL", "END")


@dataclass(frozen=True, slots=True, eq=False)
class _Value:
    """A JSON value that words what is wrong with it."""

    node: Tree[Token] | Token
    source: SourceText

    @property
    def position(self) -> Position:
        token = self.node if isinstance(self.node, Token) else self.node.children[0]
        assert isinstance(token, Token)
        return self.source.at(token)

    def members(self) -> list[tuple[_Value, _Value]]:
        if isinstance(self.node, Token) or self.node.data != "object":
            raise AuditorError("this value must be an object", self.position, "write it as { ... }")
        pairs = (member.children for member in self.node.children if isinstance(member, Tree))
        return [(_Value(key, self.source), _Value(value, self.source)) for key, value in pairs]

    def text(self) -> str:
        if isinstance(self.node, Token) and self.node.type == "STRING":
            return self.source.unquoted(self.node)
        raise AuditorError("this value must be a string", self.position, "write a name in double quotes")

    def role(self) -> Role:
        return Role(self.text(), self.position)

    def get(self, key: str) -> _Value | None:
        values = [value for name, value in self.members() if name.text() == key]
        if len(values) > 1:
            raise AuditorError(f'"{key}" is given twice', values[1].position, "remove one of the two")
        return values[0] if values else None

    def __getitem__(self, key: str) -> _Value:
        if value := self.get(key):
            return value
        raise AuditorError(f'this object has no "{key}"', self.position, f'add "{key}" to it')


def read_relamon(source: SourceText) -> Module:
    document = _Value(parse("json", source).children[0], source)
    root = document.get("globalType") or document
    if not root.get("type") and root is document:
        raise AuditorError(
            'this JSON is not a RelaMon protocol: it has no "globalType"',
            document.position,
            "name the protocol first, and then the logs",
        )
    used: list[Role] = []
    body = run(_statements(root, used))
    participants = document.get("participants")
    return module_of(
        source, [key.role() for key, _ in participants.members()] if participants else used, body
    )


def _statements(node: _Value, used: list[Role]) -> Task[Block]:
    kind = node["type"]
    match kind.text():
        case "END":
            return ()
        case "RECURSIVE_CALL":
            name = node["recursionVariable"]
            return (Continue(name.text(), name.position),)
        case "RECURSIVE_DEFINITION":
            name = node["recursionVariable"]
            body = yield _statements(node["protocolContinuation"], used)
            return (Loop(name.text(), body, name.position, keep=True),)
        case "EXCHANGE":
            return (yield from _exchange(node, used))
    raise AuditorError(f"there is no type {kind.text()}", kind.position, suggestion(kind.text(), _KINDS))


def _exchange(node: _Value, used: list[Role]) -> Task[Block]:
    sender, receiver = node["sender"].role(), node["receiver"].role()
    used += sender, receiver
    branches = []
    for label, branch in node["branches"].members():
        value_type = branch.get("valueType")
        signature = Signature(label.text(), payload_of([Field(value_type.text())] if value_type else []))
        rest = yield _statements(branch["protocolContinuation"], used)
        branches.append((Send(signature, sender, (receiver,), label.position), *rest))
    if not branches:
        raise AuditorError("this exchange has no branches", node["branches"].position, "add at least one")
    return (Choose(sender, tuple(branches), sender.position),)
