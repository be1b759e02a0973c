"""The mistakes in an extended protocol that only the whole of it shows."""

from collections import defaultdict
from typing import NamedTuple

from auditor.errors import AuditorError, suggestion
from auditor.protocol.lowering import fragments
from auditor.protocol.lowering.fragments import Fragment
from auditor.protocol.lowering.validation import check_choice, check_guards
from auditor.protocol.traversal import postorder
from auditor.protocol.types import Call, Message


class _Opening(NamedTuple):
    messages: list[Message]
    may_be_empty: bool


def validate_extended(root: Fragment) -> None:
    openings: dict[Fragment, _Opening] = {}
    for fragment in postorder(root, fragments.children):
        below = [openings[it] for it in fragments.children(fragment)]
        openings[fragment] = _opening(fragment, below)
        if isinstance(shape := fragment.shape, fragments.Alternatives) and shape.chooser:
            check_choice(shape.chooser, shape.position, [it.messages for it in below])
        if isinstance(shape, fragments.Loop) and not fragment.roles and shape.body.calls != fragment.calls:
            message = f"the loop {shape.variable.name} is unguarded: it can repeat without any message"
            raise AuditorError(message, shape.position, "put a message or a step in it")
    messages = fragments.messages(root)
    check_guards(messages)
    _check_deadlines(messages)


def _opening(fragment: Fragment, below: list[_Opening]) -> _Opening:
    may_be_empty = all(it.may_be_empty for it in below)
    match fragment.shape:
        case Message() as message:
            return _Opening([message], False)
        case Call():
            return _Opening([], False)
        case fragments.Series() if not may_be_empty:
            below = below[: [it.may_be_empty for it in below].index(False) + 1]
        case fragments.Alternatives():
            may_be_empty = any(it.may_be_empty for it in below)
        case fragments.Repeat(least=0):
            may_be_empty = True
        case fragments.Try():
            return below[0]
    return _Opening(list(dict.fromkeys(first for it in below for first in it.messages)), may_be_empty)


def _check_deadlines(messages: list[Message]) -> None:
    labels: dict[str, set[str]] = defaultdict(set)
    for message in messages:
        for role in message.channel:
            labels[role].add(message.label)
    for message in messages:
        since = message.deadline.since if message.deadline else None
        if since is not None and all(since not in labels[role] for role in message.channel):
            roles = " nor ".join(message.channel)
            who = f"{message.sender} never logs" if message.is_step else f"neither {roles} logs"
            raise AuditorError(
                f"this deadline counts from {since}, but {who} that, and no two clocks are compared",
                message.position,
                suggestion(since, sorted(labels[message.sender] | labels[message.receiver]))
                or f"count from something that {message.sender} sends or reads",
            )
