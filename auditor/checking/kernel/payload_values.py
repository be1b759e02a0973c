"""The value in each slot of each distinct payload, worked out a column at a time.

Only `replay.semantics.payloads` knows the typing rules. Values are sorted by how they are written, and it
is asked about one of each form. What a form leaves open is asked one by one or, if there is much of it,
stays unknown: most payloads are only compared with an identical copy, which needs no values.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from auditor import arrays
from auditor.arrays import Ints, Mask, either, factorize, from_numpy, matching, present, texts, to_mask
from auditor.checking.kernel.layout import EXACT, NONE, VALUE, Fit, ValueType
from auditor.logs.formats.json_records import is_json
from auditor.logs.formats.json_text import members
from auditor.replay.semantics import payloads
from auditor.replay.semantics.payloads import Payload, Scalar, Slot, Type
from auditor.sessions.rows import Rows

MOST_ASKED_ONE_BY_ONE = 20_000
_KEYWORDS = texts(["null", "-0", *payloads.TRUTHS])
_PLAIN_SCALAR = r'^(?:"[^"\\]*"|-?(?:0|[1-9][0-9]{0,29})(?:\.[0-9]+)?)$'


def payload_values(
    rows: Rows, slots_by_label: Mapping[str, Sequence[Slot]], literals: Sequence[str]
) -> tuple[Ints | None, NDArray[Any], Ints]:
    """Each row's first value, all the values, and the length of each text, `literals` first."""
    first_value, values = None, np.zeros(0, VALUE)
    words, places = [texts(literals)], [np.zeros(0, np.int64)]
    if rows.payload is not None and len(rows.payload_texts):
        first_value = np.full(len(rows), NONE, np.int32)
        typed = np.zeros(len(rows), np.bool_) if rows.typed is None else rows.typed
        slots_of_key = [tuple(slots_by_label.get(key.label or "", ())) for key in rows.keys]
        for slots in dict.fromkeys(filter(None, slots_of_key)):
            chosen = np.array([it == slots for it in slots_of_key])[rows.key] & (rows.payload != NONE)
            codes, distinct = factorize(2 * rows.payload[chosen].astype(np.int64) + typed[chosen])
            starts = len(values) + len(slots) * np.arange(len(distinct))
            first_value[chosen] = starts[codes]
            values.resize(len(values) + len(slots) * len(distinct), refcheck=False)
            written, is_typed = rows.payload_texts.take(from_numpy(distinct // 2)), distinct % 2 == 1
            for offset, column in enumerate(_columns(slots, written, is_typed)):
                values[starts + offset], with_text, text = column
                places.append(starts[with_text] + offset)
                words.append(text)
    dictionary, textual = pa.concat_arrays(words).dictionary_encode(), np.concatenate(places)
    _fill(values, textual, ValueType.TEXT, arrays.to_numpy(dictionary.indices)[len(literals) :])
    return first_value, values, arrays.to_numpy(pc.utf8_length(dictionary.dictionary))


def _columns(slots: Sequence[Slot], written: pa.Array, typed: Mask) -> Iterator[tuple[Any, Ints, pa.Array]]:
    """For each slot: its value in each payload, which of those are text, and their texts."""
    is_object, is_list = (to_mask(pc.starts_with(written, bracket)) for bracket in "{[")
    is_container = is_object | is_list
    whole = arrays.only_where(~is_container, written).fill_null(arrays.text("{"))
    regular = ~is_container & (~typed | matching(whole, _PLAIN_SCALAR))
    unsure = ~regular & (~is_container | any(it.name or it.among > 1 for it in slots))
    # An escape can hide a key's name, a digit or a keyword, and Python refuses very long numbers.
    escape = r"\\u00[2-7]" if all((it.name or "").isascii() for it in slots) else r"\\u"
    regular[unsure] = is_json(others := arrays.kept(written, unsure)) & ~matching(
        others, escape + "|[0-9]{999}"
    )
    named = members(written, regular & is_object, {it.name for it in slots if it.name})
    listed = members(written, regular & is_list, {str(n) for it in slots for n in range(it.among + 1)})
    for slot in slots:
        item = named[slot.name] if slot.name else pa.nulls(len(written), pa.string())
        if slot.among > 1 and slot.place is not None:
            has_all = present(listed[str(slot.among - 1)]) & ~present(listed[str(slot.among)])
            item = either(has_all, listed[str(slot.place)], item)
        found = present(item)
        form, text, number, is_verbatim = _lexed(either(found, item, whole), typed | found | is_container)
        forms, _ = factorize(np.where(regular, _packed(form, typed, found, is_object, is_list), NONE))
        column = _asked(slot, written, typed, np.flatnonzero(arrays.first_appearances(forms)))[0][forms]
        _fill(column, slice(None), ValueType.NUMBER, number)
        is_text = (column["compared_type"] == ValueType.TEXT) | (column["operand_type"] == ValueType.TEXT)
        for field in ("compared_type", "operand_type"):
            column[field][~regular | (~is_verbatim & (column[field] == ValueType.TEXT))] = ValueType.UNKNOWN
        column["fit"][~regular] = Fit.YES if slot.type == Type.UNCHECKED else Fit.UNKNOWN
        is_text &= regular & is_verbatim
        unknown = np.flatnonzero((column["compared_type"] == ValueType.UNKNOWN) & ~is_text)
        unknown = unknown if len(unknown) <= MOST_ASKED_ONE_BY_ONE else unknown[:0]
        column[unknown], answered = _asked(slot, written, typed, unknown)
        text = pa.concat_arrays([arrays.kept(text, is_text), answered])
        yield column, np.append(np.flatnonzero(is_text), unknown), text


def _lexed(items: pa.Array, as_json: Mask) -> tuple[Ints, pa.Array, NDArray[np.float64], Mask]:
    """Each item's form, its text without quotes, its number, and whether that text needs no rewriting."""
    quoted, text = as_json & to_mask(pc.starts_with(items, '"')), items
    if quoted.any():
        text = either(quoted, pc.utf8_slice_codeunits(items, 1, -1), items)
    numeric, number = matching(text, f"^(?:{payloads.NUMBER.pattern})$"), np.zeros(len(text))
    if numeric.any():
        parsed = arrays.kept(text, numeric).cast(pa.float64())
        number[numeric] = np.frombuffer(parsed.buffers()[1], np.float64, len(parsed))
    keyword = arrays.to_numpy(pc.index_in(pc.ascii_lower(text), _KEYWORDS), NONE) + 1
    size = number == np.floor(number), np.abs(number) < EXACT, np.isfinite(number)
    rewritten = as_json & matching(items, r'^(?:[{[]|-0|-?[0-9]+[.eE]|"[^\\]*\\)')
    return _packed(keyword, quoted, numeric, rewritten, *size), text, number, ~rewritten


def _packed(codes: Ints, *flags: Mask) -> Ints:
    for flag in flags:
        codes = 2 * codes + flag
    return codes


def _fill(values: NDArray[Any], places: Ints | slice, value_type: ValueType, contents: NDArray[Any]) -> None:
    """Of the values at `places`, those of this type get their contents."""
    for field in ("compared", "operand"):
        has_type = values[f"{field}_type"][places] == value_type
        values[field][places] = np.where(has_type, contents, values[field][places])


def _asked(slot: Slot, written: pa.Array, typed: Mask, rows: Ints) -> tuple[NDArray[Any], pa.Array]:
    """What `payloads` says of these rows: their values, and their texts."""
    answers, words = [], []
    for payload in map(Payload, written.take(from_numpy(rows)).to_pylist(), typed[rows].tolist()):
        value = payloads.value_at(slot, payload)
        compared_type, compared = encoded(value and payloads.comparable(value, slot.type))
        operand_type, operand = encoded(payloads.operand(value, slot.type))
        fit = Fit.YES if value is None or slot.type in value.fits else Fit.NO
        answers.append((compared, operand, fit, compared_type, operand_type))
        words.append(value.text if value else "")
    return np.array(answers, VALUE), texts(words)


def encoded(value: Scalar | None) -> tuple[ValueType, float]:
    """A text's number is left to the caller."""
    match value:
        case None:
            return ValueType.ABSENT, 0
        case bool():
            return ValueType.TRUTH, value
        case str():
            # Half a surrogate pair cannot stand in an Arrow string.
            return ValueType.UNKNOWN if re.search("[\ud800-\udfff]", value) else ValueType.TEXT, 0
    return (ValueType.NUMBER, value) if abs(value) < EXACT else (ValueType.UNKNOWN, 0)
