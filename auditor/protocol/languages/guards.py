"""The expressions of guards, from their parse trees."""

import math
from typing import TypeVar, cast

from lark import Token, Transformer_NonRecursive, v_args

from auditor.errors import AuditorError
from auditor.protocol import expressions, limits
from auditor.protocol.expressions import Binary, Count, Expression, Literal, Name, Unary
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
        name = cast(expressions.BinaryOperator, _SPELLINGS.get(operator, str(operator)))
        return Binary(name, left[0], right[0]), self._deeper(max(left[1], right[1]), operator)

    def unary(self, operator: Token, operand: Measured) -> Measured:
        name = cast(expressions.UnaryOperator, _SPELLINGS.get(operator, str(operator)))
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

    def size(self, family: Token) -> Measured:
        return expressions.family_size(self._source.unquoted(family)), 0

    def count(self, label: Token) -> Measured:
        return Count(self._source.unquoted(label)), 0
