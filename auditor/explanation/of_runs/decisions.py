"""Which way each choice of a run went, and the line that shows it.

The search commits to a branch at its first line, though another branch may begin alike. So the line that
shows it is the one that the last of the other ways cannot take.
"""

from collections.abc import Iterator, Sequence

from auditor.explanation.model import Decision, Reason
from auditor.explanation.places import Lines
from auditor.replay.semantics.coverage import Branch
from auditor.replay.semantics.session import LineRef
from auditor.runs.judge import RunJudgement, protocol_name_in
from auditor.runs.states import State, Stepper

_MOST_RIVALS = 16
_MOST_LINES_AHEAD = 200


def decisions(judged: RunJudgement, lines: Lines) -> list[Decision]:
    """One for each branch, however often it was taken, in the order in which the run first took them."""
    stepper, name = judged.halt.stepper, protocol_name_in(judged.result)
    first: dict[Branch, tuple[Reason, LineRef | None]] = {}
    shown: dict[Branch, list[LineRef | None]] = {}
    state = stepper.start()
    for number, event in enumerate(judged.events):
        for branch in _without_twins(event.move.branches if event.move else ()):
            if branch not in first:
                first[branch] = _reason(judged, branch, state, number)
            shown.setdefault(branch, []).append(event.line)
        state = stepper.after(state, event.role, event.line, event.move)
    for branch in judged.closing_branches:
        first.setdefault(branch, ("end", None))
        shown.setdefault(branch, []).append(None)
    found = []
    for branch, refs in shown.items():
        (reason, ref), last = first[branch], lines.place(refs[-1]) if len(refs) > 1 else None
        branch = branch._replace(kind="repeat") if branch.kind == "round" else branch
        role, line = (ref.role, lines.event(ref)) if ref else (None, None)
        if name or branch.kind != "protocol":
            found.append(Decision(branch, len(refs), reason, role, line, last))
    taken = {it.branch for it in found}
    repeats = [it for it in stepper.runs.branches if it.kind == "repeat" and name in (None, it.protocol_name)]
    return found + [Decision(it, 0, "end") for it in repeats if it not in taken and not judged.findings]


def _without_twins(branches: Sequence[Branch]) -> list[Branch]:
    """A catch is there once for any peer, and again for the peer that its line names."""
    twins = {it._replace(label="") for it in branches if it.kind == "catch" and it.label}
    return [it for it in branches if it not in twins]


def _reason(
    judged: RunJudgement, branch: Branch, before: State, number: int
) -> tuple[Reason, LineRef | None]:
    """The run takes `branch` at its event `number`, from the state `before`."""
    events = judged.events[number : number + _MOST_LINES_AHEAD]
    if events[0].line is None:
        return "lost-line", None
    if branch.kind in ("round", "catch"):
        return "line", events[0].line
    stepper, rivals = judged.halt.stepper, [before]
    for ref in (it.line for it in events):
        if ref is None:
            return "lost-line", None
        after = {stepper.key(it): it for state in rivals for it in _avoiding(branch, stepper, state, ref)}
        if not (rivals := list(after.values())[:_MOST_RIVALS]):
            return "line", ref
    is_at_the_end = number + len(events) == len(judged.events) and not judged.findings
    return "end" if is_at_the_end and all(it.rest.way_to_finish.lines for it in rivals) else "open", None


def _avoiding(branch: Branch, stepper: Stepper, state: State, ref: LineRef) -> Iterator[State]:
    """The states after the line `ref` in which `branch` has not been taken."""
    log = stepper.logs[stepper.numbers[ref.role]]
    found = stepper.moves(state, log, ref.number)
    others = found._replace(moves=tuple(it for it in found.moves if branch not in it.branches))
    return (it for it in stepper.successors(state, log, ref.number, others) if it.explained > state.explained)
