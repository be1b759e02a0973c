"""An audit as a whole, in sentences: what it had to go on, what it found, and what it could not see."""

from itertools import islice

from auditor.errors import nearest
from auditor.phrases import counted, listed
from auditor.replay.diagnosis.wording import named
from auditor.report.prose import carried
from auditor.report.prose.facts import Fact
from auditor.report.words import argument, file_and_line, name, roles_listed
from auditor.results import inputs
from auditor.results.allowances import Allowances, exit_status, open_counts, shares, unforgiven
from auditor.results.audit_result import AuditResult
from auditor.status import Status

_MOST_ITEMS = 5
_REMEDIES = {
    "participant": "their lines were not audited; [roles] in a mapping renames them",
    "peer": "[roles] in a mapping renames them",
    "label": "in a mapping, [labels] renames them and `ignore` drops them",
}


def missing_logs(audit: AuditResult) -> str | None:
    missing = [role for role, logging in inputs.logging_of_roles(audit).items() if logging == "missing"]
    if not missing:
        return None
    for role in missing:
        for alias in nearest(role, sorted(inputs.unknown_roles(audit))):
            return (
                f"{role} has no line in these logs, but {name(alias)} has. If that is {role}, rename it in "
                f"the protocol or under [roles] in a mapping; "
                f"if {role} keeps no log, --unlogged {argument(role)}"
            )
    protocol = audit.specification.protocol
    family = next((it for it, members in protocol.families.items() if set(members) == set(missing)), None)
    if len(missing) == 1:
        role = missing[0]
        return (
            f"{role} has no line in these logs. Add its log or, if it keeps none, --unlogged {argument(role)}"
        )
    return (
        f"{roles_listed(missing)} have no line in these logs. "
        f"Add their logs or, for each that keeps none, --unlogged {family or 'ROLE'}"
    )


def logs(audit: AuditResult) -> Fact:
    by_logging: dict[str, list[str]] = {}
    for role, logging in inputs.logging_of_roles(audit).items():
        by_logging.setdefault(logging, []).append(role)
        if logging not in ("unlogged", "missing"):
            by_logging.setdefault("any", []).append(role)
    roles = {logging: roles_listed(names) for logging, names in by_logging.items()}
    files = sum(not file.info.left_out for file in audit.new_files)
    read = f"{counted(audit.summary['events'], 'event')} in {counted(files, 'file')}"
    texts = [f"{roles.get('any', 'no role')}: {read}"]
    caveats = {
        "unlogged": "unlogged, so inferred from the other logs",
        "sends-only": "only sends are logged",
        "lossy": "lines may be lost",
    }
    texts += [f"{roles[it]}: {caveat}" for it, caveat in caveats.items() if it in roles]
    for part in ("date", "year"):
        if writers := {role for it in audit.files if it.info.times_lack == part for role in it.roles}:
            texts.append(
                f"{roles_listed(sorted(writers))}: times have no {part}, so the one shown is made up"
            )
    return Fact("logs", texts)


def result(audit: AuditResult, allowances: Allowances) -> str:
    """Why the exit status is what it is."""
    found = shares(audit)
    left, status = unforgiven(found, allowances), exit_status(audit, allowances)
    allowed = listed(sorted(found.keys() - left), 20)
    if status is Status.VIOLATION:
        text = "the protocol was broken"
    elif status is Status.INCOMPLETE:
        reasons = {
            "sessions are incomplete": bool(left - {"damaged"}),
            "lines are damaged": "damaged" in left,
            carried.NO_NEW_EVENTS: bool(audit.carried and audit.carried.logs.idle),
            carried.STOPPED: bool(audit.carried and any(it.fails for it in audit.carried.logs.stopped)),
        }
        text = listed(reason for reason, holds in reasons.items() if holds)
    elif any(open_counts(audit)):
        text = "nothing is wrong so far, and some sessions are still open"
    elif audit.carried and audit.carried.logs.waiting and not allowed:
        text = "nothing is wrong so far, and a line waits for the next run"
    else:
        text = "nothing beyond what is allowed" if allowed else "every session conforms"
    return f"exit status {status:d}: {text}" + (f"; --allow forgives {allowed}" if allowed else "")


