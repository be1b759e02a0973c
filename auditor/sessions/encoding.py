"""From a reader's events to the compact rows that are grouped, spilled and carried."""

from collections import Counter
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor.arrays import NAMES, Ints, Mask, as_numpy, factorize, from_numpy, only_where, table_of, texts
from auditor.checking.bind import Binder, EventKey, Unused
from auditor.logs.events import ACTIONS, Account, Damage
from auditor.replay.semantics.session import Action

LINE_BITS = 40

ROW_SCHEMA = pa.schema(
    [
        pa.field("session", NAMES),
        pa.field("deed", NAMES),
        # The number of the file, shifted by LINE_BITS, plus the line.
        pa.field("place", pa.int64()),
        # Each of these is left out where the reader had none.
        pa.field("payload", NAMES),
        pa.field("typed", pa.bool_()),
        pa.field("time", pa.int64()),
        pa.field("seq", pa.int64()),
    ]
)

_NO_PEER = "it names no single peer, and the protocol allows several for its label"
_CAUSES_KEPT = 20


@dataclass
class Tally:
    """What the protocol made of one file's events."""

    keys: Counter[EventKey] = field(default_factory=Counter)
    strangers: Counter[str] = field(default_factory=Counter)
    """The events of participants that are no role."""
    disowned: Counter[str] = field(default_factory=Counter)
    """The events that contradict `unlogged` or `sends_only`, by role."""
    skipped: int = 0
    damaged_lines: list[int] = field(default_factory=list)

    def settle(self, account: Account) -> None:
        """Move the lines that the protocol had no use for, once the file has been read."""
        account.audited -= self.skipped + len(self.damaged_lines)
        account.skipped += self.skipped
        if self.damaged_lines:
            account.damaged_lines = sorted(account.damaged_lines + self.damaged_lines)
            account.damage += [Damage(line, _NO_PEER) for line in self.damaged_lines[:_CAUSES_KEPT]]
            account.damage.sort(key=lambda damage: damage.line)


def encode(events: pa.Table, file: int, vocabulary: Binder, tally: Tally) -> pa.Table:
    codes, logged = _logged_deeds(events)
    counts = np.bincount(codes, minlength=len(logged)).tolist()
    meanings = [
        vocabulary.resolve(key) if count else [key] for key, count in zip(logged, counts, strict=True)
    ]
    keys: list[EventKey] = []
    for key, meaning, count in zip(logged, meanings, counts, strict=True):
        if meaning is Unused.STRANGER:
            tally.strangers[key.role] += count
        elif meaning is Unused.DISOWNED:
            tally.disowned[key.role] += count
        elif isinstance(meaning, list):
            keys += meaning
            tally.keys.update(dict.fromkeys(meaning, count) if count else {})
    copies = np.array([len(meaning) if isinstance(meaning, list) else 0 for meaning in meanings], np.int32)
    if (copies != 1).any():
        _count_unused(events, codes, meanings, tally)
        events, codes = _copied(events, codes, copies)
    if "gathered" in events.column_names:
        declared = np.array([key.label in vocabulary.labels_with_named_fields for key in keys], np.bool_)
        events = _without_payloads(events, as_numpy(events["gathered"]) & ~declared[codes])
    names = pc.dictionary_encode(texts([key.to_text() for key in keys]))
    columns = {
        "session": _as_names(events["session"]),
        "deed": pa.DictionaryArray.from_arrays(
            from_numpy(as_numpy(names.indices).take(codes)), names.dictionary
        ),
        "place": from_numpy(as_numpy(events["line"]) + (file << LINE_BITS)),
    }
    for name in ("payload", "typed", "time", "seq"):
        if name in events.column_names and events[name].null_count < len(events):
            column = events[name]
            columns[name] = (
                _as_names(column) if name == "payload" else column.cast(ROW_SCHEMA.field(name).type)
            )
    return table_of(columns)


def _without_payloads(events: pa.Table, unrelated: Mask) -> pa.Table:
    """A field that merely has the name of another message's payload field is no payload of this one."""
    payloads = only_where(~unrelated, events["payload"].combine_chunks())
    return events.set_column(events.column_names.index("payload"), "payload", payloads)


def _as_names(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return (column if pa.types.is_dictionary(column.type) else pc.dictionary_encode(column)).cast(NAMES)


def _logged_deeds(events: pa.Table) -> tuple[Ints, list[EventKey]]:
    """A code for each row, and the deed that each code stands for. Some codes may be unused."""
    codes: Ints = as_numpy(events["action"]).astype(np.int32)
    parts: list[tuple[str | None, ...]] = [(action,) for action in ACTIONS]
    for name in ("participant", "peer", "label"):
        column = _as_names(events[name]).combine_chunks()
        names = [*column.dictionary.to_pylist(), None]
        wide = np.int64 if len(parts) * len(names) > 2**30 else np.int32
        codes = codes.astype(wide, copy=False) * len(names) + as_numpy(column.indices, len(names) - 1)
        if len(parts) * len(names) <= 256:
            present: Ints = np.arange(len(parts) * len(names))
        else:
            codes, present = factorize(codes)
        parts = [(*parts[code // len(names)], names[code % len(names)]) for code in present.tolist()]
    return codes, [
        EventKey(role or "", cast(Action, action), peer, label) for action, role, peer, label in parts
    ]


def _copied(events: pa.Table, codes: Ints, copies: Ints) -> tuple[pa.Table, Ints]:
    """Each row once for each of its deeds, with the number of that deed."""
    per_row = copies[codes]
    rows = np.repeat(np.arange(len(codes)), per_row)
    nth_copy = np.arange(len(rows)) - (np.cumsum(per_row) - per_row)[rows]
    return events.take(from_numpy(rows)), (np.cumsum(copies) - copies)[codes[rows]] + nth_copy


def _count_unused(
    events: pa.Table, codes: Ints, meanings: list[list[EventKey] | Unused], tally: Tally
) -> None:
    """A record is still audited if any of its events is."""
    records = as_numpy(events["record" if "record" in events.column_names else "line"])
    starts = np.flatnonzero(np.diff(records, prepend=-1))

    def any_event(flags: list[bool]) -> Mask:
        return np.logical_or.reduceat(np.array(flags)[codes], starts)

    unused = ~any_event([isinstance(meaning, list) for meaning in meanings])
    damaged = unused & any_event([meaning is Unused.AMBIGUOUS for meaning in meanings])
    tally.damaged_lines += as_numpy(events["line"])[starts[damaged]].tolist()
    tally.skipped += int(unused.sum() - damaged.sum())
