"""The protocols that sessions follow: just one, or one for each set of members of the open families."""

from itertools import combinations
from random import Random

from auditor.errors import AuditorError
from auditor.protocol.extended import ExtendedProtocol
from auditor.protocol.load import AnyProtocol
from auditor.protocol.types import Protocol
from auditor.simulation.extended_faults import ExtendedInjector
from auditor.simulation.extended_walk import ExtendedWalker
from auditor.simulation.faults import Injector
from auditor.simulation.graph import Graph
from auditor.simulation.walk import Run, Walker

MOST_MEMBERS = 5


class Variants:
    def __init__(self, protocol: AnyProtocol, rng: Random, rounds: float) -> None:
        self._rng = rng
        self._variants: list[tuple[Walker, Injector]]
        if isinstance(protocol, Protocol):
            self._variants = [(Walker(protocol, rng, rounds), Injector(protocol, rng))]
        else:
            graphs = [Graph(variant) for variant in _with_members(protocol, rng)]
            self._variants = [(ExtendedWalker(it, rng, rounds), ExtendedInjector(it, rng)) for it in graphs]
        widest = self._variants[0][0]
        self.roles = widest.protocol.roles
        self.has_payloads = any(message.payload for message in widest.messages)
        self.has_deadlines = any(message.deadline for message in widest.messages)

    def draw(self) -> tuple[Run, Injector]:
        """A correct run, and what can put a fault in it."""
        while len(self._variants) > 1:
            walker, injector = variant = self._rng.choice(self._variants)
            try:
                return walker.run(), injector
            except AuditorError:  # A guard may ask for more members, or fewer.
                self._variants.remove(variant)
        walker, injector = self._variants[0]
        return walker.run(), injector


def _with_members(protocol: ExtendedProtocol, rng: Random) -> list[ExtendedProtocol]:
    """The first has every member. Each family meets each set of members once, however many there are."""
    if not protocol.open_families:
        return [protocol]
    numbers = range(MOST_MEMBERS)
    smaller = [chosen for size in range(1, MOST_MEMBERS) for chosen in combinations(numbers, size)]
    variants: list[dict[str, tuple[str, ...]]] = [{} for _ in range(len(smaller) + 1)]
    for family in protocol.open_families:
        for members, chosen in zip(variants, [numbers, *rng.sample(smaller, len(smaller))], strict=True):
            members[family] = tuple(f"{family}[{number}]" for number in chosen)
    return [protocol.with_members(members) for members in variants]
