"""Which way each choice of an extended protocol went, and why, in sentences."""

from auditor.explanation.model import Decision, Explanation
from auditor.phrases import counted
from auditor.replay.diagnosis.wording import named
from auditor.report.prose.facts import Fact, did

_MOST_SHOWN = 24
_REASONS = {
    "lost-line": "in a line that is implied or taken to be lost",
    "open": "though the lines may fit another way too",
}


def facts(explanation: Explanation) -> list[Fact]:
    texts = [_sentence(it) for it in explanation.decisions]
    if len(texts) > _MOST_SHOWN:
        left_out = len(texts) - _MOST_SHOWN
        texts[_MOST_SHOWN // 2 : -_MOST_SHOWN // 2] = [f"{left_out:,} more; --format json lists them all"]
    return [Fact("choices", texts)] if texts else []


def _sentence(decision: Decision) -> str:
    branch, label = decision.branch, named(decision.branch.label)
    subject, outcome = {
        "branch": ("choice", f"took {label}"),
        "optional": (f"optional {label}", "taken"),
        "skipped": (f"optional {label}", "skipped"),
        "repeat": (f"repeat {label}", counted(decision.times, "round") if decision.times else "no round"),
        "catch": ("try", "went to its catch"),
        "protocol": ("protocol", label),
    }[branch.kind]
    line = (branch.position if branch.kind == "protocol" else branch.choice).line
    text = f"{subject} (line {line}): {outcome}"
    if decision.times < 2:
        return f"{text}, {_reason(decision)}"
    last = f", and last at {decision.last}" if decision.last else ""
    times = "" if branch.kind == "repeat" else f" {decision.times:,} times"
    return f"{text}{times}, first {_reason(decision)}{last}"


def _reason(decision: Decision) -> str:
    if decision.line:
        return f"as {decision.role} {did(decision.line)} at {decision.line.place}"
    if decision.reason != "end":
        return _REASONS[decision.reason]
    if decision.branch.kind == "skipped" or not decision.times:
        return "as the session ends without it"
    return "as the session could not end here otherwise"
