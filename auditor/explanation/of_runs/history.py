"""What happened in a run: the rows of its sequence diagram, and the moves behind them."""

from collections import defaultdict

from auditor.explanation.buffers import Buffers
from auditor.explanation.diagram import Diagram
from auditor.explanation.model import RunRule, Transition
from auditor.explanation.of_runs.unread import abandoned_rows
from auditor.explanation.places import Lines
from auditor.protocol.types import Channel, Message
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.semantics.session import LineRef
from auditor.replay.semantics.steps import SentMessage
from auditor.runs.judge import RunJudgement
from auditor.runs.semantics.moves import Move, MoveKind
from auditor.runs.states import Event

_ERROR_RULES = {
    "send": RunRule.ERROR_SEND,
    "step": RunRule.ERROR_STEP,
    "giveup": RunRule.ERROR_GIVEUP,
    "end": RunRule.ERROR_END,
}


class History:
    def __init__(self, judged: RunJudgement, finding: Finding | None, lines: Lines) -> None:
        self.diagram = Diagram(lines)
        self.unread: dict[Channel, list[SentMessage]] = {}
        """Without the messages of abandoned blocks."""
        self._halt, self._lines = judged.halt, lines
        self._moves: list[Transition] = []
        self._rows: dict[LineRef, int | None] = {}
        self._sent: dict[int, SentMessage] = {}
        self._in_flight: defaultdict[Channel, list[int]] = defaultdict(list)
        for event in judged.events:
            self._follow(event)
        self._set_abandoned_apart(judged)
        if finding and finding.kind == "late":
            self._mark_late(finding)
        elif finding:
            if finding.kind not in ("log-gap", "undelivered"):
                self._add_what_is_owed(finding, finding.waiting_on)
            if finding.verdict == "violation" and finding.line:
                self._add_fault(finding, finding.line)

    def transitions(self) -> list[Transition]:
        """Each with the buffers after it. A message that is abandoned unread is in none."""
        buffers, found = Buffers(), []
        for move in self._moves:
            if move.rule is RunRule.SEND and self.diagram.arrows[move.arrow or 0].fate == "abandoned":
                move = move._replace(rule=RunRule.SEND_ABANDONED)
            elif move.rule is RunRule.SEND:
                buffers.put("unread", (move.role, move.peer or ""), move.label or "")
            elif move.rule is RunRule.READ:
                buffers.take("unread", (move.peer or "", move.role), move.label or "")
            found.append(move._replace(buffers=tuple(buffers.filled.values())))
        return found

    def _follow(self, event: Event) -> None:
        role, ref, move = event.role, event.line, event.move
        line = self._lines.case.session.line(ref) if ref else None
        if move and move.message:
            self._follow_message(move, move.message, ref)
        elif ref and line and move is None:
            self._note(RunRule.RESEND, role, line.peer, line.label, ref, self.diagram.add_resend(ref))
        elif line is None or line.action == "giveup":
            row = self.diagram.add_giveup(role, ref)
            self._note(RunRule.GIVEUP, role, line.peer if line else None, None, ref, row)
        elif line.action == "end":
            self._note(RunRule.END, role, None, None, ref, None)

    def _follow_message(self, move: Move, message: Message, ref: LineRef | None) -> None:
        (sender, receiver), label = message.channel, message.label
        if move.kind is MoveKind.READ:
            row = self._in_flight[message.channel].pop(move.place or 0)
        else:
            sent = SentMessage(message, self._halt.stepper.payload(ref), ref)
            row = self.diagram.add_send(sent)
            if message.is_step:
                self._note(RunRule.STEP, sender, None, label, ref, row)
                return
            self._sent[row] = sent
            self._note(RunRule.SEND, sender, receiver, label, ref, row)
        if move.kind is not MoveKind.SEND or receiver in move.rest.silent_readers:
            self.diagram.mark_read(row, None if move.kind is MoveKind.SEND else ref)
            self._note(RunRule.READ, receiver, sender, label, ref, row)
            del self._sent[row]
        elif move.place is not None:
            self._in_flight[message.channel].append(row)

    def _note(
        self,
        rule: RunRule,
        role: str,
        peer: str | None,
        label: str | None,
        ref: LineRef | None,
        row: int | None,
    ) -> None:
        if ref:
            self._rows[ref] = row
        inferred, place = ref is None or ref.role != role, self._lines.place(ref)
        self._moves.append(Transition(rule, role, peer, label, place, inferred=inferred, arrow=row))

    def _set_abandoned_apart(self, judged: RunJudgement) -> None:
        arrows, messages = self.diagram.arrows, {row: it.message for row, it in self._sent.items()}
        abandoned = abandoned_rows(judged, messages, self._in_flight)
        for row, sent in self._sent.items():
            if row in abandoned:
                arrows[row] = arrows[row]._replace(fate="abandoned")
            else:
                self.unread.setdefault(sent.message.channel, []).append(sent)

    def _add_what_is_owed(self, finding: Finding, role: str | None) -> int | None:
        own = [it for it in self._halt.tasks if it.role == role and it.message and it.message.sender == role]
        is_held_up = finding.kind == "late" and role == finding.blamed
        due = [it for it in own if not it.behind] or own[:is_held_up]
        offers = [message for task in due for message in self._halt.alternatives(task)]
        return self.diagram.add_owed(offers, finding) if offers else None

    def _add_fault(self, finding: Finding, ref: LineRef) -> None:
        line = self._lines.case.session.line(ref)
        row = self.diagram.add_fault(finding, ref, send_is_drawn=(line.peer, ref.role) in self.unread)
        self._note(
            _ERROR_RULES.get(line.action, RunRule.ERROR_READ), ref.role, line.peer, line.label, ref, row
        )

    def _mark_late(self, finding: Finding) -> None:
        """A finding that expects something is about a send that never came."""
        assert finding.line
        arrows, place, role = self.diagram.arrows, self._lines.place(finding.line), finding.line.role
        if finding.expected:
            self._add_what_is_owed(finding, finding.waiting_on)
            row = self._add_what_is_owed(finding, role)
        else:
            row = self._rows[finding.line]
        if row is not None:
            arrows[row] = arrows[row]._replace(late="send" if arrows[row].sender == role else "read")
            self._moves.append(
                Transition(RunRule.ERROR_LATE, role, None, arrows[row].label, place, arrow=row)
            )
