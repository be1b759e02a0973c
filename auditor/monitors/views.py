"""The bottom-up walk that projection and synthesis share.

Each node of a global type gets a *view*: a term for each pair, or for each role, that has anything
left to do there. A node changes few entries, so views share the pages that they agree on, and a
choice looks only at the entries in which its branches differ.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, pairwise, zip_longest
from typing import Generic, TypeVar

from auditor.protocol.limits import WorkBudget
from auditor.protocol.traversal import fold
from auditor.protocol.types import GlobalType

Key = TypeVar("Key")
Term = TypeVar("Term")

_PAGE_SIZE = 32


@dataclass(frozen=True, slots=True, eq=False)
class View(Generic[Key, Term]):
    page_of: dict[Key, int]
    """The same dictionary in all the views of one walk."""
    pages: list[dict[Key, Term]]

    def get(self, key: Key, default: Term) -> Term:
        number = self.page_of.get(key, len(self.pages))
        return self.pages[number].get(key, default) if number < len(self.pages) else default

    def items(self) -> Iterator[tuple[Key, Term]]:
        return chain.from_iterable(map(dict.items, filter(None, self.pages)))

    def updated(self, changes: Mapping[Key, Term]) -> View[Key, Term]:
        by_page: dict[int, dict[Key, Term]] = {}
        for key, term in changes.items():
            number = self.page_of.setdefault(key, len(self.page_of) // _PAGE_SIZE)
            by_page.setdefault(number, {})[key] = term
        pages = self.pages + [{}] * (max(by_page, default=-1) + 1 - len(self.pages))
        for number, entries in by_page.items():
            pages[number] = pages[number] | entries
        return View(self.page_of, pages)


def fold_views(
    root: GlobalType,
    changes: Callable[[GlobalType, list[View[Key, Term]]], dict[Key, Term]],
    budget: WorkBudget,
) -> dict[Key, Term]:
    """The view of `root`. `changes` gives what differs between a node's view and its last child's."""
    empty: View[Key, Term] = View({}, [])

    def view_of(node: GlobalType, below: list[View[Key, Term]]) -> View[Key, Term]:
        changed = changes(node, below)
        budget.spend(len(changed))
        return (below[-1] if below else empty).updated(changed)

    return dict(fold(root, view_of).items())


def differing_keys(views: list[View[Key, Term]], budget: WorkBudget) -> list[Key]:
    """The keys for which the views do not all hold the very same term."""
    keys: dict[Key, None] = {}
    nothing: dict[Key, Term] = {}
    for left, right in pairwise(views):
        for one, other in zip_longest(left.pages, right.pages, fillvalue=nothing):
            if one is not other:
                keys.update((key, None) for key in one | other if one.get(key) is not other.get(key))
        budget.require(len(keys) * len(views))
    return list(keys)
