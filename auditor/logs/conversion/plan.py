"""Decides, for one file and each rule of its source, what fills each event column."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from auditor.errors import AuditorError, suggestion
from auditor.logs.events import key_columns
from auditor.logs.field_names import (
    COLUMNS,
    PROSE_FIELDS,
    RECV,
    SEND,
    STEP,
    action_of,
    folded,
    guess_columns,
    guess_date_and_time,
    guess_other_names,
)
from auditor.logs.formats.records import NotALogError, Reader, Wanted
from auditor.logs.mapping.config import Repeat, Rule, Settings, SourceConfig
from auditor.logs.mapping.patterns import Template, holder_of
from auditor.logs.mapping.time_formats import day_and_month_formats

NAME_COLUMNS = ("participant", "action", "peer", "label", "from", "to", "instance")
FILE_AS_INSTANCE = "{file}"
"""The constant that `{file}` stands for in `instance`. No template can name it."""

# In a format with no header, these may first appear long after the start of the file.
_OPTIONAL_COLUMNS = ("peer", "label", "payload", "time", "seq", "instance")
# The readers of these formats find a dotted field themselves, even in a string.
_FOLLOW_PATHS = ("json", "trace")


@dataclass(frozen=True)
class RulePlan:
    """For one of the events that a rule gives."""

    rule: Rule
    mapped: frozenset[str]
    """The columns that the mapping itself fills."""
    columns: dict[str, Template]
    defaults: dict[str, Template]
    """For the records in which the rule's group is empty, or which have another name for the field."""
    payload_parts: dict[str, Template]
    """For the records that have no payload of their own."""
    has_message_rows: bool
    """A record with `from` and `to`, and no action, stands for a send and its receive."""
    gathers_payload: bool = False
    """`payload_parts` are named by the protocol, and not by the mapping."""
    holders: dict[str, str] = field(default_factory=dict)
    """For a field such as `log.session`, the group or the column whose text is the JSON that it lies in."""
    repeats: tuple[Repeat, ...] = ()

    @property
    def templates(self) -> list[tuple[str, Template]]:
        """Each with the column that it fills."""
        parts = (("payload", template) for template in self.payload_parts.values())
        counts = (("times", repeat.times) for repeat in self.repeats)
        return [*self.columns.items(), *self.defaults.items(), *parts, *counts]

    @property
    def fields(self) -> set[str]:
        return {*self.rule.when, *(name for _, template in self.templates for name in template.fields)}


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
        return any("session" in plan.columns or key_columns(plan.columns) for plan in self.rules)

    @property
    def has_several_events(self) -> bool:
        """Whether one record may give several."""
        return any(len(plan.rule.events) > 1 or plan.repeats for plan in self.rules)

    @property
    def used(self) -> set[str]:
        return {name for plan in self.rules for name in (*plan.fields, *plan.holders.values())}

    @property
    def wanted(self) -> Wanted:
        fields: set[str] = set()
        names: set[str] = set()
        payloads: set[str] = set()
        for plan in self.rules:
            fields.update(plan.rule.when, plan.holders.values())
            for column, template in plan.templates:
                is_payload = column == "payload" and template.lone_field is not None
                (payloads if is_payload else fields).update(template.fields)
                names.update(template.fields if column in (*NAME_COLUMNS, "session") else ())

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
    source: SourceConfig,
    constants: dict[str, str],
    owner: str | None,
    reader: Reader,
    payload_fields: Collection[str],
) -> Plan:
    """`owner` is the participant of the records that name none."""
    spellings = _spellings(source, reader)
    guessed = guess_columns(reader.sample, payload_fields)
    unclaimed = {name: values for name, values in reader.sample.items() if name not in payload_fields}
    if guessed.get("time") not in payload_fields:
        dated = guess_date_and_time(unclaimed, guessed.get("time"))
        # Whether 01/02/2025 has its day first is not guessed. The times then go without it, with a warning.
        dates = reader.sample[dated["date"]] if "date" in dated and not source.time_format else ()
        guessed |= {} if any(map(day_and_month_formats, dates)) else dated
    others = {} if reader.has_header else guess_other_names(reader.sample, guessed, payload_fields)
    if not reader.has_header:
        is_unknown = source.position and not guessed.keys() & {"action", "from", "session", "participant"}
        late = [*_OPTIONAL_COLUMNS, *(["action"] if is_unknown else [])]
        guessed = {column: column for column in late if column not in guessed.values()} | guessed
    if "instance" in payload_fields:  # As in Paxos, where it numbers the rounds.
        guessed.pop("instance", None)
    in_file = {name for name in payload_fields if name in reader.sample or not reader.has_header}
    rules = tuple(
        _completed(
            _as_mapped(source, rule, settings, constants, payload_fields),
            guessed,
            others,
            owner,
            in_file | rule.groups & {*payload_fields},
        )
        for rule in source.rules
        for settings in rule.event_settings
    )
    rules = tuple(_without_event(plan) if _only_links(plan) else plan for plan in rules)
    for plan in rules:
        _check(plan, source, reader)
    rules = tuple(replace(plan, holders=_holders(plan, reader, spellings)) for plan in rules)
    used = {name for plan in rules for template in plan.columns.values() for name in template.fields}
    likenesses = {column: name for column, name in guessed.items() if name in used - {*source.uses, column}}
    if any("instance" in plan.columns.keys() - plan.mapped for plan in rules):
        likenesses["instance"] = guessed["instance"]
    return Plan(rules, constants, spellings, likenesses)


