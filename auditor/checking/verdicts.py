"""What a replay says of many sessions. The kernel and the plain replay both return this."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from auditor.arrays import Ints, Mask
from auditor.replay.diagnosis.findings import Finding
from auditor.replay.semantics.coverage import Branch

NONE = -1


@dataclass(frozen=True)
class Verdicts:
    catalog: list[Finding]
    """The findings, without their lines."""
    finding: Ints
    """For each session, its finding's place in the catalog, or NONE."""
    row: Ints
    """For each session, the row that shows its finding, or NONE."""
    undecided: Ints
    """The sessions that were left to someone else. They have no finding, and count nowhere."""
    coverage: Counter[Branch]
    counts: Counter[str]
    """By their names in the summary."""

    @property
    def decided(self) -> Mask:
        return np.equal(np.bincount(self.undecided, minlength=len(self.finding)), 0)

    def completed_by(self, rest: "Verdicts") -> "Verdicts":
        """`rest` is about the sessions that are undecided here."""
        found = rest.finding != NONE
        return Verdicts(
            self.catalog + rest.catalog,
            np.where(found, rest.finding + len(self.catalog), self.finding),
            np.where(found, rest.row, self.row),
            rest.undecided,
            self.coverage + rest.coverage,
            self.counts + rest.counts,
        )
