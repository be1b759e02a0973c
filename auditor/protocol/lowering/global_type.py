"""Fragments to a global type. It is built back to front, so that what follows a choice is shared."""

from dataclasses import replace

from auditor.protocol import limits, types
from auditor.protocol.lowering.fragments import Alternatives, Concurrent, Fragment, Loop, Series, Shared
from auditor.protocol.trampoline import Task, run
from auditor.protocol.types import GlobalType, Message


class Lowering:
    def __init__(self) -> None:
        self.choices: list[types.Choice] = []
        """Every choice as written, even if it became an `Exchange` or has one branch."""
        self._bodies: dict[Shared, GlobalType] = {}
        self._shared: set[GlobalType] = set()
        self._merged = 0
        self._copied = 0

    def lower(self, part: Fragment) -> GlobalType:
        return run(self._before(part, types.End()))

    def _before(self, part: Fragment, following: GlobalType) -> Task[GlobalType]:
        nodes = []
        match part.shape:
            case Message() as message:
                return types.Exchange((types.ExchangeBranch(message, following),))
            case types.Call() as call:
                return call
            case Series(parts):
                for earlier in reversed(parts):
                    following = yield self._before(earlier, following)
                return following
            case Alternatives(str(chooser), branches, position, starts):
                for branch in branches:
                    nodes.append((yield self._before(branch, following)))
                return self._simplest(types.Choice(chooser, tuple(nodes), position, starts), following)
            case Concurrent(branches, position):
                for branch in branches:
                    nodes.append((yield self._before(branch, types.Close())))
                return types.Par(tuple(nodes), following, position)
            case Loop(variable, body, position):
                return types.Rec(variable, (yield self._before(body, following)), position)
            case Shared(body) as shared:
                if shared not in self._bodies:
                    self._bodies[shared] = yield self._before(body, following)
                    self._shared.add(self._bodies[shared])
                return self._bodies[shared]
        raise AssertionError("an extended form has no global type")

    def _simplest(self, choice: types.Choice, following: GlobalType) -> GlobalType:
        self.choices.append(choice)
        if len(choice.branches) == 1:
            return choice.branches[0]
        exchanges = [it for it in choice.branches if isinstance(it, types.Exchange) and it is not following]
        if len(exchanges) < len(choice.branches) or len({node.channel for node in exchanges}) > 1:
            return choice
        branches: list[types.ExchangeBranch] = []
        for exchange, start in zip(exchanges, choice.starts, strict=True):
            if exchange in self._shared:  # It may also stand elsewhere, and a message has one place.
                branches += (replace(each, message=replace(each.message)) for each in exchange.branches)
                self._copied += len(exchange.branches)
            else:
                branches += exchange.branches
            if len(exchange.branches) == 1:
                branches[-1] = replace(branches[-1], start=start)
            self._merged += len(exchange.branches)
            limits.MESSAGES.check(self._copied, choice.position)
            limits.OPENINGS.check(self._merged, choice.position)
        return types.Exchange(tuple(branches))