def verdicts(audit: AuditResult) -> list[tuple[str, str]]:
    """Each verdict that a session got, with its count in words."""
    summary = audit.summary
    texts = {
        "violation": counted(summary["violation"], "violation"),
        "incomplete": f"{summary['incomplete']:,} incomplete",
        "conforming": f"{summary['conforming']:,} conforming",
    }
    return [(verdict, text) for verdict, text in texts.items() if summary[verdict]]


def unknown_names(audit: AuditResult) -> list[str]:
    texts = []
    for kind, commonest, distinct in inputs.unknown_names(audit):
        seen = [_unknown_name(*each) for each in commonest]
        seen += [f"{distinct - len(seen):,} more"] if distinct > len(seen) else []
        texts.append(f"{kind}s that the protocol lacks: {listed(seen)}; {_REMEDIES[kind]}")
    return texts


def _unknown_name(text: str, events: int, near: list[str]) -> str:
    hint = f"; nearest: {', '.join(near)}" if near else ""
    return f"{name(text)} ({counted(events, 'event')}{hint})"


def not_covered(audit: AuditResult) -> list[Fact]:
    """What the verdicts do not cover."""
    unchecked = audit.summary["unchecked_guards"]
    guards = f"{counted(unchecked, 'guard')} unchecked: the values were not logged, or the lines inferred"
    facts = [
        Fact("damaged", damage(audit)),
        Fact("left out", _left_out(audit)),
        Fact("copies", _copies(audit)),
        Fact("order", _order(audit)),
        Fact("guards", [guards] if unchecked else []),
        *carried.facts(audit),
    ]
    return [fact for fact in facts if fact.texts]


def damage(audit: AuditResult, most: int = _MOST_ITEMS) -> list[str]:
    first = islice(inputs.damaged_lines(audit), most)
    texts = [f"{file}:{line}: {cause}" for file, line, cause in first]
    return _with_the_rest(texts, audit.summary["damaged_lines"], "damaged line")


def _left_out(audit: AuditResult) -> list[str]:
    summary, files = audit.summary, inputs.files_left_out(audit)
    counts = [
        (summary["skipped_lines"], "skipped line"),
        (summary["ignored_lines"], "ignored line"),
        (summary["dropped_resends"], "resend"),
    ]
    lines = listed(counted(count, thing) for count, thing in counts if count)
    texts = [f"{file}: {reason}" for file, reason in files[:_MOST_ITEMS]]
    return [*filter(None, [lines]), *_with_the_rest(texts, len(files), "file")]


def _copies(audit: AuditResult) -> list[str]:
    copies = list(inputs.copies(audit))
    texts = [
        f"{file} repeats {other}{f' up to its line {last:,}' if last else ''}; those lines were read once"
        for file, other, last in copies[:_MOST_ITEMS]
    ]
    return _with_the_rest(texts, len(copies), "file")


def _order(audit: AuditResult) -> list[str]:
    files, count = inputs.reversed_files(audit), audit.summary["reordered_sessions"]
    texts = [f"{file} lists its newest lines first, and was reversed" for file in files[:_MOST_ITEMS]]
    reordered = (
        f"{counted(count, 'session conforms', 'sessions conform')} only with some lines in another order, "
        "which equal times or a clock that steps back leave open"
    )
    return _with_the_rest(texts, len(files), "file") + [reordered] * bool(count)


def coverage(audit: AuditResult) -> list[Fact]:
    if not audit.coverage:
        return []
    taken = {branch: count for branch, count in audit.coverage.items() if count}
    counts = listed((f"{named(it.label)} {count:,}" for it, count in taken.items()), 8)
    extent = f"{len(taken):,} of {len(audit.coverage):,} branches taken"
    texts = [f"{extent}; sessions: {counts}" if taken else extent]
    never = [branch for branch in audit.coverage if branch not in taken]
    gaps = [f"no session took {named(it.label)} ({file_and_line(it.position)})" for it in never[:_MOST_ITEMS]]
    return [Fact("coverage", texts + _with_the_rest(gaps, len(never), "branch", "branches"))]


def _with_the_rest(texts: list[str], total: int, thing: str, things: str = "") -> list[str]:
    rest = counted(total - len(texts), f"more {thing}", things and f"more {things}")
    return [*texts, f"and {rest}; --format json lists them all"] if total > len(texts) else texts
