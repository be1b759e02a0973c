"""Whether every run of a term has to send one of some messages."""

from collections.abc import Callable
from enum import Enum

from auditor.protocol.types import Message
from auditor.runs.semantics import terms
from auditor.runs.semantics.terms import End, Term


class Effect(Enum):
    """Of a message on a run."""

    NONE = 0
    FAILS = 1
    EXCUSES = 2
    """No later one fails it."""


def must_fail(term: Term, effect_of: Callable[[Message, bool], Effect]) -> bool:
    """`effect_of` is also told whether the message has yet to be sent. Any `try` may still be abandoned."""
    known: dict[Term, set[End | Effect]] = {}

    def ways_out(term: Term) -> set[End | Effect]:
        if term not in known:
            known[term] = of_parts(term)
        return known[term]

    def excuses(*parts: Term) -> set[End | Effect]:
        return {Effect.EXCUSES} if any(Effect.EXCUSES in ways_out(part) for part in parts) else set()

    def of_parts(term: Term) -> set[End | Effect]:
        match term:
            case terms.Send(message) | terms.Unread(message):
                effect = effect_of(message, isinstance(term, terms.Send))
                return set() if effect is Effect.FAILS else {None if effect is Effect.NONE else effect}
            case terms.Seq(parts):
                found: set[End | Effect] = {None}
                for part in parts:
                    found = (found - {None}) | ways_out(part) if None in found else found
                return found
            case terms.Par(parts):
                return excuses(*parts) | ({None} if all(None in ways_out(it) for it in parts) else set())
            case terms.Choice(parts):
                return {way for part in parts for way in ways_out(part)}
            case terms.Repeat(body, rounds):
                return ways_out(body) | (set() if rounds.least else {None})
            case terms.Loop(variable, current, body):
                later = ways_out(body) if variable in ways_out(current) else set()
                return (ways_out(current) | later) - {variable}
            case terms.Try(_, body, catch, may_succeed):
                return (ways_out(body) if may_succeed else excuses(body)) | (
                    ways_out(catch) if catch else set()
                )
            case terms.Abandoned() | terms.Memberless():
                return excuses(term.body) | {None}
        return set(term.ends)

    return not ways_out(term)
