"""Which problems a report with limited room shows."""

from collections.abc import Sequence

from auditor.checking.problems import Problem


def problems_to_show(problems: Sequence[Problem], most: int) -> list[int]:
    """Their places in `problems`: the earliest, which may cause the rest, and the largest."""
    earliest = range(min(len(problems), most // 2))
    by_size = sorted(range(len(earliest), len(problems)), key=lambda number: -problems[number].sessions)
    return sorted([*earliest, *by_size[: most - len(earliest)]])
