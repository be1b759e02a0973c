"""What else the logs could have said. Every claim here has been replayed, and the replays are bounded."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Literal, NamedTuple

from auditor.monitors import terms
from auditor.monitors.synthesis import Monitors
from auditor.replay.engine.inference import InferringReplay
from auditor.replay.engine.losses import RestoringReplay
from auditor.replay.engine.session_index import SessionIndex
from auditor.replay.judge import Judgement
from auditor.replay.search.best_first import Grade, search
from auditor.replay.semantics.session import Line, LineRef, Session
from auditor.replay.semantics.threads import leaves

_MOST_EDITS = 80
_MOST_LINES_REPLAYED = 20_000
_STATES = 150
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


def smallest_repair(monitors: Monitors, outcome: Judgement) -> Edit | None:
    """An edit of one line, near where the replay stopped, after which the session conforms."""
    session, assumed = outcome.replay.index.session, outcome.replay.assumed
    if outcome.replay.index.has_giveup:
        return None  # To take that line out would hide what happened, and mend nothing.
    attempts = min(_MOST_EDITS, _MOST_LINES_REPLAYED // max(1, _length(session)))
    for edit in islice(_distinct(_edits(outcome)), attempts):
        index = SessionIndex(monitors.protocol.roles, edit.applied_to(session), assumed)
        result = search(InferringReplay(monitors, index, assumed, recording=False), _STATES)
        if result.gave_up:
            return None
        if result.best.grade is Grade.CONFORMING:
            return edit
    return None


def like_loss_by(monitors: Monitors, outcome: Judgement) -> list[str] | None:
    """The roles at the fault with which `--lossy` would leave no violation. None if that is not known."""
    session, assumed = outcome.replay.index.session, outcome.replay.assumed
    if outcome.replay.index.has_giveup:
        return []
    if _length(session) > _LONGEST_FOR_LOSS:
        return None
    found, undecided = [], False
    for role in _at_the_fault(outcome):
        if role not in assumed.lossy:
            lossy = replace(assumed, lossy=assumed.lossy | {role})
            index = SessionIndex(monitors.protocol.roles, session, lossy)
            result = search(RestoringReplay(monitors, index, lossy, recording=False), _STATES)
            if result.best.grade is Grade.GAP:
                found.append(role)
            undecided |= result.gave_up
    return found if found or not undecided else None


def _length(session: Session) -> int:
    return sum(map(len, session.lines.values()))


def _at_the_fault(outcome: Judgement) -> list[str]:
    finding, replay = outcome.finding, outcome.replay
    assert finding
    roles = [finding.line.role, replay.index.session.line(finding.line).peer] if finding.line else []
    roles.insert(0 if finding.verdict == "incomplete" else 2, finding.waiting_on)
    logged = replay.cursors.keys() - replay.assumed.unlogged
    return [role for role in dict.fromkeys(roles) if role and role in logged]


def _distinct(edits: Iterator[Edit]) -> Iterator[Edit]:
    seen = set()
    for edit in edits:
        if edit not in seen:
            seen.add(edit)
            yield edit


def _edits(outcome: Judgement) -> Iterator[Edit]:
    """The likeliest first: at the finding's line, where each role stopped, and just before."""
    replay, finding = outcome.replay, outcome.finding
    roles = list(dict.fromkeys([*_at_the_fault(outcome), *outcome.standstill.blocked]))
    stops = [LineRef(role, replay.cursors[role]) for role in roles]
    faults = [finding.line] if finding and finding.line and finding.verdict == "violation" else []
    for ref in [*faults, *stops]:
        yield from _edits_at(outcome, ref, _fitting_lines(outcome, ref.role))
    for role in roles:
        yield from _unmatched_lines(outcome, role)
    for back in range(1, _LINES_BACK + 1):
        for role, number in stops:
            if number >= back:
                yield from _edits_at(outcome, LineRef(role, number - back), _fitting_lines(outcome, role))


def _edits_at(outcome: Judgement, ref: LineRef, fitting: list[Line]) -> Iterator[Edit]:
    lines = outcome.replay.index.lines[ref.role]
    if ref.number + 1 < len(lines):
        yield Edit("swap", ref)
    if ref.number < len(lines):
        old = lines[ref.number]
        for new in fitting:
            if new.action == old.action and (new.peer == old.peer) != (new.label == old.label):
                yield Edit("relabel", ref, old._replace(peer=new.peer, label=new.label))
    yield from (Edit("add", ref, line) for line in fitting)
    if ref.number < len(lines):
        yield Edit("remove", ref)


def _unmatched_lines(outcome: Judgement, role: str) -> Iterator[Edit]:
    """The other end of a message that nobody read, or of one that was inferred."""
    for sent in outcome.standstill.undelivered:
        if sent.source and sent.source.role == role:
            yield Edit("remove", sent.source)


def _fitting_lines(outcome: Judgement, role: str) -> list[Line]:
    """What the role could have logged where it stopped, by its monitor or by its peers' logs."""
    replay, threads = outcome.replay, outcome.standstill.threads[role]
    unread = (buffer.unread[0].message for buffer in replay.network.inboxes[role].values() if buffer.unread)
    offered = (message for path in leaves(threads) for message in terms.offered(threads[path].monitor))
    lines = [
        Line("send", it.receiver, it.label) if it.sender == role else Line("recv", it.sender, it.label)
        for it in chain(unread, offered)
    ]
    gap = outcome.standstill.gap
    for ref in [*(it.ref for it in outcome.standstill.blocked.values()), gap and gap.witness]:
        if ref and (line := replay.index.session.line(ref)).peer == role and line.action != "dep":
            lines.append(Line("send" if line.action == "recv" else "recv", ref.role, line.label))
    return [line for line in lines if line.action == "send" or replay.assumed.logs_receives(role)]
