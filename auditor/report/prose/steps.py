"""The transitions of a replay in words, with the names of their rules."""

from auditor.explanation.model import Queue, RunRule, Transition
from auditor.replay.diagnosis.wording import named
from auditor.replay.semantics.steps import DERIVATIONS, StepRule
from auditor.report.words import name

_SENTENCES: dict[StepRule | RunRule, str] = {
    StepRule.MON_OUT: "{role} sends {label} to {peer}",
    StepRule.MON_IN: "{role}'s monitor accepts {label} from {peer}",
    StepRule.BUF_IN: "{role} reads {label} from {peer}",
    StepRule.BUF_IN_DEP: "{role} reads the choice {label} from {peer}",
    StepRule.MON_OUT_DEP: "{role}'s monitor tells {peer} the choice {label}",
    StepRule.MON_OUT_DEP_EMPTY: "{role}'s monitor has nobody left to tell of {label}",
    StepRule.MON_REC: "{role}'s monitor enters the loop {label}",
    StepRule.MON_END: "{role} ends",
    StepRule.ERROR_OUT: "{role} sends {label} to {peer}, which its monitor refuses",
    StepRule.ERROR_END: "{role} ends, which its monitor refuses",
    StepRule.ERROR_IN: "{role} gets {label} from {peer}, which cannot be accepted",
    StepRule.ERROR_MON: "{role} has conflicting word of a choice",
    StepRule.ERROR_GIVEUP: "{role} gives up, which the protocol does not allow",
    StepRule.PAR_ERROR: "the error spreads to {role}",
    StepRule.SELECT: "{role} takes the branch {label}",
    StepRule.FORK: "{role}'s monitor starts parallel branches",
    StepRule.JOIN: "{role}'s parallel branches are all done",
    StepRule.RESEND: "{role}'s {label} with {peer} is dropped as a resend",
    RunRule.SEND: "{role} sends {label} to {peer}",
    RunRule.SEND_ABANDONED: "{role} sends {label} to {peer}, in a block that is abandoned",
    RunRule.READ: "{role} reads {label} from {peer}",
    RunRule.STEP: "{role} does {label}",
    RunRule.GIVEUP: "{role} gives up, and goes on with the catch",
    RunRule.END: "{role} ends",
    RunRule.ERROR_SEND: "{role} sends {label} to {peer}, which the protocol does not allow here",
    RunRule.ERROR_READ: "{role} gets {label} from {peer}, which cannot be accepted",
    RunRule.ERROR_STEP: "{role} does {label}, which the protocol does not allow here",
    RunRule.ERROR_END: "{role} ends, which the protocol does not allow here",
    RunRule.ERROR_LATE: "{label} misses its deadline, on {role}'s clock",
}
_BUFFERS = {"monitor": "{}'s monitor", "choices": "{}'s monitor (choices)", "unread": "{} (unread)"}


def rules(transition: Transition) -> list[str]:
    """From the top of its derivation to the bottom."""
    if isinstance(transition.rule, RunRule):
        return [transition.rule.value]
    return [rule.value for rule in DERIVATIONS.get(transition.rule, (transition.rule,))]


def sentence(transition: Transition) -> str:
    peer, label = name(transition.peer or "an unnamed peer"), name(named(transition.label))
    label = f"the choice {label}" if transition.of_choice else label
    return _SENTENCES[transition.rule].format(role=transition.role, peer=peer, label=label)


def source(transition: Transition) -> str:
    if not transition.inferred:
        return str(transition.place or "")
    return f"inferred from {transition.place}" if transition.place else "inferred"


def holder(queue: Queue) -> str:
    return f"{queue.sender} -> {_BUFFERS[queue.kind].format(queue.receiver)}"


def contents(queue: Queue) -> str:
    more = queue.length - len(queue.first)
    return ", ".join(map(name, queue.first)) + (f" and {more:,} more" if more else "")
