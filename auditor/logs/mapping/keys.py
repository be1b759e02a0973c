"""Reads `keys`, `opens` and `unnamed`, which join lines that share no session id."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from auditor.errors import AuditorError, Position, nearest, suggestion
from auditor.logs.events import KEY, OPENS, key_columns
from auditor.logs.mapping.config import Joining, Rule, Settings
from auditor.logs.mapping.patterns import Template
from auditor.logs.mapping.toml_tables import Table

_EXAMPLE = 'keys = { queue = "{queue_id}" }'


def with_keys(rule: Table, settings: Settings) -> Settings:
    """Each key is filled like an event column, and so is the name of the key that the rule opens."""
    if "keys" in rule.values and not (isinstance(rule.values["keys"], dict) and rule.values["keys"]):
        rule.fail("keys", "keys must give each key a name and a template", f"write {_EXAMPLE}")
    keys, columns, uses = rule.table("keys"), dict(settings.columns), dict(settings.uses)
    if keys.values and rule.values.get("skip"):
        rule.fail(
            "keys", "a skipped line joins nothing", "remove skip: a rule with keys and no action only links"
        )
    for name in keys.values:
        columns[KEY + name] = template = _template(keys, name)
        uses |= dict.fromkeys(template.fields, keys.position(name))
    if (opens := rule.text("opens")) is not None:
        if opens not in keys.values:
            fix = suggestion(opens, keys.values) if keys.values else f"give the rule keys, as in {_EXAMPLE}"
            rule.fail("opens", f"opens names {opens}, which is no key of this rule", fix)
        columns[OPENS] = Template((opens,))
    return replace(settings, columns=columns, uses=uses, keys={it: keys.position(it) for it in keys.values})


def _template(keys: Table, name: str) -> Template:
    if name == "session":
        keys.fail(name, "session is no name for a key", 'put session = "{field}" beside keys')
    if not re.fullmatch(r"[\w-]+", name):
        keys.fail(name, f"{name!r} is no name for a key", "use letters, digits, _ and -")
    written = keys.text(name) or ""
    try:
        template = Template.parse(written)
    except ValueError as error:
        keys.fail(name, f"the key {name} is not valid: {error}", "write {field}, or {{ and }} for a brace")
    if not written:
        keys.fail(name, f"the key {name} is empty", f'put a field in braces: {name} = "{{field}}"')
    return template


def joining(top: Table, rules: Sequence[Rule]) -> Joining:
    keys: dict[str, Position] = {}
    opened = {it.literals[0] for rule in rules if (it := rule.settings.columns.get(OPENS))}
    for rule in rules:
        for name, position in rule.settings.keys.items():
            keys.setdefault(name, position)
            if not (template := rule.settings.columns[KEY + name]).fields and name not in opened:
                raise AuditorError(
                    f"the key {name} has one value for all lines, and would join them all",
                    position,
                    f'put a field in braces: {name} = "{{{template.literals[0]}}}", '
                    f'or say where each use begins with opens = "{name}"',
                )
    if "unnamed" in top.values and top.values["unnamed"] != "skip":
        top.fail("unnamed", 'unnamed can only be "skip"', "remove it to audit the groups with no session too")
    if "unnamed" in top.values and not keys:
        top.fail("unnamed", "unnamed is about lines that keys join, and no rule has keys", "remove it")
    return Joining(keys, frozenset(opened), skips_unnamed="unnamed" in top.values)


def misspelt_keys(keys: dict[str, Position], rules: Sequence[Rule]) -> Iterator[tuple[str, Position]]:
    """A key that one rule has, and that is named much like one that it lacks."""
    names = [{it.removeprefix(KEY) for it in key_columns(rule.settings.columns)} for rule in rules]
    counts, order = Counter(name for own in names for name in own), list(keys)
    for own in names:
        for name in sorted(it for it in own if counts[it] == 1):
            others = [
                it for it in order if it not in own and (counts[it] > 1 or it in order[: order.index(name)])
            ]
            for close in nearest(name, others)[:1]:
                yield f"no other rule has the key {name}: did you mean {close}?", keys[name]
