"""The report of an audit on a terminal."""

import shlex
from collections.abc import Sequence

from rich.cells import cell_len

from auditor.batch.allowances import Allowances, Status, exit_status, shares, unforgiven
from auditor.batch.results import Audit
from auditor.explanation.model import Explanation
from auditor.explanation.provisional import open_counts, provisional_counts
from auditor.report import overview, words
from auditor.report.facts import Fact
from auditor.report.finding import add_problem
from auditor.report.page import VERDICT_STYLES, Page, Piece, padded

NO_NEW_EVENTS = "the logs held no new events"

_MOST_LISTED = 30
_COLUMN = 10
_RESULTS = {Status.CONFORMING: "conforming", Status.VIOLATION: "violation", Status.INCOMPLETE: "incomplete"}


def print_audit(audit: Audit, examples: Sequence[Explanation], allowances: Allowances) -> None:
    page = Page.for_terminal()
    add_opening(page, audit)
    _add_verdicts(page, audit)
    if len(audit.problems) > 1:
        _add_index(page, audit)
    shown = zip(audit.problems, examples, provisional_counts(audit), strict=False)
    for number, (problem, example, provisional) in enumerate(shown, 1):
        page.gap()
        if len(audit.problems) > 1:
            page.line((f"problem {number} of {len(audit.problems):,}", "dim"))
        add_problem(page, problem, example, audit.summary["sessions"], provisional)
    page.gap()
    add_entries(
        page, [*overview.blind_spots(audit), *overview.coverage(audit), *_next_steps(audit, examples)]
    )
    status = exit_status(audit, allowances)
    lead = (padded("result", _COLUMN), "bold")
    page.paragraph(result(audit, allowances), lead, style=VERDICT_STYLES[_RESULTS[status]])
    page.print()


def add_opening(page: Page, audit: Audit) -> None:
    """Which roles had logs. A missing log or a misspelt name can explain all that follows."""
    if missing := overview.missing_logs(audit):
        page.paragraph(missing, (padded("missing", _COLUMN), "bold yellow"))
    add_entries(page, [overview.logs(audit), Fact("names", overview.unknown_names(audit))])


def add_entries(page: Page, entries: Sequence[Fact]) -> None:
    for heading, texts in entries:
        page.entry(heading, texts, indent=0, column=_COLUMN)


def result(audit: Audit, allowances: Allowances) -> str:
    """Why the exit status is what it is."""
    found = shares(audit)
    left, status = unforgiven(found, allowances), exit_status(audit, allowances)
    allowed = words.listed(sorted(found.keys() - left), 20)
    if status is Status.VIOLATION:
        text = "the protocol was broken"
    elif status is Status.INCOMPLETE:
        reasons = {
            "sessions are incomplete": bool(left - {"damaged"}),
            "lines are damaged": "damaged" in left,
            NO_NEW_EVENTS: bool(audit.carried and audit.carried.idle),
        }
        text = words.listed(reason for reason, holds in reasons.items() if holds)
    elif any(open_counts(audit)):
        text = "nothing is wrong so far, and some sessions are still open"
    else:
        text = "nothing beyond what is allowed" if allowed else "every session conforms"
    return f"{text}{f'; --allow forgives {allowed}' if allowed else ''} (exit status {status:d})"


def _add_verdicts(page: Page, audit: Audit) -> None:
    pieces: list[Piece] = [(padded("sessions", _COLUMN), "bold"), f"{audit.summary['sessions']:,} audited"]
    for number, (verdict, text) in enumerate(overview.verdicts(audit)):
        pieces += [", " if number else ": ", (text, VERDICT_STYLES[verdict])]
    page.line(*pieces)
    page.line((padded("problems", _COLUMN), "bold"), f"{len(audit.problems):,}" if audit.problems else "none")


def _add_index(page: Page, audit: Audit) -> None:
    problems, sessions = audit.problems[:_MOST_LISTED], audit.summary["sessions"]
    rows = [["", "problem", "sessions", "blamed", "waiting on", "since (UTC)", "example"]]
    for number, it in enumerate(problems, 1):
        count = f"{it.sessions:,} ({words.share(it.sessions, sessions)})"
        roles = (page.cut(role or "", 16) for role in (it.finding.blamed, it.finding.waiting_on))
        since = "" if it.first_seen is None else words.moment(it.first_seen)
        rows.append([f"{number:>2}", it.finding.kind, count, *roles, since, page.cut(it.example.id, 40)])
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(cell_len, column)) + 2 for column in columns]
    while sum(widths) > page.width and len(widths) > 3:
        widths.pop()
    page.gap()
    styles = ["dim", *(VERDICT_STYLES[it.finding.verdict].removeprefix("bold ") for it in problems)]
    for row, style in zip(zip(*columns, strict=True), styles, strict=True):
        page.line(("".join(map(padded, row, widths)), style))
    if rest := audit.problems[_MOST_LISTED:]:
        page.line(
            f"    and {len(rest):,} more, in {words.counted(sum(it.sessions for it in rest), 'session')}"
        )


def _next_steps(audit: Audit, examples: Sequence[Explanation]) -> list[Fact]:
    texts = []
    if len(audit.problems) > len(examples):
        texts.append(f"only the first {len(examples)} problems are shown in full; --format json has them all")
    if examples and examples[0].replayed:
        session = shlex.quote(examples[0].session)
        shown = session if session.isprintable() and len(session) <= 80 else "ID"
        texts.append(f"auditor explain ... --session {shown}")
    return [Fact("more", texts)]
