"""Builds guards from their syntax, and binds the names in them that are not payload values."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar, cast

from lark import Token, Transformer_NonRecursive, v_args

from auditor.errors import AuditorError
from auditor.protocol import limits
from auditor.protocol.expressions import (
    Binary,
    BinaryOperator,
    Count,
    Expression,
    Guard,
    Literal,
    Name,
    Unary,
    UnaryOperator,
)
from auditor.protocol.source import SourceText

Result = TypeVar("Result")
Measured = tuple[Expression, int]
"""An expression and its depth."""

_SPELLINGS = {"&&": "and", "||": "or", "!": "not", "=": "==", "<>": "!="}
_LONGEST_NUMBER = 300


@v_args(inline=True)
class ExpressionTransformer(Transformer_NonRecursive[Token, Result]):
    """The part of a transformer that reads the grammar's expression rules."""

    def __init__(self, source: SourceText) -> None:
        super().__init__(visit_tokens=False)
        self._source = source
        self._names_read: set[str] = set()

    def binary(self, left: Measured, operator: Token, right: Measured) -> Measured:
        name = cast(BinaryOperator, _SPELLINGS.get(operator, str(operator)))
        return Binary(name, left[0], right[0]), self._deeper(max(left[1], right[1]), operator)

    def unary(self, operator: Token, operand: Measured) -> Measured:
        name = cast(UnaryOperator, _SPELLINGS.get(operator, str(operator)))
        return Unary(name, operand[0]), self._deeper(operand[1], operator)

    def _deeper(self, depth: int, operator: Token) -> int:
        limits.GUARD_DEPTH.check(depth + 1, self._source.at(operator))
        return depth + 1

    def number(self, digits: Token) -> Measured:
        if len(digits) > _LONGEST_NUMBER or math.isinf(float(digits)):
            raise AuditorError("this number is too large", self._source.at(digits), "use a smaller one")
        return Literal(int(digits) if digits.isdigit() else float(digits)), 0

    def string(self, quoted: Token) -> Measured:
        return Literal(self._source.unquoted(quoted)), 0

    def boolean(self, word: Token) -> Measured:
        return Literal(word.lower() == "true"), 0

    def variable(self, name: Token) -> Measured:
        self._names_read.add(str(name))
        return Name(str(name)), 0

    def count(self, label: Token) -> Measured:
        return Count(self._source.unquoted(label)), 0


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


def loop_variable(loop: str, name: str) -> Name:
    """No log holds a nuScr loop variable. No payload can have this name, so its guards go unchecked."""
    return Name(f"{loop}.{name}")


def is_loop_variable(name: Name) -> bool:
    return "." in name.name
