"""A date in one column, and the time of day in another."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.logs.conversion.values.numerals import whole_numbers
from auditor.logs.mapping.time_formats import EPOCH_UNITS, has_clock, has_date, pattern_of

_CLOCK = r"^\d\d?:\d\d"
_DAY_AND_YEAR = r"\d{4}[-/.]\d\d?[-/.]\d|\d[-/.]\d\d?[-/.]\d{4}"
# A spreadsheet or a DataFrame writes a date with midnight after it.
_ITS_OWN_CLOCK = r"(?:T|,?\s+)\d\d?:\d\d.*$"
_COMPACT_DATE = r"^((?:19|20)\d\d)(\d\d)(\d\d)$"
# pandas writes a date to JSON in milliseconds, and a spreadsheet's unformatted date is a number of days.
_COUNTED_DATES = ((r"^\d{12,13}$", "1970-01-01", 86_400_000), (r"^[3-6]\d{4}(?:\.0+)?$", "1899-12-30", 1))


def with_dates(times: pa.Array, dates: pa.Array, time_format: str | None) -> pa.Array:
    """Each time of day with its date before it. An empty date makes it unreadable, and a null leaves it."""
    if time_format in EPOCH_UNITS or pa.types.is_timestamp(times.type):
        return times
    times, dates = (pc.utf8_trim_whitespace(arrays.plain(it)) for it in (times, dates))
    days = arrays.per_name(dates.dictionary_encode(), lambda it: _days(it, time_format))
    if time_format and has_clock(time_format):
        is_clock = arrays.matching(times, r"^\d")
        fits = arrays.matching(times, pattern_of(time_format))
        # A format for the time of day alone says nothing of how to read a date such as 01/02/2024.
        is_clock &= ~fits if has_date(time_format) else arrays.matching(dates, r"^(?:\d{4}\D|$)")
    else:
        is_compact = arrays.matching(dates, _COMPACT_DATE) & arrays.matching(times, r"^\d{1,6}$")
        if is_compact.any():
            padded = pc.ascii_lpad(times, 6, "0")
            spelt = pc.replace_substring_regex(padded, r"(\d\d)(\d\d)(\d\d)", r"\1:\2:\3")
            times = arrays.either(is_compact, spelt, times)
        is_clock = arrays.matching(times, _CLOCK) & ~arrays.matching(times, _DAY_AND_YEAR)
    return arrays.either(is_clock & arrays.present(dates), arrays.joined(days, " ", times), times)


def _days(dates: pa.Array, time_format: str | None) -> pa.Array:
    dates = pc.replace_substring_regex(dates, _ITS_OWN_CLOCK, "")
    if not time_format:
        dates = pc.replace_substring_regex(dates, _COMPACT_DATE, r"\1-\2-\3")
    for pattern, first_day, units_a_day in _COUNTED_DATES:
        if (is_count := arrays.matching(dates, pattern)).any():
            counts = arrays.to_numpy(whole_numbers(arrays.only_where(is_count, dates)))
            days = (np.datetime64(first_day) + counts // units_a_day).astype(np.int32)
            dates = pc.coalesce(arrays.plain(arrays.from_numpy(days, is_count).view(pa.date32())), dates)
    return pc.replace_substring_regex(dates, "^$", "(no date)")
