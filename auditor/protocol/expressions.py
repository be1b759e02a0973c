"""The expressions of guards."""

from __future__ import annotations

import typing
from dataclasses import dataclass

UnaryOperator = typing.Literal["not", "-", "len"]
BinaryOperator = typing.Literal["or", "and", "==", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "%"]


@dataclass(frozen=True, slots=True)
class Literal:
    value: bool | int | float | str


@dataclass(frozen=True, slots=True)
class Name:
    """The latest payload value that the sender sent or received under this name."""

    name: str


@dataclass(frozen=True, slots=True)
class Count:
    """How many messages with this label the sender has received."""

    label: str


@dataclass(frozen=True, slots=True)
class Unary:
    operator: UnaryOperator
    operand: Expression


@dataclass(frozen=True, slots=True)
class Binary:
    operator: BinaryOperator
    left: Expression
    right: Expression


Expression = Literal | Name | Count | Unary | Binary


@dataclass(frozen=True, slots=True)
class Guard:
    """A condition on a send. Its expression is shallow enough to walk recursively."""

    expression: Expression
    text: str
    """As the user wrote it."""


def operands(expression: Expression) -> list[Name | Count]:
    """What an expression reads from the log, each once, from left to right."""
    match expression:
        case Literal():
            return []
        case Name() | Count():
            return [expression]
        case Unary(_, operand):
            return operands(operand)
        case Binary(_, left, right):
            return list(dict.fromkeys(operands(left) + operands(right)))
