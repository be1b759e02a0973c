"""The messages of a term that have been sent and not read."""

from typing import NamedTuple

from auditor.protocol.types import Channel, Message
from auditor.runs.semantics import make, terms
from auditor.runs.semantics.terms import ANY_TIME, Term, begun_parts, cached


def in_flight(term: Term, channel: Channel) -> list[Message]:
    """Those that have a place, in the order sent."""
    messages: list[Message] = []
    for it in sorted(
        (it for it in _found(term, channel) if it.unread.place >= 0), key=lambda it: it.unread.place
    ):
        messages += [it.unread.message] * it.unread.count
    return messages


def count_without_place(term: Term, channel: Channel) -> int:
    """They were all sent before those with a place."""
    return sum(it.unread.count * it.copies for it in _found(term, channel) if it.unread.place == ANY_TIME)


class _Found(NamedTuple):
    unread: terms.Unread
    copies: int
    is_abandoned: bool
    """In every run."""


@cached
def _found(term: Term, channel: Channel) -> tuple[_Found, ...]:
    if channel not in term.in_flight:
        return ()
    if isinstance(term, terms.Unread):
        return (_Found(term, 1, False),)
    if isinstance(term, terms.Choice):
        # What has been sent is the same in every branch.
        return tuple(it._replace(is_abandoned=False) for it in _found(term.parts[0], channel))
    if isinstance(term, terms.Abandoned):
        return tuple(_Found(it.unread, it.copies * term.copies, True) for it in _found(term.body, channel))
    return tuple(it for part in begun_parts(term) if part.in_flight for it in _found(part, channel))


@cached
def without_needless_places(term: Term) -> tuple[Term, dict[Channel, int]]:
    """Abandoned messages at the head of a channel lose their places. Also returns how many did on each."""
    counts = {}
    for channel in term.in_flight:
        placed = [it for it in _found(term, channel) if it.unread.place >= 0]
        total = sum(it.unread.count for it in placed)
        if count := min((it.unread.place for it in placed if not it.is_abandoned), default=total):
            term, counts[channel] = _shifted(term, channel, count), count
    return term, counts


@cached
def _shifted(term: Term, channel: Channel, count: int) -> Term:
    if channel not in term.in_flight:
        return term
    if isinstance(term, terms.Unread):
        return make.unread(term.message, term.place - count if term.place >= count else ANY_TIME, term.count)
    return make.with_begun_parts(term, [_shifted(part, channel, count) for part in begun_parts(term)]) or term


@cached
def late_reads(term: Term, channel: Channel, label: str | None) -> tuple[tuple[Message, Term], ...]:
    """Each message of this label that has no place, with the term that is left once it is read."""
    if channel not in term.in_flight:
        return ()
    if isinstance(term, terms.Unread):
        is_wanted = term.place == ANY_TIME and term.message.label == label
        return ((term.message, make.unread(term.message, ANY_TIME, term.count - 1)),) if is_wanted else ()
    found, parts = [], begun_parts(term)
    for number, part in enumerate(parts):
        for message, left in late_reads(part, channel, label):
            if isinstance(term, terms.Abandoned):
                found.append((message, make.one_changed(term, left)))
            elif isinstance(term, terms.Choice):
                found.append((message, left))
            elif whole := make.with_begun_parts(term, [*parts[:number], left, *parts[number + 1 :]]):
                found.append((message, whole))
    return tuple(dict.fromkeys(found))


@cached
def without(term: Term, channel: Channel, place: int) -> Term | None:
    """After a message has been read. None if that leaves nothing to give up on, where a give-up is due."""
    if channel not in term.in_flight:
        return term
    if isinstance(term, terms.Unread):
        holds_it = 0 <= term.place <= place < term.place + term.count
        return make.unread(term.message, term.place - (term.place > place), term.count - holds_it)
    parts = begun_parts(term)
    return make.with_begun_parts(term, [without(it, channel, place) if it.in_flight else it for it in parts])


@cached
def abandoning(term: Term, channel: Channel, count: int) -> Term | None:
    """The runs in which each of the first `count` messages lies in a block that is abandoned, or will be."""
    if channel not in term.in_flight or not count or isinstance(term, terms.Abandoned):
        return term
    if isinstance(term, terms.Unread):
        return None if 0 <= term.place < count else term
    if isinstance(term, terms.Try) and not term.may_succeed:
        return term
    inner = make.with_begun_parts(term, [abandoning(part, channel, count) for part in begun_parts(term)])
    if isinstance(term, terms.Try) and inner is not term:
        return make.choice([inner, make.changed(term, may_succeed=False)])
    return inner
