"""`network.payloads` and `network.guards`, over facts. What the facts cannot tell hands the session back."""

from auditor.checking.kernel.facts import EXACT
from auditor.checking.kernel.layout import NONE, Fit, Machine, Op, Sort
from auditor.compiling import inlined
from auditor.replay.semantics.guards import TOLERANCE

FAILS, HOLDS, UNCHECKED = range(3)


@inlined
def fits(m: Machine, message: int, payload: int) -> bool:
    if payload != NONE:
        for item in range(m.messages[message].slots, m.messages[message].slots_end):
            fit = m.facts[payload + m.items[item].slot].fit
            if fit != Fit.YES:
                m.state[0].handed_back |= fit == Fit.UNKNOWN
                return False
    return True


@inlined
def agree(m: Machine, message: int, sent: int, read: int) -> bool:
    if sent != read and sent != NONE and read != NONE:
        for item in range(m.messages[message].slots, m.messages[message].slots_end):
            one, other = m.facts[sent + m.items[item].slot], m.facts[read + m.items[item].slot]
            if one.compared_sort != Sort.ABSENT and other.compared_sort != Sort.ABSENT:
                m.state[0].handed_back |= max(one.compared_sort, other.compared_sort) == Sort.UNKNOWN
                if one.compared_sort != other.compared_sort or one.compared != other.compared:
                    return False
    return True


@inlined
def remember(m: Machine, first_item: int, last_item: int, payload: int) -> None:
    for item in range(first_item, last_item):
        cell = m.cells[m.items[item].cell]
        cell.sort, cell.value = _operand(m, payload, m.items[item].slot)


@inlined
def _operand(m: Machine, payload: int, slot: int) -> tuple[int, float]:
    if payload == NONE:
        return Sort.ABSENT.value, 0.0
    return m.facts[payload + slot].operand_sort, m.facts[payload + slot].operand


@inlined
def judge_guard(m: Machine, message: int, payload: int) -> int:
    if m.messages[message].guard == m.messages[message].guard_end:
        return HOLDS
    depth = 0
    for address in range(m.messages[message].guard, m.messages[message].guard_end):
        op, argument = m.code[address].op, m.code[address].argument
        if op <= Op.OWN:
            depth += 1
            sort, value = _load(m, address, payload)
            if sort == Sort.ABSENT:
                return UNCHECKED
        elif op <= Op.LENGTH:
            sort, value = _unary(m, op, m.operands[depth - 1].sort, m.operands[depth - 1].value)
        else:
            depth -= 1
            left, right = m.operands[depth - 1], m.operands[depth]
            sort, value = _binary(op, argument, left.sort, left.value, right.sort, right.value)
        if sort == Sort.UNKNOWN or not abs(value) < EXACT:
            m.state[0].handed_back = True
            return UNCHECKED
        m.operands[depth - 1].sort, m.operands[depth - 1].value = sort, value
    if m.operands[0].sort != Sort.TRUTH:
        return UNCHECKED
    return HOLDS if m.operands[0].value else FAILS


@inlined
def _load(m: Machine, address: int, payload: int) -> tuple[int, float]:
    op, argument = m.code[address].op, m.code[address].argument
    if op == Op.CONSTANT:
        return argument, m.code[address].value
    if op == Op.OWN:
        return _operand(m, payload, argument)
    if argument == NONE:
        return Sort.ABSENT.value, 0.0
    return m.cells[argument].sort, m.cells[argument].value


@inlined
def _unary(m: Machine, op: int, sort: int, value: float) -> tuple[int, float]:
    if op == Op.NOT and sort == Sort.TRUTH:
        return Sort.TRUTH.value, 1 - value
    if op == Op.LENGTH and sort == Sort.TEXT:
        return Sort.NUMBER.value, float(m.text_lengths[int(value)])
    if op == Op.NEGATE and sort == Sort.NUMBER:
        return Sort.NUMBER.value, -value
    return Sort.ABSENT.value, 0.0


@inlined
def _binary(op: int, orders: int, sort: int, left: float, other_sort: int, right: float) -> tuple[int, float]:
    if op == Op.AND or op == Op.OR:
        decisive = 1.0 if op == Op.OR else 0.0
        if (sort == Sort.TRUTH and left == decisive) or (other_sort == Sort.TRUTH and right == decisive):
            return Sort.TRUTH.value, decisive
        return (Sort.TRUTH.value if sort == other_sort == Sort.TRUTH else Sort.ABSENT.value), 1 - decisive
    if sort == Sort.ABSENT or sort != other_sort:
        return Sort.ABSENT.value, 0.0
    if op == Op.COMPARE:
        tells_less_from_greater = orders & 1 != orders >> 2
        if sort == Sort.TEXT and tells_less_from_greater:
            return Sort.UNKNOWN.value, 0.0
        return Sort.TRUTH.value, float(orders >> _order(left, right) + 1 & 1)
    if sort != Sort.NUMBER or (op >= Op.DIVIDE and right == 0):
        return Sort.ABSENT.value, 0.0
    return Sort.NUMBER.value, _arithmetic(op, left, right)


@inlined
def _order(left: float, right: float) -> int:
    fractional = left != int(left) or right != int(right)
    if fractional and abs(left - right) <= TOLERANCE * max(abs(left), abs(right)):
        return 0
    return int(left > right) - int(left < right)


@inlined
def _arithmetic(op: int, left: float, right: float) -> float:
    if op == Op.ADD:
        return left + right
    if op == Op.SUBTRACT:
        return left - right
    if op == Op.MULTIPLY:
        return left * right
    return left / right if op == Op.DIVIDE else left % right
