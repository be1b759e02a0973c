"""Warnings about a file that was read, but perhaps not as its mapping's author meant."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from difflib import get_close_matches

import pyarrow as pa

from auditor import arrays
from auditor.logs.conversion.plan import Plan
from auditor.logs.field_names import column_meant_by
from auditor.logs.mapping.config import SourceConfig

_ROUNDED = r"^\d(?:[.,]\d{1,5})?E\+\d\d$"
_SESSIONS_SAMPLED = 1000


def unknown_actions(words: Counter[str]) -> Iterator[str]:
    if words:
        listed = ", ".join(repr(word[:30]) for word in sorted(words, key=lambda it: (-words[it], it))[:5])
        yield (
            f"{words.total():,} of its lines were skipped because their action is not known ({listed}): "
            "if they are events, name the word under [actions] in a mapping"
        )


def misspelt_fields(source: SourceConfig, seen: Collection[str], used: Collection[str]) -> Iterator[str]:
    """A field that no record has may be optional. It is suspect beside an unused one much like it."""
    for name, position in source.uses.items():
        if name not in seen:
            # `args.0` is no misspelling of `args.1`, nor `ctx` of `ctx.id`.
            others = [it for it in sorted(seen) if it not in used and not _are_relatives(it, name)]
            for close in get_close_matches(name, others, 1, cutoff=0.8):
                yield f"no record has the field {name}, which {position} names: did you mean {close}?"


def _are_relatives(field: str, missing: str) -> bool:
    return missing.startswith(f"{field}.") or re.sub(r"\d", "", field) == re.sub(r"\d", "", missing)


def idle_groups(plan: Plan, taken: Collection[int]) -> Iterator[str]:
    """A group that fills nothing, and is named much like a column that nothing fills."""
    rules = {it.rule.number: it for it in plan.rules if it.rule.number in taken and not it.rule.skip}
    for it in rules.values():
        # The participant that the file's name gives is only a last resort.
        filled = {column for column, template in it.columns.items() if template.fields} | it.mapped
        for group in sorted(it.rule.groups - plan.used):
            if (column := column_meant_by(group)) and column not in filled:
                yield f"the group {group} of the rule at {it.rule.position} fills nothing: call it {column}?"


def rounded_sessions(events: pa.Table) -> Iterator[str]:
    sessions = arrays.plain(arrays.whole(events["session"][:_SESSIONS_SAMPLED]))
    if arrays.matching(sessions, _ROUNDED).any():
        yield (
            "it has session ids written like 1.23457E+11: a spreadsheet has rounded them, which merges "
            "sessions, so export them again as text"
        )
