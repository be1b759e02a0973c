"""An extended protocol as a term, with a mark in each branch that coverage counts."""

from functools import cache

from auditor.errors import Position
from auditor.protocol.extended import ExtendedProtocol
from auditor.protocol.lowering import fragments
from auditor.protocol.lowering.fragments import Fragment
from auditor.protocol.types import Call, Message, Variable
from auditor.replay.semantics.coverage import Branch, BranchKind
from auditor.runs.semantics import make, terms
from auditor.runs.semantics.passing import Passer, passing
from auditor.runs.semantics.terms import EMPTY, GOES_ON, NOBODY, Roles, Term

_REST = Variable("rest")
"""Where a session goes when it stops at the start of an endless loop."""


def build(protocol: ExtendedProtocol) -> tuple[Term, list[Branch]]:
    """Also returns the branches, as the user wrote them."""
    branches: dict[Branch, None] = {}
    shape = protocol.body.shape
    if not (isinstance(shape, fragments.Alternatives) and shape.names):
        return _Builder(protocol, protocol.name, branches).whole(protocol.body), list(branches)
    parts = []
    for name, start, body in zip(shape.names, shape.starts, shape.branches, strict=True):
        builder = _Builder(protocol, name, branches)
        parts.append(make.seq(builder.mark("protocol", shape.position, name, start), builder.whole(body)))
    return make.choice(parts) or EMPTY, list(branches)


class _Builder:
    """`inside` are the roles of the `try` blocks around a fragment, and `last` are those of them that may
    have nothing to do in their block after it."""

    def __init__(self, protocol: ExtendedProtocol, name: str, branches: dict[Branch, None]) -> None:
        self._name, self._branches = name, branches
        self._family_of = {it: family for family, members in protocol.families.items() for it in members}
        self._term = cache(self._new_term)

    def whole(self, fragment: Fragment, inside: Roles = NOBODY, last: Roles = NOBODY) -> Term:
        return make.loop(_REST, self._term(fragment, inside, last), EMPTY)

    def mark(self, kind: BranchKind, choice: Position, label: str, position: Position | None = None) -> Term:
        return make.mark(self._branch(kind, choice, label, position or choice))

    def _branch(self, kind: BranchKind, choice: Position, label: str, position: Position) -> Branch:
        branch = Branch(choice, label, position, kind, self._name)
        self._branches[branch] = None
        return branch

    def _new_term(self, fragment: Fragment, inside: Roles, last: Roles) -> Term:
        match shape := fragment.shape:
            case Message():
                return make.send(shape, shape.receiver in inside, False)
            case Call(variable):
                return make.jump(variable)
            case fragments.Series(parts):
                backwards = []
                for part in reversed(parts):
                    backwards.append(term := self._term(part, inside, last))
                    last = frozenset(role for role in last if _may_skip(term, role))
                return make.in_sections(make.seq(*reversed(backwards)))
            case fragments.Concurrent(branches):
                return make.par(self.whole(branch, inside, last) for branch in branches)
            case fragments.Alternatives(chooser, branches, position, starts):
                own = [self._term(branch, inside, last) for branch in branches]
                if len(own) > 1:
                    named = zip(map(_name_of, branches), starts, own, strict=True)
                    own = [make.seq(self.mark("branch", position, name, at), it) for name, at, it in named]
                return _choice(own, chooser, last)
            case fragments.Repeat():
                return self._repeat(shape, self._term(shape.body, inside, last), last)
            case fragments.Loop(variable, inner):
                body = self._term(inner, inside, last)
                if body.ends <= {variable, _REST}:
                    body = make.choice([make.jump(_REST), body]) or body
                return make.loop(variable, make.jump(variable), body)
            case fragments.Try():
                return self._try(shape, inside, last)
            case fragments.Memberless(inner):
                return make.memberless(self._term(inner, inside, last))
            case fragments.Shared(inner):
                return self._term(inner, inside, last)

    def _repeat(self, shape: fragments.Repeat, body: Term, last: Roles) -> Term:
        position, name = shape.position, _name_of(shape.body)
        if shape.is_optional:
            taken, skipped = self.mark("optional", position, name), self.mark("skipped", position, name)
            return _choice([make.seq(taken, body), skipped], None, last)
        self._branch("repeat", position, name, position)
        unsure = last & body.roles if shape.least != shape.most else NOBODY
        rounds = terms.Rounds(shape.least, shape.most, shape, unsure=unsure)
        return make.repeat(make.seq(self.mark("round", position, name), body), rounds)

    def _try(self, shape: fragments.Try, inside: Roles, last: Roles) -> Term:
        caught = self._branch("catch", shape.position, "", shape.catch_position)
        roles = {role for message in fragments.messages(shape.body) for role in message.channel}
        peers = {role: self._family_of.get(role, role) for role in roles}
        block = terms.TryBlock(shape.role, caught, peers | {it: it for it in peers.values()})
        body = self._term(shape.body, inside | {shape.role}, last | {shape.role})
        catch = self._term(shape.catch, inside, last)
        # Those who wait for the catch cannot tell the block's success from a give-up that is yet to come.
        unsure = sorted(it for it in last - {shape.role} if it in catch.roles or catch.ends != GOES_ON)
        return make.attempt(block, make.seq(body, *map(make.unsure, unsure)), catch, True, inside) or body


def _choice(branches: list[Term], chooser: str | None, last: Roles) -> Term:
    """A role that one branch leaves out cannot tell it from another's being slow."""
    has_jumps = any(it.ends != GOES_ON for it in branches)
    unsure = sorted(it for it in last - {chooser} if has_jumps or any(it in each.roles for each in branches))
    marked = (
        make.seq(it, *(make.unsure(role) for role in unsure if role not in it.roles)) for it in branches
    )
    return make.choice(marked, chooser) or EMPTY


def _may_skip(term: Term, role: str) -> bool:
    return any(passing(term, Passer(frozenset([role])), end) for end in term.ends)


def _name_of(fragment: Fragment) -> str:
    """The label of its first message."""
    if isinstance(shape := fragment.shape, Message | Call):
        return shape.label if isinstance(shape, Message) else f"continue {shape.variable.name}"
    inner = [it for it in fragments.children(fragment) if not it.is_empty]
    return _name_of(inner[0]) if inner else "nothing"
