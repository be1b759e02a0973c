"""The messages of a term that have been sent and not read."""

from auditor.protocol.types import Channel, Message
from auditor.runs.semantics import terms
from auditor.runs.semantics.terms import Term, begun_parts, cached, with_begun_parts


def in_flight(term: Term, channel: Channel) -> list[Message]:
    """In the order sent."""
    messages: list[Message] = []
    for unread in sorted(_unread(term, channel), key=lambda it: it.place):
        messages += [unread.message] * unread.count
    return messages


@cached
def _unread(term: Term, channel: Channel) -> tuple[terms.Unread, ...]:
    if channel not in term.in_flight:
        return ()
    if isinstance(term, terms.Unread):
        return (term,)
    # What has been sent is the same in every branch of a choice.
    parts = begun_parts(term)[: 1 if isinstance(term, terms.Choice) else None]
    return tuple(it for part in parts if part.in_flight for it in _unread(part, channel))


@cached
def without(term: Term, channel: Channel, place: int) -> Term | None:
    """After a message has been read. None if that leaves nothing to give up on, where a give-up is due."""
    if channel not in term.in_flight:
        return term
    if isinstance(term, terms.Unread):
        holds_it = term.place <= place < term.place + term.count
        return terms.unread(term.message, term.place - (term.place > place), term.count - holds_it)
    parts = begun_parts(term)
    return with_begun_parts(term, [without(it, channel, place) if it.in_flight else it for it in parts])


@cached
def abandoning(term: Term, channel: Channel, count: int) -> Term | None:
    """The runs in which each of the first `count` messages lies in a block that is abandoned, or will be."""
    if channel not in term.in_flight or not count or isinstance(term, terms.Abandoned):
        return term
    if isinstance(term, terms.Unread):
        return None if term.place < count else term
    if isinstance(term, terms.Try) and not term.may_succeed:
        return term
    inner = with_begun_parts(term, [abandoning(part, channel, count) for part in begun_parts(term)])
    if isinstance(term, terms.Try) and inner is not term:
        return terms.choice([inner, terms.changed(term, may_succeed=False)])
    return inner
