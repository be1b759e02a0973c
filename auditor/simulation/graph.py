"""An extended protocol in the shape of a global type, so that one walk serves both.

Each form that global types lack becomes a `Choice` that nobody makes, with a mark that says what it stands
for. So `Loops` sees a `repeat` as a block that may be skipped, and a `try` as its block or its `catch`.
"""

from dataclasses import dataclass
from typing import TypeVar

from auditor.errors import Position
from auditor.protocol.extended import ExtendedProtocol
from auditor.protocol.lowering import fragments
from auditor.protocol.lowering.fragments import Alternatives, Fragment, Loop, Repeat, Try
from auditor.protocol.lowering.global_type import Lowering
from auditor.protocol.trampoline import Task
from auditor.protocol.traversal import postorder
from auditor.protocol.types import Call, Choice, GlobalType, Message, Protocol, Rec, Variable

NOBODY = ""
Shape = TypeVar("Shape")


@dataclass(eq=False)
class Rounds:
    """Marks the start of a `repeat`."""

    least: int
    most: int | None
    body: GlobalType
    following: GlobalType


@dataclass(frozen=True)
class RoundEnd:
    rounds: Rounds


@dataclass(frozen=True, eq=False)
class TryBlock:
    """Marks the start of a `try`."""

    role: str
    catch: GlobalType
    messages: list[Message]
    has_choices: bool
    inner_roles: set[str]
    """Those who take part in a `try` of the same role inside it."""


class TryEnd:
    """Marks where control leaves the block of a `try`, at its end or by a `continue`."""


Mark = Rounds | RoundEnd | TryBlock | TryEnd


class Graph(Lowering):
    def __init__(self, extended: ExtendedProtocol) -> None:
        super().__init__()
        self.marks: dict[GlobalType, Mark] = {}
        self.inside_repeat: set[GlobalType] = set()
        self._tries = self._repeats = 0
        self._tries_around: dict[Variable, int] = {}
        self.extended = extended
        self.protocol = Protocol(extended.name, extended.roles, self.lower(extended.body), extended.position)

    def _before(self, part: Fragment, following: GlobalType) -> Task[GlobalType]:
        node: GlobalType
        match shape := part.shape:
            case Alternatives(None, branches, position):
                nodes = []
                for branch in branches:
                    nodes.append((yield self._before(branch, following)))
                node = self._choice(nodes, position)
            case Repeat(body, least, 1, position):
                node = yield self._before(body, following)
                node = self._choice([node] if least else [node, following], position)
            case Repeat():
                node = yield from self._repeat(shape, following)
            case Try():
                node = yield from self._try(shape, following)
            case Call(variable, position):
                node = shape
                for _ in range(self._tries - self._tries_around[variable]):
                    node = self._choice([node], position, TryEnd())
            case _:
                if isinstance(shape, Loop):
                    self._tries_around[shape.variable] = self._tries
                node = yield from super()._before(part, following)
        if self._repeats and isinstance(node, Rec | Choice) and node is not following:
            self.inside_repeat.add(node)
        return node

    def _repeat(self, repeat: Repeat, following: GlobalType) -> Task[GlobalType]:
        rounds = Rounds(repeat.least, repeat.most, following, following)
        self._repeats += 1
        end = self._choice([following], repeat.position, RoundEnd(rounds))
        rounds.body = yield self._before(repeat.body, end)
        self._repeats -= 1
        branches = [rounds.body] if repeat.least else [rounds.body, following]
        return self._choice(branches, repeat.position, rounds)

    def _try(self, attempt: Try, following: GlobalType) -> Task[GlobalType]:
        catch = yield self._before(attempt.catch, following)
        self._tries += 1
        body = yield self._before(attempt.body, self._choice([following], attempt.position, TryEnd()))
        self._tries -= 1
        inner = [it for it in _shapes(attempt.body, Try) if it.role == attempt.role]
        block = TryBlock(
            attempt.role,
            catch,
            fragments.messages(attempt.body),
            has_choices=any(_shapes(attempt.body, kind) for kind in (Alternatives, Repeat, Try)),
            inner_roles={
                role for it in inner for sent in fragments.messages(it.body) for role in sent.channel
            },
        )
        return self._choice([body, catch], attempt.position, block)

    def _choice(self, branches: list[GlobalType], position: Position, mark: Mark | None = None) -> Choice:
        choice = Choice(NOBODY, tuple(branches), position, (position,) * len(branches))
        if mark:
            self.marks[choice] = mark
        return choice


def _shapes(root: Fragment, kind: type[Shape]) -> list[Shape]:
    return [it.shape for it in postorder(root, fragments.children) if isinstance(it.shape, kind)]
