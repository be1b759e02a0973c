"""The report of an audit on a terminal."""

import shlex
from collections.abc import Sequence

from auditor.batch.allowances import Allowances, Status, exit_status, shares, unforgiven
from auditor.batch.results import Audit
from auditor.explanation.model import Examples
from auditor.explanation.provisional import open_counts, provisional_counts
from auditor.report import overview, words
from auditor.report.facts import Fact
from auditor.report.finding import add_problem
from auditor.report.index import add_index
from auditor.report.page import VERDICT_STYLES, Page, Piece, padded

NO_NEW_EVENTS = "the logs held no new events"

_COLUMN = 10
_RESULTS = {Status.CONFORMING: "conforming", Status.VIOLATION: "violation", Status.INCOMPLETE: "incomplete"}


def print_audit(audit: Audit, examples: Examples, allowances: Allowances) -> None:
    page = Page.for_terminal()
    add_opening(page, audit)
    _add_verdicts(page, audit)
    if len(audit.problems) > 1:
        add_index(page, audit)
    provisional = provisional_counts(audit)
    for number, example in examples.items():
        page.gap()
        if len(audit.problems) > 1:
            page.line((f"problem {number + 1} of {len(audit.problems):,}", "dim"))
        add_problem(page, audit.problems[number], example, audit.summary["sessions"], provisional[number])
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
    return f"exit status {status:d}: {text}" + (f"; --allow forgives {allowed}" if allowed else "")


def _add_verdicts(page: Page, audit: Audit) -> None:
    pieces: list[Piece] = [(padded("sessions", _COLUMN), "bold"), f"{audit.summary['sessions']:,} audited"]
    for number, (verdict, text) in enumerate(overview.verdicts(audit)):
        pieces += [", " if number else ": ", (text, VERDICT_STYLES[verdict])]
    page.line(*pieces)
    page.line((padded("problems", _COLUMN), "bold"), f"{len(audit.problems):,}" if audit.problems else "none")


def _next_steps(audit: Audit, examples: Examples) -> list[Fact]:
    texts = []
    if len(audit.problems) > len(examples):
        texts.append(f"the earliest and largest {len(examples)} are shown; --format json has every problem")
    if examples and examples[0].replayed:
        session = shlex.quote(examples[0].session)
        shown = session if session.isprintable() and len(session) <= 80 else "ID"
        texts.append(f"auditor explain ... --session {shown}")
    return [Fact("more", texts)]
