"""Terms: sets of runs, written like a protocol.

They compare by identity, so what is worked out for one can be cached. Get them from `make`.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from auditor.protocol.types import Channel, Message, Variable
from auditor.replay.semantics.coverage import Branch

cached = lru_cache(maxsize=50_000)
"""What falls out of a cache is only worked out again."""

Roles = frozenset[str]
End = Variable | None
"""How control leaves a term: back to the start of a loop, or on to what follows."""

NOBODY: Roles = frozenset()
GOES_ON: frozenset[End] = frozenset([None])
NEVER_READ = -1
"""The place of a message that no line is left to read."""
ANY_TIME = -2
"""The place of a message of an abandoned block with no other kind ahead of it. It may be read at any time."""


@dataclass(slots=True, eq=False, repr=False, kw_only=True)
class Term:
    roles: Roles = NOBODY
    """Those that have something to do before they can go on to what follows."""
    actors: Roles = NOBODY
    """Those that can send, take a step or give up in it."""
    ends: frozenset[End] = GOES_ON
    in_flight: frozenset[Channel] = frozenset()
    has_marks: bool = False
    """It holds a `Mark` that every one of its runs passes."""
    size: int = 1
    """About how many terms a line has to be taken through."""

    @property
    def is_blank(self) -> bool:
        return not (self.roles or self.actors or self.in_flight) and self.ends == GOES_ON


@dataclass(slots=True, eq=False, repr=False)
class Send(Term):
    """A message that has not been sent, or a step."""

    message: Message
    may_time_out: bool
    """It stands in a `try` at its receiver."""
    is_passed: bool
    """Its sender, which logs nothing, has gone on. It stays until the receiver's line shows it."""


@dataclass(slots=True, eq=False, repr=False)
class Unread(Term):
    message: Message
    place: int
    """Among the unread messages of its channel, from 0."""
    count: int
    """It stands for this many in a row, so that a long backlog stays small."""


@dataclass(slots=True, eq=False, repr=False)
class Unsure(Term):
    """The role has nothing to do here, but may not know it, and so may still give up."""

    role: str


@dataclass(slots=True, eq=False, repr=False)
class Mark(Term):
    """A run that passes here has taken this branch."""

    branch: Branch


@dataclass(slots=True, eq=False, repr=False)
class Jump(Term):
    variable: Variable


@dataclass(slots=True, eq=False, repr=False)
class Seq(Term):
    """Each role goes through the parts in order, at its own pace."""

    parts: tuple[Term, ...]


@dataclass(slots=True, eq=False, repr=False)
class Section(Seq):
    """A piece of a long sequence. It stays one part until a line is taken in it, which keeps terms short."""


@dataclass(slots=True, eq=False, repr=False)
class Par(Term):
    parts: tuple[Term, ...]


@dataclass(slots=True, eq=False, repr=False)
class Choice(Term):
    parts: tuple[Term, ...]
    chooser: str | None


class Rounds(NamedTuple):
    least: int
    most: int | None
    origin: Hashable
    """The loop of the protocol that these are rounds of."""
    passed_by: frozenset[Hashable] = frozenset()
    """Who has gone past them. The more have, the fewer runs are left."""
    unsure: Roles = NOBODY
    """The roles that become `Unsure` if the loop ends before `most`."""

    def after(self, count: int) -> Rounds:
        return self._replace(least=max(0, self.least - count), most=self.most and self.most - count)


@dataclass(slots=True, eq=False, repr=False)
class Repeat(Term):
    body: Term
    rounds: Rounds


@dataclass(slots=True, eq=False, repr=False)
class Loop(Term):
    """`current`, and `body` after each `Jump` to `variable`."""

    variable: Variable
    current: Term
    body: Term


@dataclass(frozen=True, eq=False)
class TryBlock:
    """A `try` as the protocol has it."""

    role: str
    caught: Branch
    peers: dict[str, str] = field(default_factory=dict)
    """The roles and families that take part in it, each with the name that coverage counts it under."""


@dataclass(slots=True, eq=False, repr=False)
class Try(Term):
    block: TryBlock
    body: Term
    catch: Term | None
    """None once the lines show that it is not abandoned."""
    may_succeed: bool
    """False once they show that it will be."""
    unsure: Roles
    """The roles of the `try` blocks around it that are still in it. They cannot know if it is abandoned."""


@dataclass(slots=True, eq=False, repr=False)
class Abandoned(Term):
    """It holds nobody up, and all but the role that gave up may still go on with it."""

    role: str
    body: Term
    unsure: Roles
    copies: int
    """Many timeouts in a loop leave the same few blocks behind."""
    is_seen: bool
    """If no line shows when the role gave up, it may yet turn out to have sent more before it did."""


@dataclass(slots=True, eq=False, repr=False)
class Memberless(Term):
    """The part of a family with no member. It holds nobody up, and is never finished."""

    body: Term


EMPTY = Term()


def begun_parts(term: Term) -> tuple[Term, ...]:
    """The parts that can hold what has already happened. No round or `catch` that is yet to begin does."""
    match term:
        case Seq() | Par() | Choice():
            return term.parts
        case Loop():
            return (term.current,)
        case Try() | Abandoned() | Memberless():
            return (term.body,)
    return ()


def surely_reached(parts: tuple[Term, ...]) -> int:
    """How many parts of a `Seq` come before any jump can leave it."""
    return next((count for count, part in enumerate(parts, 1) if part.ends != GOES_ON), len(parts))
