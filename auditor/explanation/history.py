"""What happened in a session: the rows of its sequence diagram, and the transitions behind them."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import islice

from auditor.explanation.model import Arrow, BufferKind, Queue, Transition
from auditor.explanation.places import Lines
from auditor.monitors import terms
from auditor.protocol.types import Channel
from auditor.replay.diagnosis import wording
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.judge import Judgement
from auditor.replay.semantics.session import LineRef
from auditor.replay.semantics.steps import SentMessage, Step, StepRule
from auditor.replay.semantics.threads import Sending, unfinished

_LABELS_KEPT = 4
_ERROR_RULES = {
    "send": StepRule.ERROR_OUT,
    "end": StepRule.ERROR_END,
    "dep": StepRule.ERROR_MON,
    "giveup": StepRule.ERROR_GIVEUP,
}


class History:
    """The transitions have no buffers yet: `with_buffers` adds them."""

    def __init__(self, outcome: Judgement, steps: Sequence[Step], lines: Lines) -> None:
        self.arrows: list[Arrow] = []
        self.transitions: list[Transition] = []
        self._outcome, self._lines = outcome, lines
        self._on_the_way: defaultdict[Channel, deque[int]] = defaultdict(deque)
        for step in steps:
            self.transitions.append(self._follow(step))
        self._close_ended_roles()
        if finding := outcome.finding:
            self._add_what_is_owed(finding)
            if finding.verdict == "violation" and finding.line:
                self._add_fault(finding, finding.line)

    def _follow(self, step: Step) -> Transition:
        place, sent = self._lines.place(step.line), step.sent
        transition = Transition(step.rule, step.role, step.peer, step.label, place)
        if step.rule is StepRule.MON_OUT and sent:
            arrow = self._send(sent)
        elif step.rule is StepRule.BUF_IN and sent:
            arrow = self._on_the_way[sent.message.channel].popleft()
            self.arrows[arrow] = self.arrows[arrow]._replace(fate="read", read=place)
        elif step.rule is StepRule.RESEND and step.line:
            return transition._replace(arrow=self._add(self._arrow_of(step.line)._replace(fate="resend")))
        else:
            return transition._replace(of_choice=step.rule is StepRule.MON_IN and sent is None)
        if place:
            return transition._replace(arrow=arrow)
        return transition._replace(arrow=arrow, inferred=True, place=self._lines.place(sent.source))

    def _send(self, sent: SentMessage) -> int:
        message, shown = sent.message, self._lines.place(sent.source)
        sent_at, read_at = (None, shown) if sent.inferred else (shown, None)
        payload = self._lines.payload(sent.payload)
        arrow = Arrow(*message.channel, message.label, "unread", sent_at, read_at, payload, message.position)
        self._on_the_way[message.channel].append(len(self.arrows))
        return self._add(arrow)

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

    def _close_ended_roles(self) -> None:
        replay, blocked = self._outcome.replay, self._outcome.standstill.blocked
        for role, end in replay.index.ends.items():
            refused = role in blocked and blocked[role].ref.number <= end
            if replay.cursors[role] == end and not refused:
                self.transitions.append(
                    Transition(StepRule.MON_END, role, place=self._lines.place(LineRef(role, end)))
                )

    def _add_what_is_owed(self, finding: Finding) -> None:
        role = finding.waiting_on
        if role is None or finding.kind in ("log-gap", "undelivered"):
            return
        threads = self._outcome.standstill.threads[role]
        monitors = (threads[path].monitor for path in unfinished(threads))
        offers = [it for monitor in monitors if isinstance(monitor, Sending) for it in terms.offered(monitor)]
        waiters = [wait.role for wait in finding.chain[-1:] if any(it.receiver == wait.role for it in offers)]
        for receiver in waiters or [it.receiver for it in offers[:1]]:
            labels = wording.either(it.label for it in offers if it.receiver == receiver)
            self._add(Arrow(role, receiver, labels, "owed"))

    def _add_fault(self, finding: Finding, ref: LineRef) -> None:
        arrow, line = self._arrow_of(ref), self._lines.case.session.line(ref)
        blocked = self._outcome.standstill.blocked.get(ref.role)
        send_is_drawn = blocked is not None and blocked.ref == ref and blocked.unread is not None
        witnessed = finding.blamed not in (None, ref.role) and not send_is_drawn
        row = self._add(arrow._replace(fate="bad-send") if witnessed else arrow)
        rule = _ERROR_RULES.get(line.action, StepRule.ERROR_IN)
        place = self._lines.place(ref)
        self.transitions.append(Transition(rule, ref.role, line.peer, line.label, place, arrow=row))
        others = [role for role in self._outcome.standstill.threads if role != ref.role]
        self.transitions += [Transition(StepRule.PAR_ERROR, role) for role in others]


def with_buffers(transitions: Sequence[Transition], steps: Sequence[Step]) -> Iterator[Transition]:
    """The transitions beyond the last of `steps` move nothing."""
    buffers, snapshot = _Buffers(), tuple[Queue, ...]()
    for number, transition in enumerate(transitions):
        if number < len(steps) and buffers.apply(steps[number]):
            snapshot = tuple(buffers.filled.values())
        yield transition._replace(buffers=snapshot)


class _Buffers:
    """A message that its role read before its monitor accepted it never enters the role's own buffer."""

    def __init__(self) -> None:
        self.filled: dict[tuple[str, Channel], Queue] = {}
        self._labels: defaultdict[tuple[str, Channel], deque[str]] = defaultdict(deque)
        self._read_early: defaultdict[Channel, int] = defaultdict(int)

    def apply(self, step: Step) -> bool:
        """Whether the step is one that can change a buffer."""
        label, outward, inward = step.label or "", (step.role, step.peer or ""), (step.peer or "", step.role)
        match step.rule:
            case StepRule.MON_OUT:
                self._put("monitor", outward, label)
            case StepRule.MON_OUT_DEP:
                self._put("choices", outward, label)
            case StepRule.MON_IN | StepRule.ERROR_IN:
                self._accept(step, inward, label)
            case StepRule.BUF_IN if self._labels["unread", inward]:
                self._take("unread", inward, label)
            case StepRule.BUF_IN:
                self._read_early[inward] += 1
            case _:
                return False
        return True

    def _accept(self, step: Step, channel: Channel, label: str) -> None:
        if step.sent is None:
            self._take("choices" if label in self._labels["choices", channel] else "monitor", channel, label)
            return
        self._take("monitor", channel, label)
        if self._read_early[channel]:
            self._read_early[channel] -= 1
        else:
            self._put("unread", channel, label)

    def _put(self, kind: BufferKind, channel: Channel, label: str) -> None:
        self._labels[kind, channel].append(label)
        self._refresh(kind, channel)

    def _take(self, kind: BufferKind, channel: Channel, label: str) -> None:
        self._labels[kind, channel].remove(label)
        self._refresh(kind, channel)

    def _refresh(self, kind: BufferKind, channel: Channel) -> None:
        if labels := self._labels[kind, channel]:
            first = tuple(islice(labels, _LABELS_KEPT))
            self.filled[kind, channel] = Queue(kind, *channel, first, len(labels))
        else:
            del self.filled[kind, channel]
