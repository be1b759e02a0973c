"""Which earlier choice led a role to where it stands."""

from collections.abc import Callable, Collection, Sequence
from functools import cache

from auditor.monitors.projection import Projection
from auditor.protocol.traversal import children, postorder
from auditor.protocol.types import Call, Exchange, GlobalType, Message
from auditor.replay.semantics.steps import SentMessage, Step, StepRule

_LATEST_ASKED = 24

_Fork = tuple[GlobalType, int]
"""A choice, and the number of one of its branches."""


class Choices:
    """A choice led to a message if the branch taken can reach it, and another cannot."""

    def __init__(self, projection: Projection) -> None:
        self._projection = projection
        self._forks: dict[Message, list[_Fork]] = {}
        for node, decision in projection.decisions.items():
            for number, firsts in enumerate(decision.firsts):
                for message in firsts:
                    self._forks.setdefault(message, []).append((node, number))
        self._reach = cache(self._messages_after)

    def made_in(self, steps: Sequence[Step]) -> list[tuple[_Fork, SentMessage]]:
        """The last branch taken at each choice, latest first."""
        latest: dict[GlobalType, tuple[_Fork, SentMessage]] = {}
        for step in reversed(steps):
            if step.rule is StepRule.MON_OUT and step.sent:
                for fork in self._forks.get(step.sent.message, ()):
                    latest.setdefault(fork[0], (fork, step.sent))
        return list(latest.values())[:_LATEST_ASKED]

    def leading_to(
        self, made: Sequence[tuple[_Fork, SentMessage]], due: Collection[Message]
    ) -> SentMessage | None:
        return self._deciding(made, lambda reached: not reached.isdisjoint(due))

    def ending(self, made: Sequence[tuple[_Fork, SentMessage]], role: str) -> SentMessage | None:
        return self._deciding(made, lambda reached: all(role not in it.channel for it in reached))

    def _deciding(
        self, made: Sequence[tuple[_Fork, SentMessage]], holds: Callable[[frozenset[Message]], bool]
    ) -> SentMessage | None:
        for (node, taken), sent in made:
            others = (self._reach(node, number) for number in range(len(children(node))) if number != taken)
            if holds(self._reach(node, taken)) and not all(map(holds, others)):
                return sent
        return None

    def _messages_after(self, choice: GlobalType, number: int) -> frozenset[Message]:
        """Up to the next time that the same choice is made."""
        loops, decision = self._projection.loops, self._projection.decisions[choice]

        def below(node: GlobalType) -> tuple[GlobalType, ...]:
            if node is choice:
                return ()
            return (loops[node.variable].definition,) if isinstance(node, Call) else children(node)

        nodes = postorder(children(choice)[number], below)
        found = [branch.message for node in nodes if isinstance(node, Exchange) for branch in node.branches]
        again = [it for firsts in decision.firsts for it in firsts] if choice in nodes else []
        return frozenset(found + again)
