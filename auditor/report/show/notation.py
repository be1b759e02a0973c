"""Relative types and monitors in the paper's notation, one step at a time. `layout` puts them on lines."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from auditor.monitors import relative, terms
from auditor.monitors.loops import Pair
from auditor.protocol.types import Message, Variable
from auditor.report.console import printable
from auditor.report.words import quoted

Term = relative.RelativeType | terms.Monitor


class Symbols(NamedTuple):
    mu: str
    nobody: str


PAPER = Symbols("μ", "∅")
ASCII = Symbols("mu ", "{}")


@dataclass(frozen=True, slots=True)
class TermStep:
    """Reads as `opening`, each branch after its label, `closing`, then `rest` and `after_rest`."""

    opening: str
    branches: tuple[tuple[str, Term], ...] = ()
    separator: str = ","
    closing: str = ""
    rest: Term | None = None
    after_rest: str = ""
    aside: bool = False
    """It is too slight for a line of its own."""

    @property
    def children(self) -> list[Term]:
        return [term for _, term in self.branches] + ([self.rest] if self.rest else [])


def signature(message: Message, brackets: str = "<>", *, guard: bool = True) -> str:
    fields = (f"{field.name}: {field.type}" if field.name else field.type for field in message.payload)
    label = quoted(message.label) if message.label else ""
    condition = f" where {message.guard.text}" if guard and message.guard else ""
    return label + printable(f"{brackets[0]}{', '.join(fields)}{brackets[1]}{condition}")


class RoleLists:
    """Lists roles with a whole family as its name."""

    def __init__(self, families: Mapping[str, tuple[str, ...]]) -> None:
        self._families = families
        self._family_of = {member: name for name, members in families.items() for member in members}

    def names(self, roles: Iterable[str]) -> list[str]:
        groups: dict[str, list[str]] = {}
        for role in roles:
            groups.setdefault(self._family_of.get(role, role), []).append(role)
        return [
            quoted(each)
            for name, members in groups.items()
            for each in ([name] if len(members) == len(self._families.get(name, ())) else members)
        ]


class TermNames:
    """The names of the loops and the shared parts of one term."""

    def __init__(self) -> None:
        self._variables: dict[Variable, str] = {}
        self._taken = {"end", "error"}
        self._numbers: dict[str, count[int]] = {}

    def fresh(self, stem: str, first: int = 1) -> str:
        """`stem` and a number, unlike any other name in this term."""
        numbered = (f"{stem}{number}" for number in self._numbers.setdefault(stem, count(first)))
        name = next(name for name in numbered if name not in self._taken)
        self._taken.add(name)
        return name

    def of_loop(self, variable: Variable) -> str:
        """Two loops may have one name, as when a protocol calls itself with its roles swapped."""
        if variable not in self._variables:
            name = quoted(variable.name)
            self._variables[variable] = self.fresh(f"{name}_", 2) if name in self._taken else name
            self._taken.add(name)
        return self._variables[variable]


class Notation:
    """Spells the steps of one relative type, or of one monitor."""

    def __init__(self, subject: Pair | str, symbols: Symbols, lists: RoleLists) -> None:
        self._roles = (subject,) if isinstance(subject, str) else subject
        self._me = quoted(self._roles[0])
        self._symbols = symbols
        self._lists = lists
        self.names = TermNames()

    def step(self, term: Term) -> TermStep:
        match term:
            case relative.RelativeRec() | terms.MonitorRec():
                return TermStep(f"{self._symbols.mu}{self.names.of_loop(term.variable)}.", rest=term.body)
            case relative.RelativeCall() | terms.MonitorCall():
                return TermStep(self.names.of_loop(term.variable), aside=True)
            case relative.RelativeEnd() | terms.MonitorEnd():
                return TermStep("end", aside=True)
            case terms.Error():
                return TermStep("error", aside=True)
            case relative.RelativePar():
                return self._parallel(term.branches, term.continuation)
            case terms.Fork():
                return self._parallel(tuple(term.threads.values()), term.continuation)
            case relative.RelativeExchange():
                sender, receiver = map(quoted, term.branches[0][0].channel)
                return _branching(f"{sender}!{receiver}", ((signature(m), r) for m, r in term.branches))
            case relative.Dependency():
                return _labelled(self._forwarding(term), term.branches)
            case terms.Output():
                offers = ((signature(m), rest) for m, rest in term.branches.values())
                return _branching(f"{self._me}!{quoted(term.channel[1])}", offers)
            case terms.Input():
                offers = ((signature(m, guard=False), rest) for m, rest in term.branches.values())
                return _branching(f"{self._me}?{quoted(term.channel[0])}", offers)
            case terms.DependencyOutput():
                names = ", ".join(self._lists.names(term.listeners))
                told = f"{{{names}}}" if names else self._symbols.nobody
                opening = f"{self._me}!{told}({quoted(term.label)})."
                return TermStep(opening, rest=term.continuation, aside=True)
            case terms.DependencyInput():
                return _labelled(f"{self._me}?{quoted(term.teller)}", term.branches.items())
            case terms.Select():
                return _labelled(f"{self._me} chooses", term.branches.items())

    def _parallel(self, threads: tuple[Term, ...], rest: Term) -> TermStep:
        branches = tuple(("", thread) for thread in threads)
        if not isinstance(rest, relative.RelativeEnd | terms.MonitorEnd):
            return TermStep("(", branches, " |", ");", rest)
        if len(threads) == 1:
            return TermStep("", rest=threads[0], aside=True)
        return TermStep("(", branches, " |", ")")

    def _forwarding(self, dependency: relative.Dependency) -> str:
        chooser, receiver = dependency.decision.chooser, dependency.decision.receiver
        if receiver is None or {chooser, receiver} == set(self._roles):
            choice = f"({quoted(chooser)} chooses)"
        elif dependency.forwarder == receiver:
            choice = f"({quoted(receiver)}?{quoted(chooser)})"
        else:
            choice = f"({quoted(chooser)}!{quoted(receiver)})"
        if dependency.forwarder is None:
            return f"foreign{choice}"
        return f"{choice}!{next(quoted(role) for role in self._roles if role != dependency.forwarder)}"


def _labelled(head: str, branches: Iterable[tuple[str, Term]]) -> TermStep:
    return _branching(head, ((quoted(label), rest) for label, rest in branches))


def _branching(head: str, branches: Iterable[tuple[str, Term]]) -> TermStep:
    dotted = tuple((f"{label}.", rest) for label, rest in branches)
    if len(dotted) == 1:
        return TermStep(f"{head}{{{dotted[0][0]}", rest=dotted[0][1], after_rest="}")
    return TermStep(f"{head}{{", dotted, closing="}")
