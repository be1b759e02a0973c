"""The bottom-up walk that projection and synthesis share.

Each node of a global type gets a *view*: a dictionary with a term for each pair, or for each role,
that has anything left to do there. An exchange changes few entries, so the last parent of a node
takes its view over, and the walk stays linear.
"""

from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from auditor.protocol.traversal import bottom_up, children
from auditor.protocol.types import GlobalType

Key = TypeVar("Key")
Term = TypeVar("Term")


def fold_views(
    root: GlobalType, changes: Callable[[GlobalType, list[dict[Key, Term]]], dict[Key, Term]]
) -> dict[Key, Term]:
    """The view of `root`. `changes` gives the entries in which a node's view differs from its last child's."""
    order = bottom_up(root)
    parents = Counter(child for node in order for child in children(node))
    views: dict[GlobalType, dict[Key, Term]] = {}
    for node in order:
        below = children(node)
        changed = changes(node, [views[child] for child in below])
        parents.subtract(below)
        view = {} if not below else dict(views[below[-1]]) if parents[below[-1]] else views[below[-1]]
        view.update(changed)
        views[node] = view
        for child in below:
            if not parents[child]:
                views.pop(child, None)
    return views[root]


def keys_of(views: list[dict[Key, Term]]) -> list[Key]:
    return list(dict.fromkeys(key for view in views for key in view))
