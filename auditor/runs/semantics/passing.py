"""The runs of a term in which some roles have nothing left to do, so that they can go on past it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from auditor.protocol.types import Channel
from auditor.runs.semantics import make, terms
from auditor.runs.semantics.terms import EMPTY, GOES_ON, NOBODY, End, Roles, Term, cached


class Passer(NamedTuple):
    """Who goes past, and what their logs would show."""

    roles: Roles
    unseen: Roles = NOBODY
    """Those whose actions no line of their own shows. They may have done whatever was due."""
    silent_readers: Roles = NOBODY
    """Those whose reads no line shows, the unseen among them."""
    channel: Channel | None = None
    """An unseen role is about to send on it, and so cannot leave an earlier message on it for later."""
    not_waiting: Roles = NOBODY
    """To ask what would be possible if these roles did not have to wait for their messages."""


class Passed(NamedTuple):
    term: Term
    """It has no way out but to go on."""
    roles: Roles
    """The passer's, with the unseen roles that had to act here, and so have passed all that came before."""
    presumed: Roles = NOBODY
    """The roles with a choice that this has narrowed before they made it."""


@cached
def passing(term: Term, passer: Passer, end: End) -> Passed | None:
    """Keeps only the runs that leave by `end`."""
    if end not in term.ends:
        return None
    may_hold_up_channel = passer.channel and passer.channel[0] in term.actors
    if term.ends == GOES_ON and term.roles.isdisjoint(passer.roles) and not may_hold_up_channel:
        return Passed(term, passer.roles)
    match term:
        case terms.Send():
            return _send(term, passer)
        case terms.Unread(message) if message.receiver not in passer.silent_readers:
            return Passed(term, passer.roles) if message.receiver in passer.not_waiting else None
        case terms.Seq(parts) if end is None:
            return after(parts, Passed(EMPTY, passer.roles), passer)
        case terms.Seq(parts):
            return _either(after(parts[:n], passing(it, passer, end), passer) for n, it in enumerate(parts))
        case terms.Par(parts):
            return _par([passing(part, passer, end) for part in parts])
        case terms.Choice(parts, chooser):
            found = [passing(part, passer, end) for part in parts]
            presumed = presuming(chooser, passer) if None in found else NOBODY
            return _either(found, chooser, presumed)
        case terms.Repeat():
            return _repeat(term, passer, end)
        case terms.Loop():
            again = after_earlier_rounds(term, passing(term.body, passer, end), passer)
            return _either([passing(term.current, passer, end), again])
        case terms.Try():
            return _try(term, passer, end)
        case terms.Abandoned(role, body, unsure, copies, is_seen):
            return Passed(make.abandoned(role, body, unsure - passer.roles, copies, is_seen), passer.roles)
        case terms.Memberless():
            return Passed(term, passer.roles)
    return Passed(EMPTY, passer.roles)


def presuming(chooser: str | None, passer: Passer) -> Roles:
    return NOBODY if chooser is None or chooser in passer.roles | passer.unseen else frozenset([chooser])


def after(parts: Sequence[Term], last: Passed | None, passer: Passer) -> Passed | None:
    """Back to front, since an unseen role that acts in one part has passed those before it."""
    if last is None:
        return None
    backwards, roles, presumed = [last.term], last.roles, last.presumed
    for part in reversed(parts):
        passer = passer if roles is passer.roles else passer._replace(roles=roles)
        if not (passed := passing(part, passer, None)):
            return None
        backwards.append(passed.term)
        roles, presumed = passed.roles, presumed | passed.presumed
    return Passed(make.seq(*reversed(backwards)), roles, presumed)


def after_earlier_rounds(loop: terms.Loop, last: Passed | None, passer: Passer) -> Passed | None:
    """`last` is a later round than the current one."""
    if last is None:
        return None
    passer = passer._replace(roles=last.roles)
    if not (current := passing(loop.current, passer, loop.variable)):
        return None
    between = rounds_passed(loop.body, terms.Rounds(0, None, loop.variable), passer, loop.variable)
    term = make.seq(current.term, between or EMPTY, last.term)
    return Passed(term, current.roles, current.presumed | last.presumed)


def rounds_passed(body: Term, rounds: terms.Rounds, passer: Passer, end: End = None) -> Term | None:
    if not (passed := passing(body, passer, end)):
        return None if rounds.least else EMPTY
    if passed.term is not body:
        rounds = rounds._replace(passed_by=rounds.passed_by | passer.roles | {passer.channel})
    return make.repeat(passed.term, rounds._replace(unsure=NOBODY))


def _send(send: terms.Send, passer: Passer) -> Passed | None:
    sender, receiver = channel = send.message.channel
    if sender in passer.unseen and receiver in passer.silent_readers:
        left = make.unsure(receiver) if send.may_time_out and receiver not in passer.roles else EMPTY
        return Passed(left, passer.roles | {sender})
    if channel == passer.channel or (sender in passer.roles and sender not in passer.unseen):
        return None
    if receiver in passer.roles and receiver not in passer.not_waiting:
        return None
    is_passed = send.is_passed or sender in passer.roles
    return Passed(make.send(send.message, send.may_time_out, is_passed), passer.roles)


def _par(found: list[Passed | None]) -> Passed | None:
    kept = [it for it in found if it]
    if len(kept) < len(found):
        return None
    branches, roles, presumed = zip(*kept, strict=True)
    return Passed(make.par(branches), NOBODY.union(*roles), NOBODY.union(*presumed))


def _either(
    found: Iterable[Passed | None], chooser: str | None = None, presumed: Roles = NOBODY
) -> Passed | None:
    kept = [it for it in found if it]
    if not (term := make.choice((it.term for it in kept), chooser)):
        return None
    roles = frozenset.intersection(*(it.roles for it in kept))
    return Passed(term, roles, presumed | frozenset.intersection(*(it.presumed for it in kept)))


def _repeat(term: terms.Repeat, passer: Passer, end: End) -> Passed | None:
    body, rounds = term.body, term.rounds
    last = passing(body, passer, end)
    if end is not None:
        earlier = rounds_passed(body, rounds.after(1)._replace(least=0), passer)
        return last and last._replace(term=make.seq(earlier or EMPTY, last.term))
    if not (kept := rounds_passed(body, rounds, passer)):
        return None
    kept = make.seq(kept, *map(make.unsure, sorted(rounds.unsure - passer.roles)))
    return last._replace(term=kept) if last and rounds.least else Passed(kept, passer.roles)


def _try(term: terms.Try, passer: Passer, end: End) -> Passed | None:
    role = term.block.role
    body = passing(term.body, passer, end) if term.may_succeed else None
    if role in passer.roles and role not in passer.unseen:
        return body
    catch = passing(term.catch, passer, end) if term.catch else None
    if body and body.term is term.body:
        whole = make.changed(term, catch=catch.term if catch else None)
        return body._replace(term=whole) if whole else None
    success = body and make.changed(term, body=body.term, catch=None)
    given_up = given_up_on(term, passer)
    return _either(
        [
            body._replace(term=success) if body and success else None,
            catch._replace(term=make.seq(given_up, catch.term)) if catch and given_up else None,
        ]
    )


def given_up_on(term: terms.Try, passer: Passer) -> Term | None:
    """What is left of the block for a role that goes on to the `catch` before any `giveup` line is taken."""
    unsure = term.unsure - passer.roles
    if term.block.role in passer.unseen:
        return make.abandoned(term.block.role, term.body, unsure, 1, False)
    if term.block.role in passer.roles:
        return None
    return make.changed(term, catch=EMPTY, may_succeed=False, unsure=unsure)
