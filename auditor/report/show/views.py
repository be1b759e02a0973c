"""An extended protocol as a whole, and cut down to what each role does."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from auditor.protocol.extended import ExtendedProtocol
from auditor.protocol.lowering import fragments
from auditor.protocol.lowering.fragments import Fragment
from auditor.protocol.traversal import postorder
from auditor.protocol.types import Message
from auditor.report.console import printable
from auditor.report.words import quoted

NOTHING = Fragment(fragments.Series(()))


@dataclass(frozen=True)
class View:
    protocol: str
    role: str | None
    """None for the whole protocol."""
    body: Fragment
    open_families: tuple[str, ...]
    """In `body`, the name of each stands for any one of its members."""

    @property
    def title(self) -> str:
        name = printable(self.protocol)
        return f"protocol {name}" if self.role is None else f"what {self.spelt(self.role)} does in {name}"

    def spelt(self, role: str) -> str:
        return quoted(role) + ("[*]" if role in self.open_families else "")

    def conditions(self, message: Message) -> list[str]:
        """The guard and the deadline, each only if it is judged on the log of this view's role."""
        is_sender = self.role in (None, message.sender)
        words = [printable(f"where {message.guard.text}")] if message.guard and is_sender else []
        if deadline := message.deadline:
            within = printable(f"within {deadline.text}")
            if deadline.since is None and is_sender:
                words.append(within)
            elif deadline.since is not None and deadline.since in self._labels:
                words.append(f"{within} of {quoted(deadline.since)}")
        return words

    @cached_property
    def _labels(self) -> set[str]:
        return {message.label for message in fragments.messages(self.body)}


def views_of(protocol: ExtendedProtocol, roles: Sequence[str], *, whole: bool) -> list[View]:
    """For each protocol in turn: itself if `whole`, and then those of `roles` that have a part in it."""
    families = protocol.open_families
    # A member does its part once, so its own family is expanded as if it were the only one.
    own = {it: _bodies(protocol.with_members({it: (it,)})) for it in families if it in roles}
    views = []
    for name, body in _bodies(protocol).items():
        if whole:
            views.append(View(name, None, body, families))
        parts = _Parts(body)
        for role in roles:
            part = (_Parts(own[role][name]) if role in own else parts).of(role)
            if part is not NOTHING:
                views.append(View(name, role, part, families))
    idle = set(roles) - {view.role for view in views}
    return views + [View(protocol.name, role, NOTHING, families) for role in roles if role in idle]


def _bodies(protocol: ExtendedProtocol) -> dict[str, Fragment]:
    several = len(protocol.names) > 1
    bodies = fragments.children(protocol.body) if several else [protocol.body]
    return dict(zip(protocol.names, bodies, strict=True))


class _Parts:
    """Finds a role's part from its messages upwards, so that a large family does not take quadratic time."""

    def __init__(self, root: Fragment) -> None:
        self._root = root
        self._messages: dict[str, list[Fragment]] = defaultdict(list)
        self._places: dict[Fragment, list[tuple[Fragment, int]]] = defaultdict(list)
        self._jumping: dict[Fragment, set[int]] = defaultdict(set)
        for fragment in postorder(root, fragments.children):
            if isinstance(fragment.shape, Message):
                for role in set(fragment.shape.channel):
                    self._messages[role].append(fragment)
            for index, child in enumerate(fragments.children(fragment)):
                self._places[child].append((fragment, index))
                if child.calls:
                    self._jumping[fragment].add(index)

    def of(self, role: str) -> Fragment:
        """Its messages, the blocks around them, and every way back to the start of a loop among those."""
        if role not in self._messages:
            return NOTHING
        involved: dict[Fragment, set[int]] = {}
        pending = list(self._messages[role])
        for fragment in pending:
            for parent, index in self._places[fragment]:
                if parent not in involved:
                    pending.append(parent)
                involved.setdefault(parent, set()).add(index)

        def kept(fragment: Fragment) -> dict[int, Fragment]:
            indexes = self._jumping[fragment].union(involved.get(fragment, ()))
            children = fragments.children(fragment)
            return {index: children[index] for index in sorted(indexes)}

        cut: dict[Fragment, Fragment] = {}
        for fragment in postorder(self._root, lambda it: kept(it).values()):
            cut[fragment] = _with_only(fragment, {index: cut[it] for index, it in kept(fragment).items()})
        return cut[self._root]


def _with_only(fragment: Fragment, children: dict[int, Fragment]) -> Fragment:
    parts = tuple(children.values())
    match shape := fragment.shape:
        case fragments.Series() | fragments.Concurrent() if len(parts) == 1:
            return parts[0]
        case fragments.Series():
            return Fragment(fragments.Series(parts))
        case fragments.Concurrent():
            return Fragment(replace(shape, branches=parts))
        case fragments.Alternatives(branches=branches):
            # One empty branch stands for all those in which the role has no part.
            return Fragment(replace(shape, branches=(*parts, NOTHING)[: len(branches)]))
        case fragments.Try():
            return Fragment(replace(shape, body=children.get(0, NOTHING), catch=children.get(1, NOTHING)))
        case fragments.Loop() | fragments.Repeat() | fragments.Memberless() | fragments.Shared():
            return Fragment(replace(shape, body=parts[0]))
    return fragment
