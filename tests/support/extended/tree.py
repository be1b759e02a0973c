"""Extended protocols as a small tree, and their Scribble text.

The modules of this folder check the audit of such protocols, so they import nothing from `auditor`.
A block is a tuple of statements.
"""

from dataclasses import dataclass, replace

FAMILY, MEMBER = "db", "d"


@dataclass(frozen=True)
class Deadline:
    milliseconds: int
    since: str | None = None
    peers: tuple = ()
    """Pairs of a role and the only peer whose lines start its time, the innermost `par` first."""


@dataclass(frozen=True)
class Message:
    """With no receiver, it is a step."""

    label: str
    sender: str
    receiver: str | None = None
    deadline: Deadline | None = None


@dataclass(frozen=True)
class Choice:
    blocks: tuple
    at: str | None = None


@dataclass(frozen=True)
class Optional:
    blocks: tuple


@dataclass(frozen=True)
class Repeat:
    blocks: tuple
    least: int = 0
    most: int | None = None


@dataclass(frozen=True)
class Try:
    """Its blocks are the attempt and the catch."""

    blocks: tuple
    at: str


@dataclass(frozen=True)
class Par:
    blocks: tuple


@dataclass(frozen=True)
class ParFor:
    """Its block calls each member of the family MEMBER."""

    blocks: tuple


@dataclass(frozen=True)
class Rec:
    blocks: tuple
    name: str


@dataclass(frozen=True)
class Continue:
    name: str


def statements(block):
    """Those of the block, at any depth."""
    for statement in block:
        yield statement
        for inner in getattr(statement, "blocks", ()):
            yield from statements(inner)


def messages(block):
    return [it for it in statements(block) if isinstance(it, Message)]


def roles(block):
    return {role for it in messages(block) for role in (it.sender, it.receiver) if role}


def has_way_out(block):
    """Whether some path through the block does not end in a `continue`."""
    return all(_has_way_out(it) for it in block)


def _has_way_out(statement):
    match statement:
        case Continue():
            return False
        case Choice(blocks) | Try(blocks) | Rec(blocks):
            return any(map(has_way_out, blocks))
    return True


def with_members(block, members, member=None):
    """The block with each `par for`, and each message to the whole family, as a `par`.

    With no members, such a part stays a `ParFor`.
    """
    return tuple(_with_members(it, members, member) for it in block)


def _with_members(statement, members, member):
    def named(role):
        return member if member and role == MEMBER else role

    match statement:
        case Continue():
            return statement
        case Message(receiver=receiver) if receiver == FAMILY:
            return _with_members(ParFor(((replace(statement, receiver=MEMBER),),)), members, member)
        case Message():
            return replace(statement, sender=named(statement.sender), receiver=named(statement.receiver))
        case ParFor([block]) if members:
            return Par(tuple(with_members(block, members, it) for it in members))
        case Choice() | Try():
            statement = replace(statement, at=named(statement.at))
    return replace(statement, blocks=tuple(with_members(it, members, member) for it in statement.blocks))


def scribble(protocols):
    """A file with a protocol for each block."""
    texts = []
    for number, block in enumerate(protocols):
        names = sorted({f"{FAMILY}[]" if it in (FAMILY, MEMBER) else it for it in roles(block)})
        declared = ", ".join(f"role {it}" for it in names)
        texts.append(f"global protocol P{number}({declared}) {_braced(block)}")
    return "\n".join(texts)


def _braced(block):
    return " ".join(["{", *map(_text, block), "}"])


def _text(statement):
    blocks = [_braced(it) for it in getattr(statement, "blocks", ())]
    match statement:
        case Message(label, sender, receiver, deadline):
            who = f"from {sender} to {receiver}" if receiver else f"at {sender}"
            within = f" within {deadline.milliseconds}ms" if deadline else ""
            since = f" of {deadline.since}" if deadline and deadline.since else ""
            return f"{label}() {who}{within}{since};"
        case Choice(_, at):
            return (f"choice at {at} " if at else "choice ") + " or ".join(blocks)
        case Optional():
            return f"optional {blocks[0]}"
        case Repeat(_, 0, None):
            return f"repeat {blocks[0]}"
        case Repeat(_, least, most):
            return f"repeat {least if least == most else f'{least}..' + str(most or '')} {blocks[0]}"
        case Try(_, at):
            return f"try at {at} {blocks[0]} catch {blocks[1]}"
        case Par():
            return "par " + " and ".join(blocks)
        case ParFor():
            return f"par for {MEMBER} in {FAMILY} {blocks[0]}"
        case Rec(_, name):
            return f"rec {name} {blocks[0]}"
        case Continue(name):
            return f"continue {name};"
