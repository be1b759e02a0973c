"""The moves that are open where a replay cannot go on by itself.

`open_moves` is all that the search knows of them. Each thing that logs can leave unsaid is one function
in `_SOURCES`: a send that nobody logged, a lost line, a line that may be a resend.
"""

from collections.abc import Callable, Container, Iterable
from operator import methodcaller
from typing import NamedTuple

from auditor.replay.diagnosis.waiting import ThreadName, follow, threads_awaited, threads_with_work
from auditor.replay.engine.inference import InferringReplay
from auditor.replay.engine.losses import RestoringReplay
from auditor.replay.engine.standstill import Standstill
from auditor.replay.semantics.session import LoggingAssumptions
from auditor.replay.semantics.threads import Sending, leaves


class Move(NamedTuple):
    make: Callable[[InferringReplay], None]
    """Applies the move to a copy of the replay."""
    unlikely: bool = False
    """To be tried last, as when it puts back a line that no count of sends and receives calls for."""
    uses_line: bool = False
    """It uses up a logged line. While such a move is open, the state is not one to judge."""
    thread: ThreadName | None = None
    """A thread that has to make one of its moves in any case, so that no other's need be tried first."""


def open_moves(replay: InferringReplay, standstill: Standstill) -> list[Move]:
    """The likeliest first."""
    return [move for source in _SOURCES for move in source(replay, standstill)]


def _unlogged_sends(replay: InferringReplay, standstill: Standstill) -> list[Move]:
    """A thread guesses only if something needs it to: a line that is left, or the end of the session."""
    if isinstance(replay, RestoringReplay):
        return []
    return [
        move._replace(thread=name)
        for name in threads_to_guess(standstill, _acting_unseen(replay), replay.assumed)
        for move in _guesses(replay, name, finishing=not standstill.has_lines_left)
    ]


def threads_to_guess(
    standstill: Standstill, unseen: Container[str], assumed: LoggingAssumptions
) -> list[ThreadName]:
    """Of the roles that may act `unseen`, the threads whose next send something is waiting for."""
    if standstill.has_lines_left:
        return _able_to_guess(standstill, _needed_by_lines(standstill, unseen), unseen)
    able = [] if standstill.gap else _able_to_guess(standstill, threads_with_work(standstill), unseen)
    return [name for name in able if name[0] in assumed.unlogged]


def _lost_lines(replay: InferringReplay, standstill: Standstill) -> list[Move]:
    """Every line that may be put back now, and every guess that may lead to one."""
    if not isinstance(replay, RestoringReplay):
        return []
    unseen = _acting_unseen(replay)
    starts = _needed_by_lines(standstill, unseen)
    moves = []
    for role in filter(replay.at_gap, replay.cursors):
        line = standstill.blocked.get(role)
        waits = line is not None and not line.obstacle.final and role in replay.assumed.lossy
        is_due = not waits and (line is not None or replay.can_take_line(role))
        if is_due or replay.lost_send_to_role_at_gap(role):
            starts += [(role, path) for path in leaves(standstill.threads[role])]
        if is_due:
            moves += [
                Move(methodcaller("put_back_receive", role, sender), replay.surplus((sender, role)) >= 0)
                for sender in replay.readable_senders(role)
                if replay.could_be_missing(replay.network.inboxes[role][sender].unread[0].message, role)
            ]
    able = _able_to_guess(standstill, starts, unseen)
    return moves + [move for name in able for move in _guesses(replay, name)]


def _logged_lines(replay: InferringReplay, standstill: Standstill) -> list[Move]:
    """A line that may be a resend is dropped, and one beside a gap is taken as it stands."""
    moves = []
    for role in replay.cursors:
        if role in standstill.blocked and replay.may_be_resend(role):
            moves.append(Move(methodcaller("drop_line", role), uses_line=True))
        elif isinstance(replay, RestoringReplay) and replay.can_take_line(role):
            moves.append(Move(methodcaller("take_line", role), uses_line=True))
    return moves


_SOURCES = (_unlogged_sends, _lost_lines, _logged_lines)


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
        guesses = [guess for guess in guesses if not replay.assumed.logs_receives(guess.message.receiver)]
    restoring = replay if isinstance(replay, RestoringReplay) else None
    if restoring:
        guesses = [guess for guess in guesses if restoring.could_be_missing(guess.message, guess.role)]
    moves = [
        Move(methodcaller("infer", it), bool(restoring and not restoring.is_needed(it))) for it in guesses
    ]
    return moves + [Move(methodcaller("treat_as_resend", it)) for it in replay.possible_resends(*name)]
