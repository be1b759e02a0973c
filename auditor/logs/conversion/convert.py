"""Turns one file's records into events, and tells what became of each record."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Ints, Mask
from auditor.logs.conversion.numerals import unread, whole_numbers
from auditor.logs.conversion.plan import Plan
from auditor.logs.conversion.rules import Columns, apply_rules
from auditor.logs.conversion.times import Clock
from auditor.logs.events import EVENT_SCHEMA, Account
from auditor.logs.field_names import END, KNOWN_NAMES, RECV, SEND, action_of, folded
from auditor.logs.formats.records import Records
from auditor.logs.ledger import Ledger
from auditor.logs.mapping.config import Mapping
from auditor.logs.mapping.patterns import renamed

NO_SESSION = "-"

# A record's fate. Each from DAMAGED on stands for one of the causes.
AUDITED, IGNORED, SKIPPED, DAMAGED = range(4)
CAUSES = (
    "the event has no session",
    "the event has no participant",
    "the message has no receiver",
    "the event has no label",
    "the event's time cannot be read",
    "the event's seq is not a whole number",
)

_NO_ACTION, _SEND_AND_RECV = -1, -2
_WORDS_REMEMBERED = 100


@dataclass(frozen=True)
class Converted:
    events: pa.Table
    rows: Ints
    """The record that each event came from."""
    fates: Ints
    """One for each record."""


def enter(ledger: Ledger, lines: Ints, fates: Ints) -> None:
    audited = len(fates) - int(np.count_nonzero(fates))
    ledger.account.audited += audited
    if audited < len(fates):
        ledger.account.ignored += int(np.count_nonzero(fates == IGNORED))
        ledger.skip(lines[fates == SKIPPED])
        for fate, cause in enumerate(CAUSES, DAMAGED):
            ledger.damage(lines[fates == fate], cause)


class Converter:
    def __init__(self, plan: Plan, mapping: Mapping, clock: Clock, account: Account) -> None:
        self._plan, self._mapping, self._clock, self._account = plan, mapping, clock, account
        self.unknown_actions: Counter[str] = Counter()

    def convert(self, records: Records) -> Converted:
        rows, columns = apply_rules(self._plan, records, self._account.taken)
        count = len(rows)
        is_one_each = count == len(records.lines) and not self._plan.has_several_events
        lines = records.lines if is_one_each else records.lines[rows]
        actions = self._actions(columns, count)
        events = self._names(columns, actions) | {"line": arrays.from_numpy(lines)}
        events |= {name: columns[name] for name in ("payload", "typed", "gathered") if name in columns}
        if (lines[1:] == lines[:-1]).any():
            units = arrays.to_numpy(records.fields["unit"])[rows] if self._account.format == "trace" else rows
            events["record"] = arrays.from_numpy(units.astype(np.int64))
        is_event = actions != _NO_ACTION
        is_ignored = self._is_ignored(events["label"], columns.get("label"))
        faults = [
            ~arrays.present(events["session"]),
            ~arrays.present(events["participant"]),
            (actions == _SEND_AND_RECV) & ~arrays.present(events["peer"]),
            (actions != END) & ~arrays.present(events["label"]),
            *self._add_order(events, columns, is_event & ~is_ignored, lines),
        ]
        fates: Ints = np.zeros(count, np.int8)
        first_wins = [(SKIPPED, ~is_event), (IGNORED, is_ignored), *enumerate(faults, DAMAGED)]
        for fate, mask in reversed(first_wins):
            fates[mask] = fate
        is_audited = fates == AUDITED
        if not is_one_each:
            fates = _fates_of_records(len(records.lines), rows, fates)
            is_audited &= fates[rows] == AUDITED
        table, chosen = _table(events, actions, is_audited)
        return Converted(table, rows if chosen is None else rows[chosen], fates)

    def _actions(self, columns: Columns, count: int) -> Ints:
        actions = np.full(count, _NO_ACTION, np.int8)
        if "action" in columns:
            words = renamed(columns["action"], self._mapping.actions)
            known = [action_of(word) for word in words.dictionary.to_pylist()]
            codes = np.array([_NO_ACTION if action is None else action for action in known], np.int8)
            actions = arrays.spread(codes, words, _NO_ACTION)
            if None in known:
                self._note_unknown(arrays.kept(words, actions == _NO_ACTION))
        if "is_message_row" in columns:
            has_end = _has(columns, "from", count) | _has(columns, "to", count)
            is_message = arrays.present(columns["is_message_row"]) & has_end & ~_has(columns, "action", count)
            actions[is_message] = _SEND_AND_RECV
        return actions

    def _note_unknown(self, words: pa.Array) -> None:
        for counted in pc.value_counts(arrays.plain(words).drop_null())[:_WORDS_REMEMBERED].to_pylist():
            word = counted["values"]
            is_header = folded(word) in KNOWN_NAMES
            has_room = word in self.unknown_actions or len(self.unknown_actions) < _WORDS_REMEMBERED
            if word.strip() and has_room and not is_header:
                self.unknown_actions[word] += counted["counts"]

    def _names(self, columns: Columns, actions: Ints) -> Columns:
        def column(name: str) -> pa.Array:
            return arrays.not_empty(columns[name]) if name in columns else arrays.constant(None, len(actions))

        participant, peer = column("participant"), column("peer")
        if "from" in columns or "to" in columns:
            sender, receiver = column("from"), column("to")
            own, other = (
                arrays.either(actions == RECV, *ends) for ends in [(receiver, sender), (sender, receiver)]
            )
            is_message = actions == _SEND_AND_RECV
            participant = arrays.either(arrays.present(participant) & ~is_message, participant, own)
            peer = arrays.either(arrays.present(peer) & ~is_message, peer, other)
        label = columns["label"] if "label" in columns else column("label")
        session = column("session") if self._plan.has_sessions else arrays.constant(NO_SESSION, len(actions))
        goes_on = actions != END
        return {
            "session": arrays.encoded(session),
            "participant": arrays.not_empty(renamed(participant, self._mapping.roles)),
            "peer": arrays.only_where(goes_on, arrays.not_empty(renamed(peer, self._mapping.roles))),
            "label": arrays.only_where(goes_on, renamed(label, self._mapping.labels)),
        }

    def _is_ignored(self, labels: pa.Array, written: pa.Array | None) -> Mask:
        """A label is ignored under its name in the log, and under the one that the mapping gives it."""
        is_ignored = np.zeros(len(labels), bool)
        if self._mapping.ignore and written is not None:
            for names in (labels, written):
                listed = arrays.to_mask(pc.is_in(names.dictionary, arrays.texts(self._mapping.ignore)))
                is_ignored |= arrays.spread(listed, names, False)
            is_ignored &= arrays.present(labels)
        return is_ignored

    def _add_order(self, events: Columns, columns: Columns, matters: Mask, lines: Ints) -> list[Mask]:
        """Returns where the time is unreadable, and where the seq is."""
        bad_time = bad_seq = np.zeros(len(lines), bool)
        if "time" in columns:
            events["time"], bad_time = self._clock.read(arrays.only_where(matters, columns["time"]), lines)
        if "seq" in columns:
            events["seq"] = whole_numbers(columns["seq"])
            bad_seq = unread(columns["seq"], events["seq"])
        return [bad_time, bad_seq]


def _fates_of_records(count: int, rows: Ints, fates: Ints) -> Ints:
    """One damaged event spoils its record. Otherwise a record fares as the best of its events."""
    of_records = np.full(count, SKIPPED, np.int8)
    np.minimum.at(of_records, rows, fates)
    is_damaged = fates >= DAMAGED
    of_records[rows[is_damaged]] = fates[is_damaged]
    return of_records


def _has(columns: Columns, name: str, count: int) -> Mask:
    return arrays.present(arrays.not_empty(columns[name])) if name in columns else np.zeros(count, bool)


def _table(events: Columns, actions: Ints, is_audited: Mask) -> tuple[pa.Table, Ints | None]:
    """The audited events, and which rows they are unless they are just all."""
    is_pair = actions == _SEND_AND_RECV
    chosen = None
    if is_pair.any() or not is_audited.all():
        chosen = np.repeat(np.arange(len(actions)), is_audited * (1 + is_pair))
        events = {name: values.take(arrays.from_numpy(chosen)) for name, values in events.items()}
        actions = actions[chosen]
        if is_pair.any():
            is_receive = np.diff(chosen, prepend=-1) == 0
            actions = np.where(is_receive, RECV, np.where(is_pair[chosen], SEND, actions)).astype(np.int8)
            sender, receiver = events["participant"], events["peer"]
            events["participant"] = arrays.either(is_receive, receiver, sender)
            events["peer"] = arrays.either(is_receive, sender, receiver)
        events |= {name: arrays.compacted(events[name]) for name in ("participant", "peer", "label")}
    events["action"] = arrays.from_numpy(actions)
    schema = pa.schema([field for field in EVENT_SCHEMA if field.name in events])
    return pa.Table.from_arrays([events[name] for name in schema.names], schema=schema), chosen
