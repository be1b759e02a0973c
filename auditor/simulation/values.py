"""Payloads that fit their declared types and satisfy their guards."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from random import Random

from auditor.protocol.expressions import Binary, Count, Expression, Name, Unary, operands
from auditor.protocol.types import Field, Message
from auditor.replay.semantics.guards import Memory, evaluate
from auditor.replay.semantics.payloads import Payload, Scalar, Type, checked_type

WORDS = ("amber", "birch", "cedar", "delta", "ember", "fjord", "grove", "heron", "iris", "juniper")
# A message draws on few payloads, so that the lines of a huge archive are few enough to keep.
PAYLOADS_PER_MESSAGE = 64
TRIES_PER_GUARD = 60
LONGEST_TEXT = 100_000

Lookup = Callable[[Name | Count], Scalar | None]


class Values:
    def __init__(self, messages: Sequence[Message], rng: Random) -> None:
        self._rng = rng
        self._stock: dict[Message, list[Payload]] = defaultdict(list)
        self._conditions: dict[str | None, list[Expression]] = defaultdict(list)
        for expression in dict.fromkeys(message.guard.expression for message in messages if message.guard):
            for operand in operands(expression):
                if isinstance(operand, Name):
                    self._conditions[operand.name].append(expression)

    def any_payload(self, message: Message) -> Payload | None:
        if not message.payload:
            return None
        stock = self._stock[message]
        if len(stock) == PAYLOADS_PER_MESSAGE:
            return stock[int(self._rng.random() * PAYLOADS_PER_MESSAGE)]
        # A later guard may read these values, so some lie near the constants that it names.
        stock.append(self._draw(message, lambda operand: None, hinted=0.4))
        return stock[-1]

    def allowed_payloads(self, message: Message, memory: Memory) -> list[Payload | None]:
        """A payload with which the guard of `message` does not fail, or nothing if none is found."""
        tries = TRIES_PER_GUARD if any(field.name in self._conditions for field in message.payload) else 1
        payload, unchecked, failed = self.any_payload(message), [], False
        for _ in range(tries):
            holds = memory.guard_holds(message, payload)
            if holds:
                return [payload]
            if holds is None:
                unchecked = [payload]
            failed |= holds is False
            if tries > 1:
                payload = self._draw(message, lambda operand: memory.recall(operand).value, hinted=0.8)
        return [] if failed else unchecked

    def _draw(self, message: Message, lookup: Lookup, hinted: float) -> Payload:
        values: list[Scalar] = []
        chosen: dict[Name | Count, Scalar] = {}
        for field in message.payload:
            hints = self._hints(field, lambda operand: chosen.get(operand, lookup(operand)))
            use_hint = hints and self._rng.random() < hinted
            values.append(self._rng.choice(hints) if use_hint else self._ordinary(checked_type(field.type)))
            if field.name:
                chosen[Name(field.name)] = values[-1]
        return payload_of(message.payload, values)

    def _hints(self, field: Field, lookup: Lookup) -> list[Scalar]:
        """Values of the field's type around those that its guards compare with."""
        conditions = self._conditions.get(field.name, ())
        bounds = [evaluate(part, lookup) for condition in conditions for part in _parts(condition)]
        declared = checked_type(field.type)
        return [near for bound in bounds if bound is not None for near in self._near(bound, declared)]

    def _near(self, bound: Scalar, declared: Type) -> Sequence[Scalar]:
        if isinstance(bound, bool):
            return (True, False) if declared == Type.UNCHECKED else ()
        if isinstance(bound, str):
            return (bound, bound + "a") if declared in (Type.STR, Type.UNCHECKED) else ()
        if declared == Type.BOOL or not abs(bound) < 1e300:
            return ()
        whole = int(bound)
        numbers = [whole - 1, whole, whole + 1, whole * self._rng.randint(2, 9)]
        if declared == Type.STR:
            return ["a" * length for length in numbers[:3] if 0 < length <= LONGEST_TEXT]
        if declared == Type.INT:
            return numbers
        return [*numbers, bound, round(bound * self._rng.uniform(0.01, 2), 6)]

    def _ordinary(self, declared: Type) -> Scalar:
        match declared:
            case Type.INT:
                return self._rng.randint(1, 100)
            case Type.REAL:
                return self._rng.randint(1, 1000) / 10
            case Type.BOOL:
                return self._rng.random() < 0.5
        return self._rng.choice(WORDS)


def payload_of(fields: Sequence[Field], values: Sequence[Scalar]) -> Payload:
    """One value as itself, and several as an object, or as an array if any has no name."""
    names = [field.name for field in fields]
    several = dict(zip(names, values, strict=True)) if all(names) else values
    whole = values[0] if len(values) == 1 else several
    return Payload(json.dumps(whole, ensure_ascii=False, separators=(",", ":")), typed=True)


def _parts(expression: Expression) -> Iterator[Expression]:
    yield expression
    match expression:
        case Unary(_, operand):
            yield from _parts(operand)
        case Binary(_, left, right):
            yield from _parts(left)
            yield from _parts(right)
