"""Keeps a file's account while it is read."""

from collections.abc import Sequence

from auditor.arrays import Ints
from auditor.logs.events import Account, Damage

CAUSES_KEPT = 20
SKIPPED_KEPT = 5000


class Ledger:
    """Lines may be entered out of order, since each stage of reading drops some of its own."""

    def __init__(self, account: Account) -> None:
        self.account = account

    def skip(self, lines: Ints | Sequence[int]) -> None:
        sample = self.account.skipped_sample
        self.account.skipped += len(lines)
        if len(lines) and (len(sample) < SKIPPED_KEPT or lines[0] < sample[-1]):
            sample[:] = sorted([*sample, *map(int, lines[:SKIPPED_KEPT])])[:SKIPPED_KEPT]

    def damage(self, lines: Ints | Sequence[int], cause: str) -> None:
        causes = self.account.damage
        self.account.damaged_lines.extend(map(int, lines))
        if len(lines) and (len(causes) < CAUSES_KEPT or lines[0] < causes[-1].line):
            causes += [Damage(int(line), cause) for line in lines[:CAUSES_KEPT]]
            causes[:] = sorted(causes, key=lambda damage: damage.line)[:CAUSES_KEPT]

    def lose(self, line: int, cause: str) -> None:
        """Count a line that never reaches a format's reader."""
        self.account.lines += 1
        self.damage([line], cause)

    def close(self) -> None:
        self.account.damaged_lines.sort()
