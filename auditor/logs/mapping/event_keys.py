"""Reads `times` and `offset`, the keys that only the entries of a rule's `events` have."""

from collections.abc import Callable
from dataclasses import replace

import pyarrow as pa

from auditor import arrays
from auditor.arrays import Ints, Mask
from auditor.logs.mapping.amounts import LONGEST_OFFSET_DAYS, MOST_TIMES, counts, durations
from auditor.logs.mapping.config import Repeat, Settings
from auditor.logs.mapping.patterns import Template
from auditor.logs.mapping.toml_tables import Table

_EXAMPLES = {"times": 'times = "{retries}"', "offset": 'offset = "-{total}ms"'}
EVENT_KEYS = tuple(_EXAMPLES)


def refuse_event_keys(table: Table) -> None:
    for key in EVENT_KEYS:
        if key in table.values:
            fix = f'write events = [{{ action = "send", {_EXAMPLES[key]} }}] in a rule'
            fix += ", or time if you mean the event's time" if key == "times" else ""
            table.fail(key, f"{key} belongs to one of a rule's events", fix)


def with_times_and_offset(settings: Settings, event: Table) -> Settings:
    times = _template(event, "times", counts, f"a whole number from 0 to {MOST_TIMES:,}")
    kind = f"a number with a unit (ns, us, ms, s, m, h or d), of at most {LONGEST_OFFSET_DAYS} days"
    offset = _template(event, "offset", durations, kind)
    uses = {
        name: event.position(key)
        for key, template in (("times", times), ("offset", offset))
        for name in (template.fields if template else ())
    }
    return replace(
        settings,
        columns=settings.columns | ({"offset": offset} if offset else {}),
        uses=settings.uses | uses,
        repeats=(Repeat(times, event.keys),) if times else (),
    )


def _template(
    event: Table, key: str, read: Callable[[pa.Array], tuple[Ints, Mask]], kind: str
) -> Template | None:
    if (value := event.values.get(key)) is None:
        return None
    fix = f"write it like {_EXAMPLES[key]}"
    try:
        template = Template.parse(str(value) if isinstance(value, int | float) else event.text(key) or "")
    except ValueError as error:
        event.fail(key, f"{key} is not valid: {error}", fix)
    # The last field may hold the unit too, or only that.
    before = "0".join(template.literals[:-1])
    tried = [before + it + template.literals[-1] for it in (("0", "0s", "s") if template.fields else ("",))]
    if not read(arrays.texts(tried))[1].any():
        event.fail(key, f"{key} must be {kind}", fix)
    return template
