"""What `network.payloads` would say about each distinct payload, worked out a column at a time.

Plain scalars and flat objects are read with Arrow. The rest are put to `network.payloads` one by one, or,
if there are many, left unknown: most are only compared with an identical copy, which needs no facts.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from auditor.arrays import (
    Ints,
    Mask,
    either,
    factorize,
    from_numpy,
    matching,
    present,
    texts,
    to_mask,
    to_numpy,
)
from auditor.checking.kernel.layout import FACT, NONE, Fit, Sort
from auditor.replay.semantics.payloads import Payload, Scalar, Slot, Type, comparable, operand, value_at
from auditor.sessions.rows import Rows

EXACT = 2.0**53
"""Whole numbers below this are the same as floats."""
MOST_READ_ONE_BY_ONE = 20_000

_JSON_NUMBER = r"-?(?:0|[1-9][0-9]{0,29})(?:\.[0-9]{1,30})?"
_OTHER_NUMBER = r"^[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?$"
_JSON_SCALAR = rf'(?:"[^"\\]*"|{_JSON_NUMBER}|true|false|null)'
_MEMBER = rf' ?"[^"\\]*": ?{_JSON_SCALAR}'


class PayloadFacts(NamedTuple):
    first_fact: Ints | None
    """For each row. Rows with one label and one payload share their facts."""
    facts: NDArray[Any]
    text_lengths: Ints


def payload_facts(
    rows: Rows, slots_by_label: Mapping[str, Sequence[Slot]], literals: Sequence[str]
) -> PayloadFacts:
    dictionary = _Texts(literals)
    if rows.payload is None or not len(rows.payload_texts):
        return PayloadFacts(None, np.zeros(0, FACT), dictionary.number(np.zeros(0, FACT)))
    forms = list(dict.fromkeys(tuple(slots) for slots in slots_by_label.values()))
    form_of_label = {label: forms.index(tuple(slots)) for label, slots in slots_by_label.items()}
    form_of_key = np.array([form_of_label.get(key.label or "", NONE) for key in rows.keys], np.int32)
    used = np.flatnonzero(rows.payload != NONE)
    used = used[form_of_key[rows.key[used]] != NONE]

    # A payload's facts follow from its text, whether that is JSON, and its form: the slots of its label.
    shape = len(rows.payload_texts), 2, max(len(forms), 1)
    is_json = np.zeros(len(used), np.bool_) if rows.typed is None else rows.typed[used]
    codes, distinct = factorize(
        np.ravel_multi_index((rows.payload[used], is_json, form_of_key[rows.key[used]]), shape)
    )
    text_of_code, typed_of_code, form_of_code = np.unravel_index(distinct, shape)

    widths = np.array([len(form) for form in forms], np.int32)[form_of_code]
    starts = (np.cumsum(widths) - widths).astype(np.int32)
    facts = np.zeros(widths.sum(), FACT)
    for number, form in enumerate(forms):
        if len(chosen := np.flatnonzero(form_of_code == number)):
            payloads, typed = (
                rows.payload_texts.take(from_numpy(text_of_code[chosen])),
                typed_of_code[chosen] == 1,
            )
            for offset, slot in enumerate(form):
                _fill(facts, starts[chosen] + offset, slot, payloads, typed, dictionary)
    first_fact = np.full(len(rows), NONE, np.int32)
    first_fact[used] = starts[codes]
    return PayloadFacts(first_fact, facts, dictionary.number(facts))


class _Texts:
    """Collects the facts whose value is text, to number all the texts at once."""

    def __init__(self, literals: Sequence[str]) -> None:
        self._texts, self._places = [texts(literals)], [np.zeros(0, np.int64)]

    def add(self, places: Ints, values: pa.Array) -> None:
        self._places.append(places)
        self._texts.append(values)

    def number(self, facts: NDArray[Any]) -> Ints:
        """Gives the length of each distinct text."""
        encoded = pc.dictionary_encode(pa.concat_arrays(self._texts))
        places, numbers = np.concatenate(self._places), to_numpy(encoded.indices)[len(self._texts[0]) :]
        for field in ("compared", "operand"):
            textual = facts[f"{field}_sort"][places] == Sort.TEXT
            facts[field][places[textual]] = numbers[textual]
        return to_numpy(pc.utf8_length(encoded.dictionary)).astype(np.int32)


@dataclass
class _Items:
    """The value in one slot of each payload."""

    written: pa.Array
    json: Mask
    """It is written as JSON."""
    absent: Mask
    unusual: Mask


def _items(slot: Slot, payloads: pa.Array, typed: Mask) -> _Items:
    container = to_mask(pc.starts_with(payloads, "{")) | to_mask(pc.starts_with(payloads, "["))
    takes_whole = slot.among == 1 or slot.place is None
    items = _Items(payloads, typed, np.zeros(len(typed), np.bool_), container | (not takes_whole))
    if container.any() and (slot.name or slot.place is None):
        flat = matching(payloads, rf"^\{{{_MEMBER}(?:,{_MEMBER})*\}}$")
        found = np.zeros(len(typed), np.bool_)
        if slot.name:
            last_member = rf'^\{{(?:{_MEMBER},)* ?"{re.escape(slot.name)}": ?(?P<value>{_JSON_SCALAR})[,}}]'
            members = pc.extract_regex(payloads, last_member)
            found = flat & present(members)
            items.written, items.json = either(found, members.field(0), payloads), typed | found
        items.absent = flat & ~found & (slot.among > 1 or slot.type != Type.UNCHECKED)
        items.unusual &= ~(found | items.absent)
    return items


class _Scalars(NamedTuple):
    """`payloads.Value`, as columns."""

    text: pa.Array
    fits: dict[Type, Mask]
    number: NDArray[np.float64]
    numeric: Mask
    true: Mask
    false: Mask
    reworded: Mask
    """A JSON number whose canonical text may be another."""
    absent: Mask
    unusual: Mask


def _scalars(items: _Items, typed: Mask) -> _Scalars:
    def is_one_of(column: pa.Array, *words: str) -> Mask:
        return to_mask(pc.is_in(column, texts(words)))

    words, quoted = items.written, items.json & matching(items.written, r'^"[^"\\]*"$')
    if quoted.any():
        words = either(quoted, pc.utf8_slice_codeunits(words, 1, -1), words)
    numeric, number = matching(words, f"^{_JSON_NUMBER}$"), np.zeros(len(words))
    if numeric.any():
        parsed = words.filter(from_numpy(numeric)).cast(pa.float64())
        number[numeric] = np.frombuffer(parsed.buffers()[1], np.float64, len(parsed))
    lower, bare = pc.ascii_lower(words), items.json & ~quoted
    true, false = is_one_of(lower, "true", "1"), is_one_of(lower, "false", "0")
    keyword, absent = (
        bare & is_one_of(words, "true", "false"),
        items.absent | (bare & is_one_of(words, "null")),
    )
    odd = ~numeric & ((bare & ~keyword) | matching(words, _OTHER_NUMBER))
    real = numeric & ~(typed & quoted)
    fits = {
        Type.UNCHECKED: np.ones(len(words), np.bool_),
        Type.STR: ~typed | quoted,
        Type.INT: real & (number == np.floor(number)),
        Type.REAL: real,
        Type.BOOL: (true | false) & (~typed | keyword),
    }
    reworded = bare & numeric & (to_mask(pc.match_substring(words, ".")) | is_one_of(words, "-0"))
    return _Scalars(
        words, fits, number, numeric, true, false, reworded, absent, (items.unusual | odd) & ~absent
    )


def _sorts(values: _Scalars, declared: Type) -> tuple[Ints, Ints]:
    """Those of `payloads.comparable` and `payloads.operand`."""
    as_number = np.where(np.abs(values.number) < EXACT, Sort.NUMBER, Sort.UNKNOWN)
    compared = as_text = np.where(values.reworded, Sort.UNKNOWN, Sort.TEXT)
    if declared == Type.UNCHECKED:
        not_a_number = np.where(values.fits[Type.BOOL], Sort.TRUTH, as_text)
        return compared, np.where(values.fits[Type.REAL], as_number, not_a_number)
    if declared == Type.BOOL:
        compared = np.where(values.true | values.false, Sort.TRUTH, as_text)
    elif declared != Type.STR:
        compared = np.where(values.numeric, as_number, as_text)
    return compared, np.where(values.fits[declared], compared, Sort.ABSENT)


def _fill(
    facts: NDArray[Any], places: Ints, slot: Slot, payloads: pa.Array, typed: Mask, dictionary: _Texts
) -> None:
    values = _scalars(_items(slot, payloads, typed), typed)
    absent, unusual = values.absent, values.unusual
    unsure = Fit.YES if slot.type == Type.UNCHECKED else Fit.UNKNOWN
    facts["fit"][places] = np.where(
        unusual, unsure, np.where(values.fits[slot.type] | absent, Fit.YES, Fit.NO)
    )
    textual = np.zeros(len(places), np.bool_)
    for field, usual in zip(("compared", "operand"), _sorts(values, slot.type), strict=True):
        sort = facts[f"{field}_sort"][places] = np.where(
            absent, Sort.ABSENT, np.where(unusual, Sort.UNKNOWN, usual)
        )
        facts[field][places] = np.where(sort == Sort.TRUTH, values.true, values.number)
        textual |= sort == Sort.TEXT
    dictionary.add(places[textual], values.text.filter(from_numpy(textual)))
    if 0 < unusual.sum() <= MOST_READ_ONE_BY_ONE:
        left = map(Payload, payloads.filter(from_numpy(unusual)).to_pylist(), typed[unusual].tolist())
        words = [_fill_one(facts[place], slot, it) for place, it in zip(places[unusual], left, strict=True)]
        dictionary.add(places[unusual], texts(words))


def _fill_one(fact: Any, slot: Slot, payload: Payload) -> str:
    value = value_at(slot, payload)
    fact["fit"] = Fit.YES if value is None or slot.type in value.fits else Fit.NO
    fact["compared_sort"], fact["compared"] = _sorted(value and comparable(value, slot.type))
    fact["operand_sort"], fact["operand"] = _sorted(operand(value, slot.type))
    return value.text if value else ""


def _sorted(value: Scalar | None) -> tuple[Sort, float]:
    match value:
        case None:
            return Sort.ABSENT, 0
        case bool():
            return Sort.TRUTH, value
        case str():
            # Half a surrogate pair cannot stand in an Arrow string.
            return Sort.UNKNOWN if re.search("[\ud800-\udfff]", value) else Sort.TEXT, 0
    return (Sort.NUMBER, value) if abs(value) < EXACT else (Sort.UNKNOWN, 0)
