"""Each place in a term at which a role can send, take a step or give up, and what is left after it."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from auditor.protocol.types import Message
from auditor.runs.semantics import make, terms
from auditor.runs.semantics.passing import (
    Passed,
    Passer,
    after,
    after_earlier_rounds,
    given_up_on,
    passing,
    presuming,
    rounds_passed,
)
from auditor.runs.semantics.terms import EMPTY, Term, TryBlock, cached

MOST_ROUNDS_SKIPPED = 50
"""Of a bounded loop, by a role that has no part in them."""


class Action(NamedTuple):
    role: str
    peer: str | None
    """The role itself for a step. Here and in `label`, None matches any."""
    label: str | None
    passer: Passer
    gives_up: bool = False
    place: int = 0
    """That a message will have among the unread ones of its channel."""
    only_if_abandoned: bool = False

    def in_abandoned_block(self) -> "Action":
        """There an earlier message may have been lost."""
        return self._replace(only_if_abandoned=False, passer=self.passer._replace(channel=None))


class Acted(NamedTuple):
    passed: Passed
    """With the whole term that is left, which may have any way out."""
    what: Message | TryBlock
    is_last_tried: bool = False
    """There are more places, beyond MOST_ROUNDS_SKIPPED."""
    is_abandoned: bool = False

    def leaving(self, term: Term | None) -> "Acted | None":
        return self._replace(passed=self.passed._replace(term=term)) if term else None

    def after(self, passed: Passed | None) -> "Acted | None":
        return self._replace(passed=passed) if passed else None


@cached
def act(term: Term, action: Action) -> tuple[Acted, ...]:
    """The earliest place first, but those in abandoned blocks last."""
    if action.role not in term.actors:
        return ()
    return tuple(sorted(dict.fromkeys(filter(None, _places(term, action))), key=lambda it: it.is_abandoned))


def offers(term: Term, role: str, passer: Passer) -> list[Message]:
    """All that the role could send or do now."""
    found = (it.what for it in act(term, Action(role, None, None, passer)))
    return list(dict.fromkeys(it for it in found if isinstance(it, Message)))


def _places(term: Term, action: Action) -> Iterator[Acted | None]:
    passer = action.passer
    match term:
        case terms.Send():
            yield _send(term, action)
        case terms.Seq(parts):
            for number, part in enumerate(parts):
                for it in act(part, action):
                    begun = after(parts[:number], it.passed, passer)
                    yield it.after(begun and begun._replace(term=make.seq(begun.term, *parts[number + 1 :])))
                if not passing(part, passer, None):
                    return
        case terms.Par(parts):
            for number, part in enumerate(parts):
                for it in _merged(act(part, action)):
                    yield it.leaving(make.par((*parts[:number], it.passed.term, *parts[number + 1 :])))
            if action.gives_up and any(role.startswith(f"{action.peer}[") for role in term.roles):
                yield _on_every_member(parts, action)
        case terms.Choice(parts, chooser):
            for it in (it for part in parts for it in act(part, action)):
                yield it.after(it.passed._replace(presumed=it.passed.presumed | presuming(chooser, passer)))
        case terms.Repeat():
            yield from _repeat(term, action)
        case terms.Loop(variable, current, body):
            yield from (it.leaving(make.loop(variable, it.passed.term, body)) for it in act(current, action))
            for it in act(body, action) if passing(current, passer, variable) else ():
                later = it.passed._replace(term=make.loop(variable, it.passed.term, body))
                yield it.after(after_earlier_rounds(term, later, passer))
        case terms.Try():
            yield from _try(term, action)
        case terms.Abandoned():
            for it in act(term.body, action.in_abandoned_block()):
                if action.role != term.role or term.role in it.passed.term.roles:
                    yield it._replace(is_abandoned=True).leaving(make.one_changed(term, it.passed.term))
        case terms.Memberless(body):
            yield from (it.leaving(make.memberless(it.passed.term)) for it in act(body, action))


def _on_every_member(branches: tuple[Term, ...], action: Action) -> Acted | None:
    """A `giveup` that names a family may end the waiting for all its members at once."""
    found = [next(iter(act(branch, action)), None) for branch in branches]
    left = make.par(it.passed.term if it else branch for it, branch in zip(found, branches, strict=True))
    return next((it.leaving(left) for it in found if it), None)


def _merged(found: tuple[Acted, ...]) -> Iterable[Acted]:
    """Places with messages that are written alike become one choice, for later lines to decide.

    Otherwise the guesses in the branches of a `par` would multiply.
    """
    if len(found) < 2:
        return found
    alike: dict[Hashable, list[Acted]] = {}
    for it in found:
        what = it.what.meaning if isinstance(it.what, Message) else it.what
        alike.setdefault((what, it.passed[1:], it[2:]), []).append(it)
    return filter(None, (own[0].leaving(make.choice(it.passed.term for it in own)) for own in alike.values()))


def _send(send: terms.Send, action: Action) -> Acted | None:
    message = send.message
    matches = action.peer in (None, message.receiver) and action.label in (None, message.label)
    if action.gives_up or action.only_if_abandoned or not matches:
        return None
    if message.is_step:
        left = EMPTY
    elif message.receiver in action.passer.silent_readers:
        left = make.unsure(message.receiver) if send.may_time_out else EMPTY
    else:
        left = make.unread(message, action.place, 1)
    return Acted(Passed(left, action.passer.roles), message)


def _repeat(term: terms.Repeat, action: Action) -> Iterator[Acted | None]:
    """The role may act in a later round than the next, if it can do nothing in those before."""
    body, rounds = term.body, term.rounds
    for it in act(body, action):
        passer = action.passer._replace(roles=it.passed.roles)
        passed = passing(body, passer, None)
        if passed is None or passed.term.is_blank:
            later = (rounds._replace(least=0) if passed else rounds).after(1)
            yield it.leaving(make.seq(it.passed.term, make.repeat(body, later)))
            continue
        last = rounds.most - 1 if rounds.most else max(0, rounds.least - 1)
        for count in range(min(last, MOST_ROUNDS_SKIPPED) + 1):
            most = None if rounds.most is None and count == last else count
            skipped = rounds_passed(body, rounds._replace(least=count, most=most), passer)
            left = make.seq(skipped or EMPTY, it.passed.term, make.repeat(body, rounds.after(count + 1)))
            yield (it._replace(is_last_tried=True) if count == MOST_ROUNDS_SKIPPED else it).leaving(left)


def _try(term: terms.Try, action: Action) -> Iterator[Acted | None]:
    block, body, catch = term.block, term.body, term.catch
    in_body = act(body, action)
    yield from (it.leaving(make.changed(term, body=it.passed.term)) for it in in_body)
    if catch is None:
        return
    # An unseen message is taken to be lost only where the line has no other meaning.
    for it in act(body, action.in_abandoned_block()) if action.only_if_abandoned or not in_body else ():
        if it not in in_body:
            yield it.leaving(make.changed(term, body=it.passed.term, may_succeed=False))
    if action.gives_up and _may_abandon(block, action) and (rest := _outside_inner_tries(body, action)):
        is_kept = _others_can_go_on(rest, action) or (term.unsure & rest.roles) - {block.role}
        left = make.abandoned(block.role, rest, term.unsure, 1, True) if is_kept else EMPTY
        yield Acted(Passed(make.seq(left, catch), action.passer.roles), block)
    if given_up := given_up_on(term, action.passer):
        yield from (it.leaving(make.seq(given_up, it.passed.term)) for it in act(catch, action))


def _may_abandon(block: TryBlock, action: Action) -> bool:
    return block.role == action.role and (action.peer is None or action.peer in block.peers)


def _outside_inner_tries(term: Term, action: Action) -> Term | None:
    """The runs in which the role has something to do next, and not in a `try` that this line abandons."""

    def outside(part: Term) -> Term | None:
        return _outside_inner_tries(part, action)

    def skipped(part: Term, end: terms.End = None) -> Term | None:
        return passed.term if (passed := passing(part, action.passer, end)) else None

    if action.role not in term.roles:
        return None
    if not any(isinstance(it.what, TryBlock) for it in act(term, action)):
        return term
    match term:
        case terms.Try(block) if _may_abandon(block, action):
            return None
        case terms.Seq(parts):
            found, before = [], [EMPTY]
            for number, part in enumerate(parts):
                found += [make.seq(*before, it, *parts[number + 1 :]) for it in [outside(part)] if it]
                if not (passed := skipped(part)):
                    break
                before.append(passed)
            return make.choice(found)
        case terms.Par(parts):
            either = [outside(it) or skipped(it) for it in parts]
            return make.with_begun_parts(term, either) if any(map(outside, parts)) else None
        case terms.Repeat(body, rounds):
            first = outside(body)
            is_over = action.role in rounds.unsure and not rounds.least
            over = make.seq(*map(make.unsure, sorted(rounds.unsure))) if is_over else None
            return make.choice([first and make.seq(first, make.repeat(body, rounds.after(1))), over])
        case terms.Loop(variable, current, body):
            now, done, later = outside(current), skipped(current, variable), outside(body)
            next_round = done and later and make.seq(done, make.loop(variable, later, body))
            return make.choice([now and make.loop(variable, now, body), next_round])
    return make.with_begun_parts(term, map(outside, terms.begun_parts(term)))


def _others_can_go_on(body: Term, action: Action) -> bool:
    """If not, the block is dropped, or a long session would keep one for each refused connection."""
    if body.in_flight:
        return True
    others = ((role, action.passer._replace(roles=frozenset([role]))) for role in body.actors - {action.role})
    return any(
        act(body, Action(role, None, None, passer, gives_up))
        for role, passer in others
        for gives_up in (False, True)
    )
