"""What `auditor verify` prints as text and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from rich.text import Text

from auditor.errors import Position
from auditor.report.console import console, excerpt, paragraph, printable
from auditor.report.json_fields import SCHEMA
from auditor.verification.assumptions import reachable_states
from auditor.verification.blackbox import Blackbox
from auditor.verification.results import Arrival, Failure, Move, Verification

_MOST_STEPS = 40
_WIDEST_EDGE = 30

_RULES = {
    "output": "a role sends only what the protocol allows, when it is its turn",
    "end": "a role ends only when its part of the protocol is over",
    "progress": "a role whose turn it is to send or to end must be able to",
    "input": "a monitor accepts every message that a correct peer sends",
    "dependency-input": "a monitor accepts every choice that a correct peer tells",
    "dependency-output": "a monitor tells the choice that was made to those who depend on it",
    "finite-tau": "a model is assumed to have no cycle of tau edges",
    "input-output": "a model is assumed never to offer a send and a receive in one state",
    "nothing-after-end": "a model is assumed to have no edge after an end edge",
}


class Verified(NamedTuple):
    role: str
    file: str
    blackbox: Blackbox
    verification: Verification


def unreachable_states(results: Sequence[Verified]) -> Iterator[tuple[str, Position]]:
    """A warning for each model that has any. They often mean that the wrong node comes first."""
    for blackbox in (result.blackbox for result in results):
        reachable = reachable_states(blackbox).parents
        lost = [state for state, edges in blackbox.transitions.items() if edges and state not in reachable]
        if lost:
            states = f"state {lost[0]}" + (f" and {len(lost) - 1:,} more" if lost[1:] else "")
            yield f"{states} cannot be reached from the start, {blackbox.start}", blackbox.positions[lost[0]]


def print_verified(results: Sequence[Verified]) -> None:
    text = Text()
    for number, result in enumerate(results):
        if number:
            apart = result.verification.failure or results[number - 1].verification.failure
            text.append("\n\n" if apart else "\n")
        text.append(_verdict(result))
    console().print(text, soft_wrap=True)


def _verdict(result: Verified) -> Text:
    failure = result.verification.failure
    verdict = ("does not satisfy", "bold red") if failure else ("satisfies", "bold green")
    heading = Text.assemble(f"{printable(result.file)} ", verdict, f" {printable(result.role)}")
    if failure:
        return Text("\n\n").join([heading, *_explanation(result, failure)])
    return Text("\n").join([heading, *(Text(paragraph(note, "  note: ")) for note in _notes(result))])


def _notes(result: Verified) -> Iterator[str]:
    verification = result.verification
    if bound := verification.bound:
        yield (
            f"this holds only up to the buffer bound of {bound:,}: a loop can fill {result.role}'s buffer "
            "for ever, and runs in which it falls more rounds behind were not checked (see --bound)"
        )
    if verification.keeps_up:
        yield "a loop only receives, but the model can always read on, so the answer needs no buffer bound"
    if unread := verification.unread:
        yield (
            f"{result.role} can leave {unread.label} from {unread.peer} unread. "
            "Its monitor does not mind, but an audit of such a run reports it"
        )


def _explanation(result: Verified, failure: Failure) -> Iterator[Text]:
    title = f"fails[{failure.clause}]"
    problem = Text(paragraph(f"{title}: {failure.message}", hang=2))
    problem.stylize("bold red", 0, len(title))
    yield problem
    yield Text("\n").join(map(excerpt, filter(None, [failure.in_model, failure.in_protocol])))
    yield Text("\n".join(_path(result, failure.path)))
    yield Text(paragraph(_RULES[failure.clause], "  rule: "))


def _path(result: Verified, path: Sequence[Move]) -> list[str]:
    start = printable(result.blackbox.start)
    if not path:
        return [f"  This happens at the start, in state {start}."]
    edges = ["" if isinstance(it, Arrival) else printable(f"{it.source} -> {it.target}") for it in path]
    width = min(max(map(len, edges)), _WIDEST_EDGE)
    rows = [
        f"  {number:>3}  {edge:<{width}}  {printable(_told(result.role, move))}"
        for number, (edge, move) in enumerate(zip(edges, path, strict=True), 1)
    ]
    if len(rows) > _MOST_STEPS:
        skipped = f"       ... {len(rows) - _MOST_STEPS + 1:,} more steps; --format json lists them all"
        rows[_MOST_STEPS // 2 - 1 : -_MOST_STEPS // 2] = [skipped]
    return [f"  The shortest path, from state {start}:", *rows]


def _told(role: str, move: Move) -> str:
    peer, message = move.action.peer, move.action.signature
    if isinstance(move, Arrival):
        dependency = move.action.kind == "dep"
        return (
            f"{peer} tells {role} the choice {message}" if dependency else f"{peer} sends {message} to {role}"
        )
    return {
        "send": f"{role} sends {message} to {peer}",
        "recv": f"{role} reads {message} from {peer}",
        "dep": f"{role} reads the choice {message} from {peer}",
        "end": f"{role} ends",
        "tau": f"{role} takes a silent step",
    }[move.action.kind]


def verified_document(results: Sequence[Verified]) -> dict[str, Any]:
    return {
        "schema": SCHEMA,
        "satisfied": not any(result.verification.failure for result in results),
        "models": [_model_fields(result) for result in results],
    }


def _model_fields(result: Verified) -> dict[str, Any]:
    failure = result.verification.failure
    return {
        "role": result.role,
        "file": result.file,
        "satisfied": failure is None,
        "bound": result.verification.bound,
        "notes": list(_notes(result)),
        "failure": failure
        and {
            "clause": failure.clause,
            "message": failure.message,
            "line": failure.in_model.line,
            "path": [_move_fields(result.role, move) for move in failure.path],
        },
    }


def _move_fields(role: str, move: Move) -> dict[str, Any]:
    action = move.action
    if isinstance(move, Arrival):
        participant, kind, peer = action.peer, "tell" if action.kind == "dep" else "send", role
        state = None
    else:
        participant, kind, peer, state = role, action.kind, action.peer, move.target
    return {
        "participant": participant,
        "action": kind,
        "peer": peer or None,
        "label": action.label or None,
        "state": state,
        "file": move.position.file,
        "line": move.position.line,
    }
