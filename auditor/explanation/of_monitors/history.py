"""What happened in a session: the rows of its sequence diagram, and the transitions behind them."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

from auditor.explanation.buffers import Buffers
from auditor.explanation.diagram import Diagram
from auditor.explanation.model import Queue, Transition
from auditor.explanation.places import Lines
from auditor.monitors import terms
from auditor.protocol.types import Channel
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.judge import Judgement
from auditor.replay.semantics.session import LineRef
from auditor.replay.semantics.steps import Step, StepRule
from auditor.replay.semantics.threads import Sending, unfinished

_ERROR_RULES = {
    "send": StepRule.ERROR_OUT,
    "end": StepRule.ERROR_END,
    "dep": StepRule.ERROR_MON,
    "giveup": StepRule.ERROR_GIVEUP,
}


class History:
    """The transitions have no buffers yet: `with_buffers` adds them."""

    def __init__(self, outcome: Judgement, steps: Sequence[Step], lines: Lines) -> None:
        self.diagram = Diagram(lines)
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
            arrow = self.diagram.add_send(sent)
            self._on_the_way[sent.message.channel].append(arrow)
        elif step.rule is StepRule.BUF_IN and sent:
            arrow = self._on_the_way[sent.message.channel].popleft()
            self.diagram.mark_read(arrow, step.line)
        elif step.rule is StepRule.RESEND and step.line:
            return transition._replace(arrow=self.diagram.add_resend(step.line))
        else:
            return transition._replace(of_choice=step.rule is StepRule.MON_IN and sent is None)
        if place:
            return transition._replace(arrow=arrow)
        return transition._replace(arrow=arrow, inferred=True, place=self._lines.place(sent.source))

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
        if offers:
            self.diagram.add_owed(offers, finding)

    def _add_fault(self, finding: Finding, ref: LineRef) -> None:
        line, blocked = self._lines.case.session.line(ref), self._outcome.standstill.blocked.get(ref.role)
        send_is_drawn = blocked is not None and blocked.ref == ref and blocked.unread is not None
        row = self.diagram.add_fault(finding, ref, send_is_drawn=send_is_drawn)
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


class _Buffers(Buffers):
    """A message that its role read before its monitor accepted it never enters the role's own buffer."""

    def __init__(self) -> None:
        super().__init__()
        self._read_early: defaultdict[Channel, int] = defaultdict(int)

    def apply(self, step: Step) -> bool:
        """Whether the step is one that can change a buffer."""
        label, outward, inward = step.label or "", (step.role, step.peer or ""), (step.peer or "", step.role)
        match step.rule:
            case StepRule.MON_OUT:
                self.put("monitor", outward, label)
            case StepRule.MON_OUT_DEP:
                self.put("choices", outward, label)
            case StepRule.MON_IN | StepRule.ERROR_IN:
                self._accept(step, inward, label)
            case StepRule.BUF_IN if self._labels["unread", inward]:
                self.take("unread", inward, label)
            case StepRule.BUF_IN:
                self._read_early[inward] += 1
            case _:
                return False
        return True

    def _accept(self, step: Step, channel: Channel, label: str) -> None:
        if step.sent is None:
            self.take("choices" if label in self._labels["choices", channel] else "monitor", channel, label)
            return
        self.take("monitor", channel, label)
        if self._read_early[channel]:
            self._read_early[channel] -= 1
        else:
            self.put("unread", channel, label)
