"""The rows of a session's sequence diagram, as they are collected."""

from collections.abc import Sequence

from auditor.explanation.model import Arrow
from auditor.explanation.places import Lines
from auditor.protocol.types import Message
from auditor.replay.diagnosis import wording
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.semantics.session import LineRef
from auditor.replay.semantics.steps import SentMessage


class Diagram:
    """A method that adds a row returns its number."""

    def __init__(self, lines: Lines) -> None:
        self.arrows: list[Arrow] = []
        self._lines = lines

    def add_send(self, sent: SentMessage) -> int:
        message, shown = sent.message, self._lines.place(sent.source)
        sent_at, read_at = (None, shown) if sent.inferred else (shown, None)
        payload = self._lines.payload(sent.payload)
        arrow = Arrow(*message.channel, message.label, "unread", sent_at, read_at, payload, message.position)
        return self._add(arrow._replace(receiver=None, fate="step") if message.is_step else arrow)

    def mark_read(self, row: int, ref: LineRef | None) -> None:
        self.arrows[row] = self.arrows[row]._replace(fate="read", read=self._lines.place(ref))

    def add_resend(self, ref: LineRef) -> int:
        return self._add(self._arrow_of(ref)._replace(fate="resend"))

    def add_giveup(self, role: str, ref: LineRef | None) -> int:
        arrow = self._arrow_of(ref) if ref else Arrow(role, None, "gave up", "giveup")
        return self._add(arrow._replace(fate="giveup"))

    def add_owed(self, offers: Sequence[Message], finding: Finding) -> int:
        """Of all that a role could have sent, what the last role of the finding's chain waits for."""
        waiters = {wait.role for wait in finding.chain[-1:]}
        first = next((it for it in offers if it.receiver in waiters), offers[0])
        labels = wording.either(it.label for it in offers if it.receiver == first.receiver)
        return self._add(Arrow(first.sender, None if first.is_step else first.receiver, labels, "owed"))

    def add_fault(self, finding: Finding, ref: LineRef, *, send_is_drawn: bool) -> int:
        arrow = self._arrow_of(ref)
        witnessed = finding.blamed not in (None, ref.role) and not send_is_drawn
        return self._add(arrow._replace(fate="bad-send") if witnessed else arrow)

    def _add(self, arrow: Arrow) -> int:
        self.arrows.append(arrow)
        return len(self.arrows) - 1

    def _arrow_of(self, ref: LineRef) -> Arrow:
        """A line that was not replayed."""
        line, place = self._lines.case.session.line(ref), self._lines.place(ref)
        label, payload = line.label or "", self._lines.payload(line.payload)
        if line.action == "send" and line.peer not in (None, ref.role):
            return Arrow(ref.role, line.peer, label, "bad-send", place, None, payload)
        if line.action == "recv" and line.peer not in (None, ref.role):
            return Arrow(line.peer or "", ref.role, label, "bad-read", None, place, payload)
        if line.action == "giveup":
            return Arrow(ref.role, None, wording.action_text("giveup", line.peer, None), "bad-line", place)
        return Arrow(ref.role, None, f"{line.action} {label}".strip(), "bad-line", place)
