"""Warnings about a file that was read, but perhaps not as its mapping's author meant."""

from collections import Counter
from collections.abc import Collection, Iterator

import pyarrow as pa

from auditor.errors import nearest
from auditor.logs import arrays
from auditor.logs.formats.records import Reader
from auditor.logs.plan import Plan
from auditor.logs.sources import Source
from auditor.logs.vocabulary import column_meant_by

_ROUNDED = r"^\d(?:[.,]\d{1,5})?E\+\d\d$"
_SESSIONS_SAMPLED = 1000


def unknown_actions(words: Counter[str]) -> Iterator[str]:
    if words:
        listed = ", ".join(repr(word[:30]) for word in sorted(words, key=lambda it: (-words[it], it))[:5])
        yield (
            f"{words.total():,} of its lines were skipped because their action is not known ({listed}): "
            "if they are events, name the word under [actions] in a mapping"
        )


def misspelt_fields(source: Source, reader: Reader, spellings: Collection[str]) -> Iterator[str]:
    """With no header to go by, a field that is not at the start of the file is only suspect."""
    for name, position in source.uses.items():
        if name not in reader.sample and name not in spellings and (close := nearest(name, reader.sample)):
            yield f"its first records have no field {name}, which {position} names: did you mean {close[0]}?"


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
