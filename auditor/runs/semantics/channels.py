"""The messages of a term that have been sent and not read."""

from auditor.protocol.types import Channel, Message
from auditor.runs.semantics import terms
from auditor.runs.semantics.terms import EMPTY, Term, begun_parts, cached, with_begun_parts


def in_flight(term: Term, channel: Channel) -> list[Message]:
    """In the order sent."""
    found = _by_place(term, channel)
    return [found[place] for place in range(len(found))]


@cached
def _by_place(term: Term, channel: Channel) -> dict[int, Message]:
    if isinstance(term, terms.Unread):
        return {term.place: term.message} if channel in term.in_flight else {}
    holders = (part for part in begun_parts(term) if channel in part.in_flight)
    return {place: message for part in holders for place, message in _by_place(part, channel).items()}


@cached
def without(term: Term, channel: Channel, place: int) -> Term | None:
    """After a message has been read. None if that leaves nothing to give up on, where a give-up is due."""
    if channel not in term.in_flight:
        return term
    if isinstance(term, terms.Unread):
        return EMPTY if term.place == place else terms.unread(term.message, term.place - (term.place > place))
    parts = begun_parts(term)
    return with_begun_parts(term, [without(it, channel, place) if it.in_flight else it for it in parts])


@cached
def abandoning(term: Term, channel: Channel, places: range) -> Term | None:
    """The runs in which each of these messages lies in a block that is abandoned, or will be."""
    if channel not in term.in_flight or not places or isinstance(term, terms.Abandoned):
        return term
    if isinstance(term, terms.Unread):
        return None if term.place in places else term
    if isinstance(term, terms.Try) and not term.may_succeed:
        return term
    inner = with_begun_parts(term, [abandoning(part, channel, places) for part in begun_parts(term)])
    if isinstance(term, terms.Try) and inner is not term:
        return terms.choice([inner, terms.attempt(term.block, term.body, term.catch, False)])
    return inner
