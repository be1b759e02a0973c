"""The paper's notation, and RelaMon's dialect of it, as statements."""

from dataclasses import replace
from pathlib import PurePath

from lark import Token, Transformer_NonRecursive, v_args

from auditor.errors import Position
from auditor.protocol import syntax
from auditor.protocol.languages.grammar import parse, transform
from auditor.protocol.source import SourceText
from auditor.protocol.syntax import Block, Definition, Module, Role, Signature, Statement, payload_of
from auditor.protocol.types import Field

_REFUSALS = {
    "where": ("guards are not part of the .gt notation", "write this protocol in Scribble, as a .scr file"),
    "global": ("this looks like Scribble, not the .gt notation", "rename the file to end in .scr"),
}

Placed = tuple[Signature, Position]
Backwards = list[Statement]
"""Last first, so that a step before a parenthesis joins what is inside it without a copy."""


def read_paper(source: SourceText) -> Module:
    return transform(parse("gt", source, refusals=_REFUSALS), _PaperTransformer(source))


def module_of(source: SourceText, roles: list[Role], body: Block) -> Module:
    """A file that is one protocol, named after it, whose roles are declared by being used."""
    first_uses: dict[str, Role] = {}
    for role in sorted(roles, key=lambda role: (role.position.line, role.position.column)):
        first_uses.setdefault(role.name, role)
    name = PurePath(source.file).stem
    position = body[0].position if body else Position(source.file)
    return Module(source.file, definitions={name: Definition(name, (*first_uses.values(),), body, position)})


def _block(backwards: Backwards) -> Block:
    return tuple(reversed(backwards))


@v_args(inline=True)
class _PaperTransformer(Transformer_NonRecursive[Token, Module]):
    def __init__(self, source: SourceText) -> None:
        super().__init__(visit_tokens=False)
        self._source = source
        self._roles: list[Role] = []

    def _role(self, token: Token) -> Role:
        self._roles.append(Role(self._source.unquoted(token), self._source.at(token)))
        return self._roles[-1]

    def start(self, body: Backwards) -> Module:
        return module_of(self._source, self._roles, _block(body))

    def type(self, *steps: Statement | Backwards) -> Backwards:
        backwards: Backwards = []
        for step in reversed(steps):
            if isinstance(step, list):
                backwards = step
            elif isinstance(step, syntax.Loop):
                backwards = [replace(step, body=_block(backwards))]
            else:
                backwards.append(step)
        return backwards

    def message(self, sender: Token, receiver: Token, signature: Placed) -> syntax.Send:
        return syntax.Send(signature[0], self._role(sender), (self._role(receiver),), self._source.at(sender))

    def loop(self, name: Token) -> syntax.Loop:
        return syntax.Loop(str(name), (), self._source.at(name), keep=True)

    def choice(self, sender: Token, receiver: Token, *branches: tuple[Placed, Block]) -> syntax.Choose:
        chooser, receivers = self._role(sender), (self._role(receiver),)
        blocks = (
            (syntax.Send(signature, chooser, receivers, at), *rest) for (signature, at), rest in branches
        )
        return syntax.Choose(chooser, tuple(blocks), chooser.position)

    def call(self, name: Token) -> syntax.Continue:
        return syntax.Continue(str(name), self._source.at(name))

    def end(self) -> Backwards:
        return []

    def branch(self, signature: Placed, rest: Backwards) -> tuple[Placed, Block]:
        return signature, _block(rest)

    def signature(self, label: Token, payload: Placed | None = None) -> Placed:
        fields = payload[0].payload if payload else ()
        return Signature(self._source.unquoted(label), fields), self._source.at(label)

    def payload(self, opening: Token, *fields: Field) -> Placed:
        return Signature("", payload_of(list(fields))), self._source.at(opening)

    def field(self, name: Token | None, type_name: Token) -> Field:
        return Field(str(type_name), str(name) if name else None)
