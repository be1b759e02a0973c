"""The roles and labels that an audit looks for, which tell a broken event from another program's line."""

import re
from dataclasses import dataclass
from functools import cached_property

# Digits that begin a word belong to it, so that the `7c` in a pod's name is not the role `c`.
_WORD = re.compile(r"(\d*(?:[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+))\d*")


@dataclass(frozen=True)
class ExpectedNames:
    """All are empty where logs are read with no protocol."""

    roles: frozenset[str] = frozenset()
    """With the names of their families."""
    labels: frozenset[str] = frozenset()
    steps: frozenset[str] = frozenset()
    """The labels of steps. Programs use the word `step` for much else."""

    def resembles_role(self, name: str) -> bool:
        """As `SHOP`, `shop-2`, `prod/shop` and `ShopService` do for `shop`, and `workshop` does not."""
        words = _words(name)
        return any(role in words for role in self._role_words)

    def spells_role(self, name: str) -> bool:
        """But for case and numbers, as `SHOP` and `shop-2` do, and `shop-db` does not."""
        return _words(name) in self._role_words

    @cached_property
    def _role_words(self) -> set[str]:
        return set(map(_words, self.roles))


def _words(name: str) -> str:
    return f" {' '.join(_WORD.findall(name)).casefold() or name} "
