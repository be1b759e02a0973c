"""The orders in which a run's events may happen, by the rules of docs/runs.md."""

from typing import NamedTuple

from tests.support.extended.unfolding import MARKS, NEVER


class Progress(NamedTuple):
    done: frozenset
    unread: tuple = ()
    """The sends that have not been read, by channel and then in the order sent."""


def start(run):
    return Progress(frozenset(at for at, it in enumerate(run.events) if it.action in MARKS))


def after(run, progress, at):
    unread = [it for it in progress.unread if it != at - 1 or run.events[at].action != "recv"]
    if run.events[at].action == "send":
        unread = sorted([*unread, at], key=lambda it: _channel(run.events[it]))
    return Progress(progress.done | {at}, tuple(unread))


def is_whole(run, progress):
    done = progress.done
    if not all(at in done or it.abandoned for at, it in enumerate(run.events)):
        return False
    # A role may stop short of a giveup in an abandoned block, but others' catch needs it to be possible.
    needed = {giveup for at in done for giveup in run.events[at].catching} - done
    return all(_may_still_give_up(run, done, it) for it in run.attempts if it.giveup in needed)


def _may_still_give_up(run, done, attempt):
    if _gave_up(attempt.role, run.events[attempt.giveup].inside, done):
        return False
    return not attempt.before <= done or _is_busy(run, done, attempt)


def may_happen(run, progress, at):
    event = run.events[at]
    if at in progress.done:
        return False
    if event.action == "recv":
        return _may_be_read(run, progress.unread, at - 1)
    if not event.before <= progress.done or _gave_up(event.role, event.inside, progress.done):
        return False
    return event.action != "giveup" or _abandons_its_attempt(run, progress.done, at)


def _channel(send):
    return send.role, send.peer


def _may_be_read(run, unread, send):
    if send not in unread:
        return False
    earlier = [run.events[it] for it in unread[: unread.index(send)]]
    return all(it.abandoned for it in earlier if _channel(it) == _channel(run.events[send]))


def _gave_up(role, attempts, done):
    return any(it.role == role and it.giveup in done for it in attempts)


def _abandons_its_attempt(run, done, at):
    giveup = run.events[at]
    [attempt] = [it for it in run.attempts if it.giveup == at]
    inner = {it for e in run.events if attempt in e.inside for it in e.inside[len(giveup.inside) + 1 :]}

    def applies(it):
        return it.role == giveup.role and giveup.peer in {None, *it.peers} and _is_busy(run, done, it)

    def is_over(it):
        """Whether the run waits for a giveup in an attempt that its role has in fact completed."""
        if it.giveup in (None, NEVER) or _gave_up(it.role, (*run.events[it.giveup].inside, it), done):
            return False
        return not _may_still_give_up(run, done, it)

    return applies(attempt) and not any(applies(it) or is_over(it) for it in inner)


def _is_busy(run, done, attempt):
    """Whether the role has reached the attempt, and still has something to do in it."""
    own = {at: it for at, it in enumerate(run.events) if it.role == attempt.role and attempt in it.inside}
    acts = [run.events[at] for at in done if run.events[at].action in ("send", "step", "giveup")]
    behind = frozenset().union(*(it.before for it in acts))
    known = behind.union(*(it.before for at, it in own.items() if it.action not in MARKS and at in done))
    left = {it.label for at, it in own.items() if it.action == "past" and at in behind}
    return attempt.before <= done and any(
        at not in (known if event.action == "maybe" else done)
        for at, event in own.items()
        if not _gave_up(attempt.role, event.inside, done)
        and not any(it.number in left for it in event.inside)
    )
