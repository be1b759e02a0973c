"""Warnings about a file that was read, but perhaps not as its mapping's author meant."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches

from auditor.logs.conversion.plan import Plan
from auditor.logs.conversion.values.times import Clock
from auditor.logs.dropped import DroppedLines, Fate
from auditor.logs.field_names import Sample, column_meant_by, likely_date, likely_session, likely_time
from auditor.logs.mapping.config import SourceConfig


def unknown_actions(words: Counter[str]) -> Iterator[str]:
    if words:
        listed = ", ".join(repr(word[:30]) for word in sorted(words, key=lambda it: (-words[it], it))[:5])
        yield (
            f"{words.total():,} of its lines were skipped because their action is not known ({listed}): "
            "if they are events, name the word under [actions] in a mapping"
        )


def holes(dropped: Iterable[DroppedLines], lines_read_before: int) -> Iterator[str]:
    lines = [line for it in dropped if it.is_unbounded and it.fate is Fate.SKIPPED for line in it.lines]
    if new := [line for line in lines if line > lines_read_before]:
        yield f"zeros before line {min(new)} were dropped: if a crash left them, lines were lost there"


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


def missing_columns(plan: Plan, sample: Sample, seen: Collection[str], clock: Clock) -> Iterator[str]:
    """For a file with events: no field gave the session, or one that seems to hold the time was not taken."""
    rules = [it for it in plan.rules if not it.rule.skip]
    groups = sorted({group for it in rules for group in it.rule.groups})
    unused = {name: sample.get(name, ()) for name in (*sample, *groups) if name not in plan.used}
    unused = {name: values for name, values in unused.items() if name not in plan.spellings.values()}
    if not plan.has_sessions:
        name = likely_session(unused)
        fix = f'if {name} is it, set session = "{{{name}}}"' if name else 'set session = "{field}"'
        yield (
            f"no session column was found, so all its events are one session: {fix} in the [[source]] of a "
            'mapping, or session = "" if one session is right'
        )

    def is_filled(column: str) -> bool:
        fields = [it.columns[column].lone_field for it in rules if column in it.columns]
        return any(column in it.mapped for it in rules) or any(name in seen for name in fields)

    if clock.is_undated and (date := likely_date(unused)):
        time = next((it.columns["time"].lone_field for it in rules if "time" in it.columns), None) or "time"
        yield (
            f"its times have no date, and {date} was not taken for one: if it is, set "
            f'time = "{{{date}}} {{{time}}}" in the [[source]] of a mapping, with a time_format if need be'
        )
    elif not is_filled("time") and not is_filled("seq") and (name := likely_time(unused)):
        yield (
            f"{name} looks like the time but was not taken, so lines count in file order: "
            f'set time = "{{{name}}}" in the [[source]] of a mapping, or time = "" if that order is right'
        )
