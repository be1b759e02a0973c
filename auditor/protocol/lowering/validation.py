"""What only the whole global type shows: unguarded loops, unclear choices and guards that read nothing."""

from collections import defaultdict
from collections.abc import Iterable

from auditor.errors import AuditorError, Position, suggestion
from auditor.protocol import limits
from auditor.protocol.expressions import Count, Name, is_loop_variable, operands
from auditor.protocol.traversal import before_any_message, bottom_up, postorder
from auditor.protocol.types import Call, Choice, Exchange, GlobalType, Message, Par, Rec


def validate(root: GlobalType, choices: list[Choice]) -> None:
    nodes = bottom_up(root)
    openings = _openings(nodes, choices)
    examined = 0
    for choice in choices:
        branches = [openings[branch] for branch in choice.branches]
        examined += sum(map(len, branches))
        limits.OPENINGS.check(examined, choice.position)
        if [] in branches:
            raise AuditorError(
                f"branch {branches.index([]) + 1} of this choice sends nothing, "
                f"so no log could show that {choice.chooser} took it",
                choice.position,
                f"begin it with a message from {choice.chooser}, or write the rest as `optional {{ ... }}`",
            )
        check_choice(choice.chooser, choice.position, branches)
    exchanges = (node for node in reversed(nodes) if isinstance(node, Exchange))
    check_guards([branch.message for exchange in exchanges for branch in exchange.branches])


def _openings(nodes: list[GlobalType], choices: list[Choice]) -> dict[GlobalType, list[Message]]:
    """The messages that each node can begin with."""
    loops = {node.variable: node for node in nodes if isinstance(node, Rec)}
    # Outer loops come first, so that a cycle is always closed by a `Call`.
    starts = [*reversed(nodes), *(branch for choice in choices for branch in choice.branches)]

    def below(node: GlobalType | None) -> Iterable[GlobalType]:
        return before_any_message(node, loops) if node else starts

    openings: dict[GlobalType, list[Message]] = {}
    total = 0
    for node in filter(None, postorder(None, below)):
        match node:
            case Exchange(branches):
                openings[node] = [branch.message for branch in branches]
            case Call(variable, position) if loops[variable] not in openings:
                raise AuditorError(
                    f"the loop {variable.name} is unguarded: it can repeat without any message",
                    position,
                    f"send a message between the start of {variable.name} and this point",
                )
            case Call(variable):
                openings[node] = openings[loops[variable]]
            case Rec(_, body):
                openings[node] = openings[body]
            case Choice(branches=inner, position=position) | Par(branches=inner, position=position):
                total += sum(len(openings[each]) for each in inner)
                limits.OPENINGS.check(total, position)
                openings[node] = list(dict.fromkeys(first for each in inner for first in openings[each]))
            case _:
                openings[node] = []
    return openings


def check_choice(chooser: str, position: Position, branches: list[list[Message]]) -> None:
    """`branches` are the messages that each can begin with."""
    earlier: dict[tuple[str, str], tuple[int, Message]] = {}
    for number, opening in enumerate(branches, 1):
        for message in opening:
            if message.sender != chooser:
                raise AuditorError(
                    f"{chooser} makes the choice on line {position.line}, "
                    f"but a branch of it can begin with {message.sender} sending {_label(message)}",
                    message.position,
                    f"begin every branch with a message from {chooser}, or leave out `at {chooser}`",
                )
            other_number, other = earlier.setdefault((message.receiver, message.label), (number, message))
            if other_number != number:
                raise AuditorError(
                    f"repeated label: branches {other_number} and {number} of the choice on line "
                    f"{position.line} both begin with {chooser} sending {_label(message)} "
                    f"to {message.receiver}",
                    position if other is message else message.position,
                    "give each branch its own first message, or send the shared one before the choice",
                )


def _label(message: Message) -> str:
    return message.label or "a message with no label"


def check_guards(messages: list[Message]) -> None:
    values: dict[str, set[str]] = defaultdict(set)
    received: dict[str, set[str]] = defaultdict(set)
    for message in messages:
        if not message.is_step:
            received[message.receiver].add(message.label)
        for role in message.channel if message.payload else ():
            values[role].update(field.name for field in message.payload if field.name)
    for message in messages:
        sender = message.sender
        for operand in operands(message.guard.expression) if message.guard else ():
            match operand:
                case Name(name) if name.startswith("size("):
                    fix = "give it a family, such as one declared `role db[]`"
                    raise AuditorError(
                        f"this guard reads {name}, but that is no family", message.position, fix
                    )
                case Name(name) if name not in values[sender] and not is_loop_variable(operand):
                    raise AuditorError(
                        f"this guard reads {name}, but {sender} sends and receives no value of that name",
                        message.position,
                        suggestion(name, sorted(values[sender]))
                        or f"name it in a payload, as in ({name}: int), or set it with --param {name}=3",
                    )
                case Count(label) if label not in received[sender]:
                    raise AuditorError(
                        f"this guard counts {label}, but {sender} never receives it",
                        message.position,
                        suggestion(label, sorted(received[sender])) or "count only what the sender receives",
                    )
