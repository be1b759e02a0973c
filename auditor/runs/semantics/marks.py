"""The branches that a term has been narrowed to."""

from auditor.replay.semantics.coverage import Branch
from auditor.runs.semantics import make, terms
from auditor.runs.semantics.terms import EMPTY, Term, cached


@cached
def collect_marks(term: Term) -> tuple[Term, tuple[Branch, ...]]:
    """The term without the marks that all its runs pass, and their branches."""
    if not term.has_marks:
        return term, ()
    if isinstance(term, terms.Mark):
        return EMPTY, (term.branch,)
    parts = terms.begun_parts(term)
    reached = terms.surely_reached(parts) if isinstance(term, terms.Seq) else len(parts)
    found = [collect_marks(part) for part in parts[:reached]]
    left = make.with_begun_parts(term, [*(part for part, _ in found), *parts[reached:]])
    assert left
    return left, tuple(branch for _, branches in found for branch in branches)
