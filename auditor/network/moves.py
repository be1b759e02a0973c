"""What the search may try when replay cannot go on by itself.

A thread is asked to guess only if something needs it to move: a line that is left, or the end of a
session among unlogged roles.
"""

from collections.abc import Callable, Container, Iterable
from operator import methodcaller
from typing import NamedTuple

from auditor.network.inference import InferringReplay
from auditor.network.losses import RestoringReplay
from auditor.network.session import Evidence
from auditor.network.standstill import Standstill
from auditor.network.threads import Sending, leaves
from auditor.network.waiting import ThreadName, follow, threads_awaited, threads_with_work


class Move(NamedTuple):
    make: Callable[[InferringReplay], None]
    far_fetched: bool = False
    """To be tried last, as when it puts back a line that no count of sends and receives calls for."""


def line_moves(replay: InferringReplay, standstill: Standstill) -> list[Move]:
    """Moves that use up a logged line. While there is one, the state is not one to judge."""
    moves = []
    for role in replay.cursors:
        if role in standstill.blocked and replay.may_be_resend(role):
            moves.append(Move(methodcaller("drop_line", role)))
        elif isinstance(replay, RestoringReplay) and replay.can_take_line(role):
            moves.append(Move(methodcaller("take_line", role)))
    return moves


def guesses_by_thread(replay: InferringReplay, standstill: Standstill) -> dict[ThreadName, list[Move]]:
    """Each of these threads has to move, so the order among them is free."""
    names = threads_to_guess(standstill, _acting_unseen(replay), replay.evidence)
    found = {name: _guesses(replay, name, finishing=not standstill.has_lines_left) for name in names}
    return {name: moves for name, moves in found.items() if moves}


def threads_to_guess(standstill: Standstill, unseen: Container[str], evidence: Evidence) -> list[ThreadName]:
    """Of the roles that may act `unseen`, the threads whose next send something is waiting for."""
    if standstill.has_lines_left:
        return _able_to_guess(standstill, _needed_by_lines(standstill, unseen), unseen)
    able = [] if standstill.gap else _able_to_guess(standstill, threads_with_work(standstill), unseen)
    return [name for name in able if name[0] in evidence.unlogged]


def restoring_moves(replay: RestoringReplay, standstill: Standstill) -> list[Move]:
    """Every line that may be put back now, and every guess that may lead to one."""
    unseen = _acting_unseen(replay)
    starts = _needed_by_lines(standstill, unseen)
    moves = []
    for role in filter(replay.at_gap, replay.cursors):
        line = standstill.blocked.get(role)
        waits = line is not None and not line.obstacle.final and role in replay.evidence.lossy
        is_due = not waits and (line is not None or replay.can_take_line(role))
        if is_due or replay.owes_a_gap(role):
            starts += [(role, path) for path in leaves(standstill.threads[role])]
        if is_due:
            moves += [
                Move(methodcaller("put_back_receive", role, sender), replay.surplus((sender, role)) >= 0)
                for sender in replay.readable_senders(role)
                if replay.could_be_missing(replay.network.inboxes[role][sender].unread[0].message, role)
            ]
    able = _able_to_guess(standstill, starts, unseen)
    return moves + [move for name in able for move in _guesses(replay, name)]


def _acting_unseen(replay: InferringReplay) -> set[str]:
    return set(filter(replay.may_act_unseen, replay.cursors))


def _needed_by_lines(standstill: Standstill, unseen: Container[str]) -> list[ThreadName]:
    """A receive from a role with lines left needs that role's next line, which is among these too."""
    return [
        (role, path)
        for line in standstill.blocked.values()
        for role, path in threads_awaited(standstill, line)
        if line.action != "recv" or role in unseen
    ]


def _able_to_guess(
    standstill: Standstill, starts: Iterable[ThreadName], unseen: Container[str]
) -> list[ThreadName]:
    reached = follow(standstill.threads, starts, unseen)
    return [link[:2] for link in reached if link.role in unseen and isinstance(link.monitor, Sending)]


def _guesses(replay: InferringReplay, name: ThreadName, finishing: bool = False) -> list[Move]:
    guesses = replay.guesses(*name)
    if finishing:
        guesses = [guess for guess in guesses if not replay.evidence.logs_receives(guess.message.receiver)]
    restoring = replay if isinstance(replay, RestoringReplay) else None
    if restoring:
        guesses = [guess for guess in guesses if restoring.could_be_missing(guess.message, guess.role)]
    moves = [
        Move(methodcaller("infer", it), bool(restoring and not restoring.is_called_for(it))) for it in guesses
    ]
    return moves + [Move(methodcaller("pass_over", witness)) for witness in replay.doubtful_witnesses(*name)]
