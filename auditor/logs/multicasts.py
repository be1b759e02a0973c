"""A row with `from` and `to` is a send and its receive. If it goes to a family, each member receives it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.logs.field_names import RECV, SEND


def received_by_each(events: pa.Table, families: Mapping[str, Sequence[str]]) -> pa.Table:
    """With each such receive once for every member but the sender."""
    if not families or not len(events):
        return events
    participants = arrays.encoded(arrays.whole(events["participant"]))
    names = participants.dictionary.to_pylist()
    if families.keys().isdisjoint(names):
        return events
    actions, lines = (arrays.to_numpy(arrays.whole(events[name])) for name in ("action", "line"))
    is_pair = np.append(False, (actions[:-1] == SEND) & (actions[1:] == RECV) & (lines[:-1] == lines[1:]))
    numbers = {name: number for number, name in enumerate(names)}
    codes = arrays.to_numpy(participants.indices)
    parts = []
    stays = np.ones(len(events), bool)
    for family in families.keys() & numbers.keys():
        receives = np.flatnonzero(is_pair & (codes == numbers[family]))
        stays[receives] = False
        for member in families[family]:
            number = numbers.setdefault(member, len(numbers))
            own = receives[codes[receives - 1] != number]
            parts.append((own, np.full(len(own), number)))
    parts.append((np.flatnonzero(stays), codes[stays]))
    rows, owners = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(rows, kind="stable")
    return events.take(arrays.from_numpy(rows[order])).set_column(
        events.column_names.index("participant"),
        "participant",
        arrays.named(owners[order], arrays.texts(list(numbers))),
    )
