"""Small random extended protocols. They have few labels, so that many lines fit more than one message."""

from dataclasses import replace

from tests.support.extended.tree import (
    FAMILY,
    MEMBER,
    Choice,
    Continue,
    Deadline,
    Message,
    Optional,
    Par,
    ParFor,
    Rec,
    Repeat,
    Try,
    messages,
    roles,
    statements,
)

MOST_DEPTH = 3
BOUNDS = [(0, None), (0, None), (1, None), (2, None), (2, 2), (0, 2), (1, 2), (1, 3)]
FORMS = {"open": 3, "at": 2, "optional": 3, "repeat": 3, "try": 6, "retry": 2, "loop": 1, "par": 2, "for": 5}


def random_protocols(rng, size):
    """The blocks of a file's protocols, with about `size` messages in all."""
    while True:
        generator = _Generator(rng)
        count = 2 if rng.random() < 0.15 else 1
        protocols = tuple(generator.protocol(max(1, size // count)) for _ in range(count))
        if count > 1 or not all(map(_is_plain, statements(protocols[0]))):
            return protocols


def forms(protocols):
    """The names of the forms that a file uses."""
    found = {"several protocols"} if len(protocols) > 1 else set()
    return found | {name for block in protocols for it in statements(block) for name in _forms(it)}


def _forms(statement):
    inner = [it for block in getattr(statement, "blocks", ()) for it in statements(block)]
    holds_try = any(isinstance(it, Try) for it in inner)
    match statement:
        case Message(_, _, receiver, deadline):
            uses = {
                "step": receiver is None,
                "message to a family": receiver == FAMILY,
                "within": deadline and not deadline.since,
                "within of": deadline and deadline.since,
            }
        case Choice(blocks, at):
            uses = {"choice at": at, "open choice": not at, "empty branch": () in blocks}
        case Repeat(_, _, most):
            uses = {"repeat": not most, "bounded repeat": most, "try in a loop": holds_try}
        case Try([_, catch]):
            retries = catch and isinstance(catch[-1], Continue)
            uses = {"try": True, "nested try": holds_try, "empty catch": not catch, "retry": retries}
        case Par(blocks):
            first, second = ({(it.sender, it.receiver) for it in messages(b) if it.receiver} for b in blocks)
            uses = {"par on one channel": first & second}
        case _:
            uses = {"optional": isinstance(statement, Optional), "par for": isinstance(statement, ParFor)}
    return {name for name, used in uses.items() if used}


def _is_plain(statement):
    return _forms(statement) <= {"choice at"}


class _Generator:
    def __init__(self, rng):
        self.rng = rng
        self.roles = ["a", "b", "c"][: rng.choice((2, 2, 3))]
        self.labels = ["x", "y", "z", "u", "v"][: rng.choice((2, 3, 3, 5))]
        self.has_family = rng.random() < 0.25
        self.has_deadlines = rng.random() < 0.4
        self.earlier = []
        self.loops = self.depth = 0

    def protocol(self, size):
        while True:
            self.earlier = []
            if size > 1 and self.rng.random() < 0.07:
                name, first = self.loop_name(), self.rng.randrange(size - 1)
                start = self.block(first, self.roles)
                block = (*start, Rec(((*self.round(size - first, self.roles), Continue(name)),), name))
            else:
                block = self.block(size, self.roles)
            if len(roles(block) - {FAMILY, MEMBER}) > 1 or (size > 1 and MEMBER in roles(block)):
                return block

    def block(self, size, names):
        block = []
        while size > 0:
            part = self.rng.randint(1, size)
            if self.depth == MOST_DEPTH or self.rng.random() < (0.65 if part == 1 else 0.2):
                block.append(self.message(names))
                size -= 1
            else:
                self.depth += 1
                block.append(self.compound(part, names))
                self.depth -= 1
                size -= part
        return tuple(block)

    def round(self, size, names):
        """The body of a `rec`, which must do something before it repeats."""
        return (self.message(names), *self.block(size - 1, names))

    def message(self, names, sender=None):
        rng = self.rng
        receivers = [*names, FAMILY] if self.has_family and MEMBER not in names else names
        is_step = not sender and rng.random() < 0.15
        sender = sender or rng.choice(names)
        receiver = None if is_step else rng.choice([it for it in receivers if it != sender])
        message = Message(rng.choice(self.labels), sender, receiver)
        if self.has_deadlines and rng.random() < 0.4:
            pair = {sender, receiver} - {None, FAMILY, MEMBER}
            known = [it.label for it in self.earlier if pair & {it.sender, it.receiver}]
            since = rng.choice(known) if known and rng.random() < 0.6 else None
            message = replace(message, deadline=Deadline(2000 if since else 500, since))
        self.earlier.append(message)
        return message

    def compound(self, size, names):
        rng = self.rng
        [form] = rng.choices(list(FORMS), list(FORMS.values()))
        first = rng.randint(1, size)
        rest = size - first
        match form:
            case "open":
                blocks = [self.block(first, names), self.block(rest, names)]
                blocks += [self.block(rng.randint(0, 1), names)] if rest and rng.random() < 0.2 else []
                return Choice(tuple(rng.sample(blocks, len(blocks))))
            case "at":
                return self.directed_choice(first, rest, names)
            case "optional":
                return Optional((self.block(size, names),))
            case "repeat":
                return Repeat((self.block(size, names),), *rng.choice(BOUNDS))
            case "try":
                return self.attempt(self.block(first, names), self.block(rest, names))
            case "retry":
                name = self.loop_name()
                attempt = self.attempt(self.block(first, names), (*self.block(rest, names), Continue(name)))
                return Rec(((attempt,),), name)
            case "loop":
                name, choice = self.loop_name(), self.directed_choice(first, rest, names)
                again, leave = choice.blocks
                blocks = ((*again, Continue(name)), leave)
                return Rec(((Choice(blocks, rng.choice((choice.at, None))),),), name)
            case "par":
                return Par((self.block(first, names), self.block(max(1, rest), names)))
            case "for" if self.has_family and MEMBER not in names:
                earlier = list(self.earlier)
                block = self.block(min(size, 3), [rng.choice(names), MEMBER])
                if MEMBER in roles(block):
                    return ParFor((block,))
                self.earlier = earlier
        return self.compound(size, names)

    def directed_choice(self, first, second, names):
        at = self.rng.choice(names)
        one, other = self.message(names, at), self.message(names, at)
        if one.label == other.label:
            other = replace(other, label=self.rng.choice([it for it in self.labels if it != one.label]))
            self.earlier[-1] = other
        return Choice(((one, *self.block(first - 1, names)), (other, *self.block(second - 1, names))), at)

    def attempt(self, block, catch):
        return Try((block, catch), self.rng.choice(sorted(roles(block) - {FAMILY} - self.bound(block))))

    def bound(self, block):
        """The member's name, if it has a meaning only inside the block."""
        return {MEMBER} if any(isinstance(it, ParFor) for it in statements(block)) else set()

    def loop_name(self):
        self.loops += 1
        return f"X{self.loops}"
