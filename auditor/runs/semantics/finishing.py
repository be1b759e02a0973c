"""The shortest way to finish a term, and who waits for whom on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from auditor.protocol.types import Message
from auditor.runs.semantics import make, terms
from auditor.runs.semantics.terms import EMPTY, End, Roles, Term, cached

_GIVING_UP = 1000
"""What a `giveup` counts for. A way that needs one is taken only if the lines leave no other."""


class Way(NamedTuple):
    lines: int
    """How many more the logs would need. With none, the session is complete."""
    term: Term
    """One run, with a single round for each loop. A `Try` in it stands for its `giveup` line."""


@cached
def shortest_way(term: Term, unseen: Roles, silent_readers: Roles, end: End = None) -> Way | None:
    def way(part: Term | None, end: End = None) -> Way | None:
        return shortest_way(part, unseen, silent_readers, end) if part else None

    if end not in term.ends:
        return None
    match term:
        case terms.Send(message):
            is_read = not message.is_step and message.receiver not in silent_readers
            return Way((message.sender not in unseen) + is_read, term)
        case terms.Unread():
            return Way(term.count, term)
        case terms.Mark():
            return Way(0, term)
        case terms.Seq(parts):
            counts = [len(parts)] if end is None else [n for n, it in enumerate(parts, 1) if end in it.ends]
            return _shortest(_joined([*map(way, parts[: n - 1]), way(parts[n - 1], end)]) for n in counts)
        case terms.Par(parts):
            ways = [it for it in map(way, parts) if it]
            return Way(sum(it.lines for it in ways), make.par(it.term for it in ways))
        case terms.Choice(parts):
            return _shortest(way(part, end) for part in parts)
        case terms.Repeat(body, rounds) if rounds.least or end:
            once = way(body, end)
            return once and Way(once.lines * (1 if end else rounds.least), once.term)
        case terms.Loop(variable, current, body):
            return _shortest([way(current, end), _joined([way(current, variable), way(body, end)])])
        case terms.Try(block, body, catch, may_succeed):
            giving_up = Way(0, EMPTY) if block.role in unseen else Way(_GIVING_UP, term)
            return _shortest([way(body, end) if may_succeed else None, _joined([giving_up, way(catch, end)])])
        case terms.Memberless(body):
            return _joined([way(body), Way(1, EMPTY)])
    return Way(0, EMPTY)


def _joined(ways: list[Way | None]) -> Way | None:
    kept = [it for it in ways if it]
    whole = Way(sum(it.lines for it in kept), make.seq(*(it.term for it in kept)))
    return whole if len(kept) == len(ways) else None


def _shortest(ways: Iterable[Way | None]) -> Way | None:
    return min(filter(None, ways), key=lambda it: it.lines, default=None)


@dataclass(frozen=True, slots=True, eq=False)
class Task:
    """Something that a role has yet to do on a way to finish."""

    role: str
    term: terms.Send | terms.Unread | terms.Try
    behind: Task | None
    """The earliest task that the role has to see done first: its own, or a send to it."""
    first_of: tuple[str, ...]
    """The roles for which nothing comes before it."""

    @property
    def message(self) -> Message | None:
        return None if isinstance(self.term, terms.Try) else self.term.message

    def chain(self) -> list[Task]:
        """From this task to one that nothing holds up."""
        tasks = [self]
        while tasks[-1].behind:
            tasks.append(tasks[-1].behind)
        return tasks


def tasks_of(way: Way, unseen: Roles, silent_readers: Roles) -> list[Task]:
    """In the protocol's order. What could have happened without any line is taken as done."""

    def add(
        term: terms.Send | terms.Unread | terms.Try, roles: Sequence[str], earliest: dict[str, Task]
    ) -> Task:
        task = Task(roles[0], term, earliest.get(roles[0]), tuple(it for it in roles if it not in earliest))
        earliest.update(dict.fromkeys(task.first_of, task))
        return task

    def walk(term: Term, earliest: dict[str, Task]) -> Iterator[Task]:
        match term:
            case terms.Seq(parts):
                for part in parts:
                    yield from walk(part, earliest)
            case terms.Par(parts):
                before = dict(earliest)
                for part in parts:
                    yield from walk(part, own := dict(before))
                    earliest.update({role: it for role, it in own.items() if role not in earliest})
            case terms.Send(message):
                is_unseen = message.sender in unseen and message.receiver in silent_readers
                if message.sender in earliest or not is_unseen:
                    yield add(term, message.channel, earliest)
            case terms.Unread() | terms.Try():
                role = term.block.role if isinstance(term, terms.Try) else term.message.receiver
                yield add(term, (role,), earliest)

    return list(walk(way.term, {}))
