"""The expressions of guards, and how guards are combined and given their constants."""

from __future__ import annotations

import typing
from collections.abc import Mapping
from dataclasses import dataclass, replace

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


def conjunction(guards: list[Guard]) -> Guard | None:
    """All of `guards` as one, balanced so that it stays shallow."""
    if len(guards) < 2:
        return guards[0] if guards else None
    middle = len(guards) // 2
    left, right = conjunction(guards[:middle]), conjunction(guards[middle:])
    assert left and right
    return Guard(Binary("and", left.expression, right.expression), f"{_conjunct(left)} && {_conjunct(right)}")


def _conjunct(guard: Guard) -> str:
    loose = isinstance(guard.expression, Binary) and guard.expression.operator == "or"
    return f"({guard.text})" if loose else guard.text


def bind(guard: Guard, values: Mapping[str, Expression]) -> Guard:
    """`guard` with each name in `values` replaced. Those are the names that are not payload values."""

    def within(expression: Expression) -> Expression:
        match expression:
            case Name(name):
                return values.get(name, expression)
            case Unary(operator, operand):
                return Unary(operator, within(operand))
            case Binary(operator, left, right):
                return Binary(operator, within(left), within(right))
        return expression

    return replace(guard, expression=within(guard.expression)) if values else guard


def family_size(family: str) -> Name:
    """No payload can have this name. It is bound to a number where the family is in scope."""
    return Name(f"size({family})")


def loop_variable(loop: str, name: str) -> Name:
    """No log holds a nuScr loop variable. No payload can have this name, so its guards go unchecked."""
    return Name(f"{loop}.{name}")


def is_loop_variable(name: Name) -> bool:
    return "." in name.name
