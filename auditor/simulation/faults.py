"""Faults, each built so that no run of the protocol can have the logs that it leaves.

In a run, a channel's receives equal its sends. So it is enough to change one side alone, or to send
what the protocol does not allow at that point. Faults that would derail a real session end it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from auditor.protocol.traversal import messages
from auditor.protocol.types import Protocol
from auditor.replay.semantics.payloads import Type, checked_type
from auditor.replay.semantics.session import Line
from auditor.simulation.values import payload_of
from auditor.simulation.walk import Run, RunStep

PLACES_TRIED = 200
# A value of each type, and one that is of none. Text is left out: in CSV, anything can be read as text.
_FITTING = {Type.INT: 1, Type.REAL: 1.5, Type.BOOL: True}
_ILL_TYPED = "n/a"


@dataclass(frozen=True, slots=True)
class Fault:
    kind: str
    role: str
    step: int | None
    """The faulty line's place in the run. None where lines are missing."""
    detail: str
    delay: int = 0
    """The microseconds for which the session stands still before that line."""


class Change(NamedTuple):
    run: Run
    step: int | None
    detail: str
    delay: int = 0


Faulty = tuple[Run, Fault]


class Injector:
    def __init__(self, protocol: Protocol, rng: Random) -> None:
        self._rng, self._roles = rng, protocol.roles
        known = messages(protocol.body)
        self._known = {(message.sender, message.receiver, message.label) for message in known}
        self._labels = list(dict.fromkeys(message.label for message in known))
        self.kinds: dict[str, Callable[[Run, int], Change | None]] = {
            "relabelled": self._relabel,
            "wrong-peer": self._wrong_peer,
            "wrong-payload": self._wrong_payload,
            "swapped": _swap,
            "early-end": _end_early,
            "dropped": _drop,
            "repeated": _repeat,
            "cut-log": _cut,
        }

    def inject(self, run: Run, kinds: Sequence[str] = ()) -> Faulty | None:
        """`run` with one fault of any of `kinds`, or None if it has no place for one."""
        kinds = kinds or list(self.kinds)
        exchanged = sum(step.line.action != "end" for step in run)
        for kind in self._rng.sample(kinds, len(kinds)):
            for place in self._rng.sample(range(exchanged), min(exchanged, PLACES_TRIED)):
                if change := self._change(kind, run, place):
                    return change.run, Fault(kind, run[place].role, change.step, change.detail, change.delay)
        return None

    def _change(self, kind: str, run: Run, place: int) -> Change | None:
        return self.kinds[kind](run, place)

    def _relabel(self, run: Run, place: int) -> Change | None:
        role, line = run[place].role, run[place].line
        if line.action == "recv":
            return None
        made_up = f"{line.label}_v2"
        while made_up in self._labels:
            made_up += "_"
        strange = [label for label in self._labels if (role, line.peer or role, label) not in self._known]
        wrong = line._replace(label=self._rng.choice([*strange, made_up]))
        return Change(
            [*run[:place], RunStep(role, wrong)], place, f"{describe(wrong)} instead of {line.label}"
        )

    def _wrong_peer(self, run: Run, place: int) -> Change | None:
        role, line = run[place].role, run[place].line
        peers = [peer for peer in self._roles if peer != role and (role, peer, line.label) not in self._known]
        if line.action != "send" or not peers:
            return None
        wrong = line._replace(peer=self._rng.choice(peers))
        return Change(
            [*run[:place], RunStep(role, wrong)], place, f"{describe(wrong)} instead of {line.peer}"
        )

    def _wrong_payload(self, run: Run, place: int) -> Change | None:
        step = run[place]
        fields = step.message.payload if step.message and step.line.action != "recv" else ()
        types = [checked_type(field.type) for field in fields]
        if not (checked := [index for index, declared in enumerate(types) if declared in _FITTING]):
            return None
        wrong_field = self._rng.choice(checked)
        values = [
            _ILL_TYPED if at == wrong_field else _FITTING.get(declared, "text")
            for at, declared in enumerate(types)
        ]
        wrong = step.line._replace(payload=payload_of(fields, values))
        detail = f"{describe(wrong)} with {_ILL_TYPED} for its {fields[wrong_field].type}"
        return Change([*run[:place], RunStep(step.role, wrong)], place, detail)


def _swap(run: Run, place: int) -> Change | None:
    if not run[place].answers:
        return None
    read = next(earlier_lines(run, place))
    steps = run.copy()
    steps[read], steps[place] = run[place], run[read]
    return Change(steps, read, f"{describe(run[place].line)} before it {describe(run[read].line)}")


def _end_early(run: Run, place: int) -> Change | None:
    step = run[place]
    if step.line.action != "recv":
        return None
    return Change(
        [*run[:place], RunStep(step.role, Line("end"))], place, f"ended before it {describe(step.line)}"
    )


def _drop(run: Run, place: int) -> Change:
    return Change(run[:place] + run[place + 1 :], None, f"lost the line where it {describe(run[place].line)}")


def _repeat(run: Run, place: int) -> Change:
    return Change(run[: place + 1] + run[place:], place + 1, f"{describe(run[place].line)} twice")


def _cut(run: Run, place: int) -> Change:
    rest = [step for step in run[place:] if step.role != run[place].role]
    return Change(run[:place] + rest, None, f"its log stops before it {describe(run[place].line)}")


def earlier_lines(run: Run, place: int) -> Iterator[int]:
    return (earlier for earlier in reversed(range(place)) if run[earlier].role == run[place].role)


def describe(line: Line) -> str:
    if line.action == "step":
        return f"did {line.label}"
    if line.action == "send":
        return f"sent {line.label} to {line.peer}"
    return f"read {line.label} from {line.peer}"
