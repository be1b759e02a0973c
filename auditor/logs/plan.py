"""Decides, for one file and each rule of its source, what fills each event column."""

from collections.abc import Collection
from dataclasses import dataclass

from auditor.errors import AuditorError, suggestion
from auditor.logs.formats.records import NotALogError, Reader, Wanted
from auditor.logs.patterns import Template
from auditor.logs.sources import Rule, Source
from auditor.logs.vocabulary import COLUMNS, RECV, SEND, action_of, folded, guess_columns

NAME_COLUMNS = ("participant", "action", "peer", "label", "from", "to")

# In a format with no header, these may first appear long after the start of the file.
_LATECOMERS = ("peer", "label", "payload", "time", "seq")


@dataclass(frozen=True)
class RulePlan:
    rule: Rule
    columns: dict[str, Template]
    payload_parts: dict[str, Template]
    """For the records that have no payload of their own."""
    has_message_rows: bool
    """A record with `from` and `to`, and no action, stands for a send and its receive."""


@dataclass(frozen=True)
class Plan:
    rules: tuple[RulePlan, ...]
    constants: dict[str, str]
    """The fields that are the same throughout the file."""
    spellings: dict[str, str]
    """The file's own name for a field that the mapping spells in another case."""
    guessed: dict[str, str]

    @property
    def has_sessions(self) -> bool:
        return any("session" in plan.columns for plan in self.rules)

    @property
    def used(self) -> set[str]:
        templates = [
            it for plan in self.rules for it in (*plan.columns.values(), *plan.payload_parts.values())
        ]
        return {name for it in templates for name in it.fields}.union(
            *(plan.rule.when for plan in self.rules)
        )

    @property
    def wanted(self) -> Wanted:
        fields: set[str] = set()
        names: set[str] = set()
        payloads: set[str] = set()
        for plan in self.rules:
            fields.update(plan.rule.when)
            for column, template in [
                *plan.columns.items(),
                *(("payload", t) for t in plan.payload_parts.values()),
            ]:
                is_payload = column == "payload" and template.lone_field is not None
                (payloads if is_payload else fields).update(template.fields)
                names.update(template.fields if column in NAME_COLUMNS else ())

        def in_file(used: set[str]) -> frozenset[str]:
            return frozenset(self.spellings.get(name, name) for name in used - self.constants.keys())

        return Wanted(in_file(fields), in_file(names), in_file(payloads))

    @property
    def participant(self) -> str | None:
        """Who wrote every line, if the mapping or the file's name says so."""
        names = set()
        for plan in (plan for plan in self.rules if not plan.rule.skip):
            template = plan.columns.get("participant")
            if not template or plan.has_message_rows or not self.constants.keys() >= set(template.fields):
                return None
            values = (*(self.constants[name] for name in template.fields), "")
            names.add("".join(text + value for text, value in zip(template.literals, values, strict=True)))
        return names.pop() if len(names) == 1 else None


def make_plan(
    source: Source,
    constants: dict[str, str],
    owner: str | None,
    reader: Reader,
    payload_fields: Collection[str],
) -> Plan:
    """`owner` is the participant of the records that name none."""
    spellings = _spellings(source, reader)
    guessed = guess_columns(reader.sample, payload_fields)
    if not reader.has_header:
        is_unknown = source.position and not guessed.keys() & {"action", "from", "session", "participant"}
        late = [*_LATECOMERS, *(["action"] if is_unknown else [])]
        guessed = {column: column for column in late if column not in guessed.values()} | guessed
    declared = [name for name in sorted(payload_fields) if name in reader.sample or not reader.has_header]
    rules = tuple(
        _rule_plan(source, rule, guessed, constants, owner, declared, payload_fields) for rule in source.rules
    )
    for plan in rules:
        _check(plan, source, reader)
    used = {name for plan in rules for template in plan.columns.values() for name in template.fields}
    likenesses = {column: name for column, name in guessed.items() if name in used - {*source.uses, column}}
    return Plan(rules, constants, spellings, likenesses)


def _spellings(source: Source, reader: Reader) -> dict[str, str]:
    by_folded = {folded(name): name for name in reversed(list(reader.sample))}
    spellings = {}
    for name, position in source.uses.items():
        if name in reader.sample:
            continue
        if folded(name) in by_folded:
            spellings[name] = by_folded[folded(name)]
        elif reader.has_header:
            raise AuditorError(
                f"the log has no field called {name}", position, suggestion(name, reader.sample)
            )
    return spellings


def _rule_plan(
    source: Source,
    rule: Rule,
    guessed: dict[str, str],
    constants: dict[str, str],
    owner: str | None,
    in_file: list[str],
    payload_fields: Collection[str],
) -> RulePlan:
    """The nearer wins: the rule's templates, its groups, the source's templates, the path, the file."""
    columns = {
        name: Template.of_field(name) for name in COLUMNS if name in constants
    } | source.settings.columns
    for name in rule.groups.intersection(COLUMNS):
        if name not in columns or name not in columns[name].fields:
            columns[name] = Template.of_field(name)
    columns |= rule.settings.columns
    parts = rule.settings.payload_parts
    if not parts and "payload" not in rule.settings.columns:
        parts = source.settings.payload_parts
    elif parts:
        columns.pop("payload", None)
    sets_both_ends = {"from", "to"} <= columns.keys()
    # A field that the mapping has put to one use is not guessed to have another.
    spoken_for = {name for template in columns.values() for name in template.fields}
    for column, name in guessed.items():
        is_free = name not in spoken_for or folded(name) == column
        if is_free and not (column == "action" and sets_both_ends) and not (column == "payload" and parts):
            columns.setdefault(column, Template.of_field(name))
    has_both_ends = {"from", "to"} <= columns.keys()
    has_message_rows = has_both_ends and not {"action", "participant"} <= columns.keys()
    if not has_both_ends and owner is not None:
        columns.setdefault("participant", Template((owner,)))
    if not parts:
        fills = {template.lone_field for template in columns.values()}
        declared = {*in_file, *rule.groups.intersection(payload_fields)} - fills
        parts = {name: Template.of_field(name) for name in sorted(declared)}
    return RulePlan(rule, columns, parts, has_message_rows)


def _check(plan: RulePlan, source: Source, reader: Reader) -> None:
    columns = plan.columns
    if plan.rule.skip:
        return
    if "action" not in columns and not plan.has_message_rows:
        lacking = "action"
    elif "participant" not in columns and not {"from", "to"} <= columns.keys():
        lacking = "participant"
    elif "label" not in columns and (plan.has_message_rows or _may_be_message(columns["action"], plan.rule)):
        lacking = "label"
    else:
        return
    if reader.format == "text":
        fix = f'add a group (?P<{lacking}>...), or {lacking} = "..."'
        raise AuditorError(f"this rule gives no {lacking}", plan.rule.position, fix)
    seen = ", ".join(list(reader.sample)[:12]) + (", ..." if len(reader.sample) > 12 else "")
    where = f"the source at {source.position}" if source.position else "a [[source]] of a mapping"
    raise NotALogError(
        f"it has no {lacking} field" + (f", only {seen}" if seen else ""),
        f'name the field that holds it in {where}, as in {lacking} = "{{field}}"',
    )


def _may_be_message(action: Template, rule: Rule) -> bool:
    """A rule for the lines that end a session needs no label, and its pattern may be what says so."""
    if not action.fields:
        return action_of(action.literals[0]) in (SEND, RECV)
    return rule.number == 0