def _spellings(source: SourceConfig, reader: Reader) -> dict[str, str]:
    by_folded = {folded(name): name for name in reversed(list(reader.sample))}
    spellings = {}
    for name, position in source.uses.items():
        if name in reader.sample:
            continue
        if folded(name) in by_folded:
            spellings[name] = by_folded[folded(name)]
        elif reader.has_header and not holder_of(name, reader.sample):
            raise AuditorError(
                f"the log has no field called {name}", position, suggestion(name, reader.sample)
            )
    return spellings


def _holders(plan: RulePlan, reader: Reader, spellings: dict[str, str]) -> dict[str, str]:
    columns = () if reader.format in _FOLLOW_PATHS else reader.sample
    holders = {}
    for name in plan.fields:
        is_column = name in reader.sample or name in spellings
        if holder := holder_of(name, plan.rule.groups) or (not is_column and holder_of(name, columns)):
            holders[name] = holder
    return holders


def _as_mapped(
    source: SourceConfig,
    rule: Rule,
    own: Settings,
    constants: dict[str, str],
    payload_fields: Collection[str],
) -> RulePlan:
    """The nearer wins: the rule's templates, its groups, the source's templates, the path's groups."""
    from_path = {name: Template((constants[name],)) for name in COLUMNS if name in constants}
    inherited = from_path | source.settings.columns
    # A source's template that is made from a group, as in session = "{host}-{session}", refines it.
    refined = {name for name, template in source.settings.columns.items() if name in template.fields}
    groups = {name: Template.of_field(name) for name in COLUMNS if name in rule.groups - refined}
    if "instance" in payload_fields:
        groups.pop("instance", None)
    columns = inherited | groups | own.columns
    defaults = {name: inherited[name] for name in (groups.keys() & inherited) - own.columns.keys()}
    for templates in (it for it in (columns, defaults) if "instance" in it):
        fields = tuple(FILE_AS_INSTANCE if it == "file" else it for it in templates["instance"].fields)
        templates["instance"] = replace(templates["instance"], fields=fields)
    if parts := own.payload_parts:
        columns.pop("payload", None)
    elif "payload" not in own.columns:
        parts = source.settings.payload_parts
    return RulePlan(
        rule, frozenset(columns), columns, defaults, parts, has_message_rows=False, repeats=own.repeats
    )


def _completed(
    plan: RulePlan, guessed: dict[str, str], others: dict[str, str], owner: str | None, declared: set[str]
) -> RulePlan:
    """With what the mapping leaves open taken from the file. `declared` are its payload fields."""
    settled = {*plan.columns, *(["payload"] if plan.payload_parts else [])}
    settled |= {"date"} if "time" in settled else set()
    settled |= {"action"} if {"from", "to"} <= settled else set()
    # A field that the mapping has put to one use is not guessed to have another.
    spoken_for = {name for _, template in plan.templates for name in template.fields}
    columns = plan.columns | {
        column: Template.of_field(name)
        for column, name in guessed.items()
        if column not in settled and (name not in spoken_for or folded(name) == column != "instance")
    }
    defaults = plan.defaults | {
        column: Template.of_field(name)
        for column, name in others.items()
        if column in columns.keys() - settled and name not in spoken_for
    }
    has_both_ends = {"from", "to"} <= columns.keys()
    has_message_rows = has_both_ends and not {"action", "participant"} <= columns.keys()
    if not has_both_ends and owner is not None:
        columns.setdefault("participant", Template((owner,)))
    unused = declared.difference(template.lone_field for template in columns.values())
    parts = plan.payload_parts or {name: Template.of_field(name) for name in sorted(unused)}
    return replace(
        plan,
        columns=columns,
        defaults=defaults,
        payload_parts=parts,
        has_message_rows=has_message_rows,
        gathers_payload=not plan.payload_parts,
    )


def _only_links(plan: RulePlan) -> bool:
    """An action that the source sets for all its rules makes no event of a rule that has no label."""
    action = plan.columns.get("action")
    is_idle = not action or ("label" not in plan.columns and _may_be_message(action, plan.rule))
    return plan.rule.may_only_link and is_idle and not plan.has_message_rows


def _without_event(plan: RulePlan) -> RulePlan:
    columns = {name: it for name, it in plan.columns.items() if name not in ("action", "label", "payload")}
    return replace(plan, columns=columns, payload_parts={})


def _check(plan: RulePlan, source: SourceConfig, reader: Reader) -> None:
    columns = plan.columns
    if plan.rule.skip or _only_links(plan):
        return
    if "offset" in columns and not _has_time(plan, reader):
        fix = 'add a group (?P<time>...) or time = "{field}", or remove the offset'
        raise AuditorError("this rule has an offset, but no time to move", plan.rule.position, fix)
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
    fix = f'name the field that holds it in {where}, as in {lacking} = "{{field}}"'
    for name in [name for name in reader.sample if folded(name) in PROSE_FIELDS][:1]:
        fix += f", or pick it out of the text with a rule: when = {{ {name} = '(?P<{lacking}>...)' }}"
    raise NotALogError(f"it has no {lacking} field" + (f", only {seen}" if seen else ""), fix)


def _has_time(plan: RulePlan, reader: Reader) -> bool:
    if reader.format == "text" and "time" not in plan.mapped:
        return False
    return plan.columns.get("time", Template(("",))) != Template(("",))


def _may_be_message(action: Template, rule: Rule) -> bool:
    """A rule for the lines that end a session needs no label, and its pattern may be what says so."""
    if not action.fields:
        return action_of(action.literals[0]) in (SEND, RECV, STEP)
    return rule.number == 0
