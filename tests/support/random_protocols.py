"""Seeded generators of valid protocol text, with two to five roles.

Roles and labels come from small alphabets on purpose: the hard cases are those where one label
means different things in different places.
"""

from dataclasses import dataclass, replace
from itertools import count, permutations

from auditor.protocol.load import parse_protocol

ROLES = ("a", "b", "c", "d", "e")
LABELS = ("x", "y", "z", "w")
TYPES = ("", "", "", "int", "str", "bool", "real", "Order")


def random_protocol(rng, size=7, *, guards=True):
    """The text of a protocol in either language, and the protocol. `size` is about its number of messages."""
    if rng.random() < 0.4:
        text, file = random_gt(rng, size), "random.gt"
    else:
        text, file = random_scribble(rng, size, guards=guards), "random.scr"
    return text, parse_protocol(text, file)


def random_gt(rng, size=7):
    """Choices, payload types, and loops that may nest or never end. Many are not well-formed."""
    return random_twins(rng, size)[0]


def random_twins(rng, size=7):
    """One protocol, as .gt and as Scribble."""
    roles = ROLES[: rng.randint(2, 5)]
    names = (f"L{number}" for number in count())
    used = {}

    def grow(budget, loops):
        if budget <= 0:
            if loops and rng.random() < 0.6:
                name = rng.choice(loops)
                return name, f"continue {name};"
            return "end", ""
        if len(loops) < 3 and rng.random() < 0.22:
            name = next(names)
            gt, scribble = grow(budget, (*loops, name))
            return f"rec {name} . {gt}", f"rec {name} {{ {scribble} }}"
        sender, receiver = rng.sample(roles, 2)
        used.update(dict.fromkeys((sender, receiver)))
        labels = rng.sample(LABELS, min(budget, rng.choice((1, 1, 1, 2, 2, 3))))
        rests = [grow(share, loops) for share in _shares(rng, budget - len(labels), len(labels))]
        if len(rests) > 1 and rng.random() < 0.15:
            rests[1] = rests[0]  # Branches that nobody else need tell apart.
        gts, scribbles = [], []
        for label, (gt, scribble) in zip(labels, rests, strict=True):
            payload = rng.choice(TYPES)
            gts.append(f"{label}{f'<{payload}>' if payload else ''} . {gt}")
            scribbles.append(f"{label}({payload}) from {sender} to {receiver}; {scribble}")
        if len(labels) == 1:
            return f"{sender} -> {receiver} : {gts[0]}", scribbles[0]
        return (
            f"{sender} -> {receiver} {{ {', '.join(gts)} }}",
            f"choice at {sender} {_blocks('or', scribbles)}",
        )

    gt, scribble = grow(rng.randint(max(1, size // 2), size), ())
    return gt, _declare(used, scribble)


def random_scribble(rng, size=7, *, guards=True):
    """All that Scribble adds: par, families, multicasts, choices among receivers, and guards.

    Nearly every one has a run in which its guards hold.
    """
    members = rng.choice((0, 0, 2, 3))
    plain = ROLES[: rng.randint(1 if members else 2, 5 - members)]
    family = tuple(f"f[{index}]" for index in range(members))
    writer = _ScribbleWriter(rng, plain, family, guards)
    place = _Place(channels=tuple(permutations(plain + family, 2)))
    body, _ = writer.block(rng.randint(max(1, size // 2), size), place)
    return _declare([*plain, *([f"f[{members}]"] if members else [])], body)


@dataclass(frozen=True)
class _Place:
    """What a statement may do where it stands."""

    channels: tuple
    loops: tuple = ()
    last: bool = True
    """Nothing follows it."""
    may_spin: bool = True
    """An endless loop here leaves no join waiting for ever."""
    chooser: str | None = None
    """It opens a branch, so it must begin with a send by this role..."""
    taken: set | None = None
    """...that differs from these receivers and labels."""

    @property
    def openings(self):
        return [channel for channel in self.channels if self.chooser in (None, channel[0])]


class _ScribbleWriter:
    """A method that writes a statement returns its text, and whether control can pass beyond it."""

    def __init__(self, rng, plain, family, guards):
        self.rng, self.plain, self.family, self.guards = rng, plain, family, guards
        self.numbers = count()
        self.received = []

    def block(self, budget, place):
        statements, passes = [], True
        while passes and (budget > 0 or not statements):
            share = self.rng.randint(1, max(1, budget))
            write = self.rng.choice((self.choice, self.choice, self.par, self.loop, self.par_for, None, None))
            here = replace(place, last=place.last and share >= budget)
            written = write(share, here) if write and share > 1 else None
            budget -= share if written else 1
            text, passes = written or (self.message(place), True)
            statements.append(text)
            place = replace(place, chooser=None, taken=None)
        return " ".join(statements), passes

    def message(self, place):
        rng = self.rng
        sender, receiver = rng.choice(place.openings)
        reachable = [to for source, to in place.channels if source == sender]
        receivers, written = [receiver], receiver
        if self.family and set(self.family) <= set(reachable) and rng.random() < 0.25:
            receivers, written = self.family, "f"
        elif len(reachable) > 1 and rng.random() < 0.12:
            receivers = rng.sample(reachable, 2)
            written = ", ".join(receivers)
        taken = set() if place.taken is None else place.taken
        free = [label for label in LABELS if not any((to, label) in taken for to in receivers)]
        label = rng.choice(free) if free else f"m{next(self.numbers)}"
        taken.update((to, label) for to in receivers)
        payload = rng.choice((*TYPES, "n: int", "n: int", "k: int", "k: int, s: str", "int, bool"))
        guard = self.guard(sender, payload) if self.guards and rng.random() < 0.25 else ""
        self.received += [(to, label) for to in receivers]
        return f"{label}({payload}) from {sender} to {written}{guard};"

    def guard(self, sender, payload):
        options = [f"count({label}) >= 1" for to, label in self.received[:1] if to == sender]
        options += [f"count({label}) < 9" for to, label in self.received if to == sender]
        if name := payload.partition(": ")[1] and payload[0]:
            options += [f"{name} > 50", f"{name} % 2 == 0 && {name} != 4", f"{name} == 1000 || {name} < 0"]
        return f" where {self.rng.choice(options)}" if options else ""

    def choice(self, budget, place):
        chooser = self.rng.choice(place.openings)[0]
        inside = replace(place, chooser=chooser, taken=set() if place.taken is None else place.taken)
        width = min(budget, self.rng.choice((2, 2, 3)))
        texts, passes = [], False
        for index, share in enumerate(_shares(self.rng, budget - width, width)):
            # The first branch never goes back, so that a loop around this has a way out.
            again = index > 0 and place.loops and self.rng.random() < 0.6
            text, goes_on = self.block(share + 1, replace(inside, last=place.last and not again))
            if goes_on and again:
                text, goes_on = f"{text} continue {self.rng.choice(place.loops)};", False
            texts.append(text)
            passes |= goes_on
        self.rng.shuffle(texts)
        return f"choice at {chooser} {_blocks('or', texts)}", passes

    def loop(self, budget, place):
        if len(place.loops) >= 2:
            return None
        name = f"L{next(self.numbers)}"
        inside = replace(place, loops=(*place.loops, name))
        if place.may_spin and self.rng.random() < 0.3:
            text, passes = self.block(budget - 1, replace(inside, last=False))
            return f"rec {name} {{ {text}{f' continue {name};' if passes else ''} }}", False
        text, passes = self.choice(budget, inside) if self.rng.random() < 0.6 else self.block(budget, inside)
        return f"rec {name} {{ {text} }}", passes

    def par(self, budget, place):
        width = min(budget, len(place.openings), self.rng.choice((2, 2, 3)))
        if width < 2:
            return None
        firsts = self.rng.sample(place.openings, width)
        owned = [[channel] for channel in firsts]
        for channel in place.channels:
            if channel not in firsts:
                self.rng.choice(owned).append(channel)
        inside = replace(place, loops=(), may_spin=place.may_spin and place.last)
        branches = [
            self.block(share + 1, replace(inside, channels=tuple(channels)))
            for channels, share in zip(owned, _shares(self.rng, budget - width, width), strict=True)
        ]
        return f"par {_blocks('and', [text for text, _ in branches])}", all(passes for _, passes in branches)

    def par_for(self, budget, place):
        hub = place.chooser or self.rng.choice(self.plain)
        spokes = {channel for member in self.family for channel in ((hub, member), (member, hub))}
        if not spokes or not spokes <= set(place.channels) or place.taken:
            return None
        member = _ScribbleWriter(self.rng, (hub,), (), self.guards)
        member.numbers = self.numbers
        inside = replace(place, channels=((hub, "m"), ("m", hub)), loops=(), taken=set())
        text, passes = member.block(budget // 2, replace(inside, may_spin=place.may_spin and place.last))
        if place.taken is not None:
            place.taken.update((to, label) for to in self.family for _, label in inside.taken)
        return f"par for m in f {{ {text} }}", passes


def _shares(rng, total, parts):
    cuts = sorted(rng.randint(0, total) for _ in range(parts - 1))
    return [high - low for low, high in zip([0, *cuts], [*cuts, total], strict=True)]


def _blocks(keyword, bodies):
    return f" {keyword} ".join(f"{{ {body} }}" for body in bodies)


def _declare(roles, body):
    return f"global protocol Random({', '.join(f'role {role}' for role in roles)}) {{ {body} }}"
