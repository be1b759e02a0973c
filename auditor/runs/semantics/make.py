"""Makes terms. Each function simplifies, gives one object for equal terms, and None for one with no run."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from auditor.protocol.types import Message, Variable
from auditor.replay.semantics.coverage import Branch
from auditor.runs.semantics.terms import (
    EMPTY,
    GOES_ON,
    NEVER_READ,
    Abandoned,
    Choice,
    Jump,
    Loop,
    Mark,
    Memberless,
    Par,
    Repeat,
    Roles,
    Rounds,
    Section,
    Send,
    Seq,
    Term,
    Try,
    TryBlock,
    Unread,
    Unsure,
    cached,
    surely_reached,
)

_SECTION = 12


@cached
def send(message: Message, may_time_out: bool, is_passed: bool) -> Term:
    roles = frozenset([message.receiver] if is_passed else message.channel)
    return Send(message, may_time_out, is_passed, roles=roles, actors=frozenset([message.sender]))


@cached
def unread(message: Message, place: int, count: int) -> Term:
    in_flight = frozenset([] if place == NEVER_READ else [message.channel])
    term = Unread(message, place, count, roles=frozenset([message.receiver]), in_flight=in_flight)
    return term if count else EMPTY


@cached
def unsure(role: str) -> Term:
    return Unsure(role, roles=frozenset([role]))


@cached
def mark(branch: Branch) -> Term:
    return Mark(branch, has_marks=True)


@cached
def jump(variable: Variable) -> Term:
    return Jump(variable, ends=frozenset([variable]))


def seq(*given: Term) -> Term:
    parts: list[Term] = []
    for outer in given:
        for part in outer.parts if type(outer) is Seq else () if outer is EMPTY else (outer,):
            if isinstance(part, Abandoned):
                _add_abandoned(part, parts)
            elif not isinstance(part, Unsure | Unread | Repeat | Loop):
                parts.append(part)
            elif parts and (joined := _joined(parts[-1], part)):
                parts[-1] = joined
            elif not _adds_nothing(part, parts):
                while parts and _includes(part, parts[-1]):
                    parts.pop()
                parts.append(part)
        if None not in outer.ends:
            break
    return _seq(tuple(parts)) if len(parts) > 1 else parts[0] if parts else EMPTY


def _add_abandoned(part: Abandoned, parts: list[Term]) -> None:
    """Those in a row are not ordered, so they are counted and sorted to make equal terms of them."""
    row = [part]
    while parts and isinstance(last := parts[-1], Abandoned):
        parts.pop()
        if (last.role, last.body, last.unsure, last.is_seen) == (
            part.role,
            part.body,
            part.unsure,
            part.is_seen,
        ):
            merged = abandoned(part.role, part.body, part.unsure, last.copies + part.copies, part.is_seen)
            row[0] = merged if isinstance(merged, Abandoned) else part
        else:
            row.append(last)
    row.reverse()
    parts += sorted(row, key=lambda it: (it.body.size, len(it.in_flight), len(it.actors)))


def _joined(one: Term, other: Term) -> Term | None:
    if not (isinstance(one, Unread) and isinstance(other, Unread) and one.message is other.message):
        return None
    follows = one.place >= 0 and one.place + one.count == other.place
    return unread(one.message, one.place, one.count + other.count) if follows else None


def _adds_nothing(part: Term, earlier: list[Term]) -> bool:
    """Keeps a term from growing with each round of a long session."""
    if isinstance(part, Unsure) or (isinstance(part, Unread) and part.place == NEVER_READ):
        return part in earlier
    return bool(earlier) and isinstance(earlier[-1], Repeat) and _includes(earlier[-1], part)


def _includes(loop: Term, other: Term) -> bool:
    """Whether `other` is any number of rounds that `loop` could make too."""
    if not isinstance(other, Repeat) or other.rounds[:2] != (0, None):
        return False
    if isinstance(loop, Loop):
        return loop.variable is other.rounds.origin and isinstance(loop.current, Jump)
    is_alike = isinstance(loop, Repeat) and loop.rounds[1:3] == other.rounds[1:3]
    return is_alike and isinstance(loop, Repeat) and loop.rounds.passed_by <= other.rounds.passed_by


@cached
def _seq(parts: tuple[Term, ...], kind: type[Seq] = Seq) -> Term:
    term = _holding(kind(parts), parts)
    if term.ends != GOES_ON and None not in parts[-1].ends:
        term.ends -= GOES_ON
    term.has_marks = any(part.has_marks for part in parts[: surely_reached(parts)])
    return term


def in_sections(term: Term) -> Term:
    parts = term.parts if isinstance(term, Seq) else (term,)
    while len(parts) > 2 * _SECTION:
        pieces = (parts[first : first + _SECTION] for first in range(0, len(parts), _SECTION))
        parts = tuple(_seq(piece, Section) for piece in pieces)
    return seq(*parts)


def par(parts: Iterable[Term]) -> Term:
    kept = tuple(part for part in parts if part is not EMPTY)
    return _par(kept) if len(kept) > 1 else kept[0] if kept else EMPTY


@cached
def _par(parts: tuple[Term, ...]) -> Term:
    return _holding(Par(parts, has_marks=any(part.has_marks for part in parts)), parts)


def choice(given: Iterable[Term | None], chooser: str | None = None) -> Term | None:
    nested = (it.parts if isinstance(it, Choice) and it.chooser == chooser else (it,) for it in given if it)
    parts = tuple(dict.fromkeys(part for own in nested for part in own))
    if len(parts) < 2:
        return parts[0] if parts else None
    return EMPTY if all(part.is_blank for part in parts) else _choice(parts, chooser)


@cached
def _choice(parts: tuple[Term, ...], chooser: str | None) -> Term:
    return _holding(Choice(parts, chooser), parts)


@cached
def repeat(body: Term, rounds: Rounds) -> Term:
    if rounds.most == 0 or body.is_blank:
        return EMPTY
    if rounds.least == rounds.most == 1:
        return body
    term = _holding(Repeat(body, rounds), (body,))
    term.ends |= frozenset() if rounds.least else GOES_ON
    return term


@cached
def loop(variable: Variable, current: Term, body: Term) -> Term:
    if variable not in current.ends:
        return current
    term = _holding(Loop(variable, current, body, has_marks=current.has_marks), (current, body))
    term.ends -= {variable}
    return term


@cached
def attempt(block: TryBlock, body: Term, catch: Term | None, may_succeed: bool, unsure: Roles) -> Term | None:
    if block.role not in body.roles:
        return body if may_succeed else None
    if not (catch or may_succeed):
        return None
    term = Try(block, body, catch, may_succeed, unsure, has_marks=body.has_marks)
    _holding(term, (body, catch) if catch else (body,))
    term.actors |= {block.role}
    if catch and not may_succeed:
        term.roles, term.ends = catch.roles | (body.roles & unsure) | {block.role}, catch.ends
    return term


def changed(term: Try, **fields: Any) -> Term | None:
    given = {"body": term.body, "catch": term.catch, "may_succeed": term.may_succeed, "unsure": term.unsure}
    return attempt(term.block, *(given | fields).values())


@cached
def abandoned(role: str, body: Term, unsure_roles: Roles, copies: int, is_seen: bool) -> Term:
    actors, roles = body.actors - {role} if is_seen else body.actors, (body.roles & unsure_roles) - {role}
    if not copies:
        return EMPTY
    if not (actors or body.in_flight):
        return seq(*map(unsure, sorted(roles)))
    term = _holding(Abandoned(role, body, roles, copies, is_seen, has_marks=body.has_marks), (body,))
    term.roles, term.actors, term.ends = roles, actors, GOES_ON
    return term


@cached
def memberless(body: Term) -> Term:
    return Memberless(body, roles=body.roles, actors=body.actors, in_flight=body.in_flight)


def _holding(term: Term, parts: tuple[Term, ...]) -> Term:
    term.roles = _union(frozenset([part.roles for part in parts]))
    term.actors = _union(frozenset([part.actors for part in parts]))
    term.ends = _union(frozenset([part.ends for part in parts]))
    is_begun = isinstance(term, Seq | Par | Choice)
    term.size = 1 + sum([part.size for part in (parts if is_begun else parts[:1])])
    term.in_flight = _union(frozenset([part.in_flight for part in parts]))
    return term


@lru_cache(maxsize=1024)
def _union(sets: frozenset[frozenset[Any]]) -> frozenset[Any]:
    """Terms share their sets, which in a large family are most of their size."""
    return frozenset().union(*sets)


def one_changed(term: Abandoned, body: Term) -> Term:
    """With `body` in place of one of its copies."""
    others = abandoned(term.role, term.body, term.unsure, term.copies - 1, term.is_seen)
    return seq(others, abandoned(term.role, body, term.unsure, 1, term.is_seen))


def with_begun_parts(term: Term, given: Iterable[Term | None]) -> Term | None:
    if isinstance(term, Choice):
        return choice(given, term.chooser)
    parts = list(given)
    kept = [part for part in parts if part]
    if len(kept) < len(parts):
        return None
    match term:
        case Seq():
            return seq(*kept)
        case Par():
            return par(kept)
        case Loop():
            return loop(term.variable, kept[0], term.body)
        case Try():
            return changed(term, body=kept[0])
        case Abandoned():
            return abandoned(term.role, kept[0], term.unsure, term.copies, term.is_seen)
        case Memberless():
            return memberless(kept[0])
    return term
