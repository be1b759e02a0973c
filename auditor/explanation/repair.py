"""What else the logs could have said. Every claim here has been replayed, and the replays are bounded."""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Literal, NamedTuple

from auditor.explanation.model import LogPosition
from auditor.explanation.outcome import Outcome
from auditor.protocol.types import Message
from auditor.replay.semantics.session import Line, LineRef, Session
from auditor.role_names import family_of

_MOST_EDITS = 80
_MOST_LINES_REPLAYED = 20_000
_LINES_BACK = 2
_LONGEST_FOR_LOSS = 300


class Edit(NamedTuple):
    """`add` puts `line` before `ref`, and `swap` exchanges `ref` with the line after it."""

    kind: Literal["add", "remove", "relabel", "swap"]
    ref: LineRef
    line: Line | None = None

    def applied_to(self, session: Session) -> Session:
        role, number = self.ref
        lines = list(session.lines.get(role, ()))
        if self.kind == "swap":
            lines[number : number + 2] = lines[number + 1], lines[number]
        else:
            end = number if self.kind == "add" else number + 1
            lines[number:end] = [self.line] if self.line else []
        return Session({**session.lines, role: lines})


def smallest_repair(outcome: Outcome, place_of: Callable[[LineRef], LogPosition | None]) -> Edit | None:
    """An edit of one line, near where the replay stopped, after which the session conforms."""
    session = outcome.index.session
    attempts = min(_MOST_EDITS, _MOST_LINES_REPLAYED // max(1, _length(session)))
    edits = (it for it in _distinct(_edits(outcome)) if not _swaps_within_a_line(it, place_of))
    for edit in islice(edits, attempts):
        conforms = outcome.conforms(edit.applied_to(session))
        if conforms is not False:
            return edit if conforms else None
    return None


def like_loss_by(outcome: Outcome) -> list[str] | None:
    """The roles at the fault with which `--lossy` would leave no violation. None if that is not known."""
    if outcome.finding.verdict != "violation" or outcome.finding.kind == "gave-up":
        return []
    if _length(outcome.index.session) > _LONGEST_FOR_LOSS:
        return None
    roles = (role for role in _at_the_fault(outcome) if role not in outcome.assumed.lossy)
    names = dict.fromkeys(family_of(role, outcome.open_families) or role for role in roles)
    fits = {name: outcome.fits_if_lossy(name) for name in names}
    found = [name for name, it in fits.items() if it]
    return found if found or None not in fits.values() else None


def _swaps_within_a_line(edit: Edit, place_of: Callable[[LineRef], LogPosition | None]) -> bool:
    """One line of a file may stand for several events."""
    if edit.kind != "swap":
        return False
    first, second = place_of(edit.ref), place_of(LineRef(edit.ref.role, edit.ref.number + 1))
    return bool(first and second and (first.file, first.line) == (second.file, second.line))


def _length(session: Session) -> int:
    return sum(map(len, session.lines.values()))


def _at_the_fault(outcome: Outcome) -> list[str]:
    finding = outcome.finding
    roles = [finding.line.role, outcome.index.session.line(finding.line).peer] if finding.line else []
    roles.insert(0 if finding.verdict == "incomplete" else 2, finding.waiting_on)
    logged = outcome.cursors.keys() - outcome.assumed.unlogged
    return [role for role in dict.fromkeys(roles) if role and role in logged]


def _distinct(edits: Iterator[Edit]) -> Iterator[Edit]:
    seen = set()
    for edit in edits:
        if edit not in seen:
            seen.add(edit)
            yield edit


def _edits(outcome: Outcome) -> Iterator[Edit]:
    """The likeliest first: at the finding's line, where each role stopped, and just before."""
    finding = outcome.finding
    roles = list(dict.fromkeys([*_at_the_fault(outcome), *outcome.blocked]))
    stops = [LineRef(role, outcome.cursors[role]) for role in roles]
    faults = [finding.line] if finding.line and finding.verdict == "violation" else []
    for ref in [*faults, *stops]:
        yield from _edits_at(outcome, ref, _fitting_lines(outcome, ref.role))
    for role in roles:
        yield from _unmatched_lines(outcome, role)
    for back in range(1, _LINES_BACK + 1):
        for role, number in stops:
            if number >= back:
                yield from _edits_at(outcome, LineRef(role, number - back), _fitting_lines(outcome, role))


def _edits_at(outcome: Outcome, ref: LineRef, fitting: list[Line]) -> Iterator[Edit]:
    lines = outcome.index.lines[ref.role]
    if ref.number + 1 < len(lines):
        yield Edit("swap", ref)
    if ref.number < len(lines):
        old = lines[ref.number]
        for new in fitting:
            if new.action == old.action and (new.peer == old.peer) != (new.label == old.label):
                yield Edit("relabel", ref, old._replace(peer=new.peer, label=new.label))
    yield from (Edit("add", ref, line) for line in fitting)
    # To take a giveup out would hide what happened, and mend nothing.
    if ref.number < len(lines) and lines[ref.number].action != "giveup":
        yield Edit("remove", ref)


def _unmatched_lines(outcome: Outcome, role: str) -> Iterator[Edit]:
    """The other end of a message that nobody read, or of one that was inferred."""
    for first in (unread[0] for unread in outcome.unread.values() if unread):
        if first.source and first.source.role == role:
            yield Edit("remove", first.source)


def _fitting_lines(outcome: Outcome, role: str) -> list[Line]:
    """What the role could have logged where it stopped, by the protocol or by its peers' logs."""
    unread = (own[0].message for (_, receiver), own in outcome.unread.items() if own and receiver == role)
    lines = [_line_for(message, role) for message in chain(unread, outcome.offered(role))]
    if "giveup" in outcome.finding.expected:
        lines.insert(0, Line("giveup"))
    for ref in filter(None, [*outcome.blocked.values(), outcome.witness]):
        line = outcome.index.session.line(ref)
        if line.peer == role and line.action in ("send", "recv"):
            lines.append(Line("send" if line.action == "recv" else "recv", ref.role, line.label))
    return [line for line in lines if line.action != "recv" or outcome.assumed.logs_receives(role)]


def _line_for(message: Message, role: str) -> Line:
    if message.is_step:
        return Line("step", None, message.label)
    if message.sender == role:
        return Line("send", message.receiver, message.label)
    return Line("recv", message.sender, message.label)
