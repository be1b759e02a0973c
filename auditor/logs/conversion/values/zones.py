"""The abbreviations of a time zone, such as CET and CEST for Europe/Paris."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Ints, Mask

_HOUR = 3600 * 10**9
_EPOCH = datetime(1970, 1, 1)
# Some programs write CET all year, so a name is also looked for in the other seasons.
_DAYS_AWAY = (0, -1, 1, -90, 90, -180, 180, -270, 270)
_ABBREVIATION = re.compile(r"[A-Z]{1,4}T|MS[KD]|WIB|WITA")


def offsets(zone: str | None, names: pa.Array, local: Ints) -> tuple[Ints, Mask]:
    """The nanoseconds east of UTC that each name means at its local time, and whether the zone has it."""
    names = pc.ascii_upper(names).dictionary_encode()
    words = names.dictionary.to_pylist()
    codes, distinct = arrays.factorize(local // _HOUR * len(words) + arrays.to_numpy(names.indices))
    pairs = (divmod(key, len(words)) for key in distinct.tolist())
    found = [_names_around(zone, hour).get(words[word]) for hour, word in pairs]
    is_known = np.array([it is not None for it in found])
    return np.array([it or 0 for it in found], np.int64)[codes], is_known[codes]


def complaint(zone: str | None, name: str, local: int) -> tuple[str, str] | None:
    """The problem with a name that the zone lacks, and its fix. None if it is more likely a torn word."""
    if not _ABBREVIATION.fullmatch(name):
        return None
    if own := sorted(_names_around(zone, local // _HOUR)):
        problem = f"is in {name}, but the timezone {zone} has only {' and '.join(own)}"
    else:
        problem = f"is in {name}, and an abbreviation alone does not identify a zone"
    return problem, 'in the [[source]] of a mapping, name the right place, as in timezone = "Europe/Paris"'


def _names_around(zone: str | None, hour: int) -> dict[str, int]:
    """With the offset that each has nearest to that hour. It changes when a country changes its time."""
    names: dict[str, int] = {}
    rules = _rules(zone)
    for days in _DAYS_AWAY if rules else ():
        for fold in (0, 1):
            moment = (_EPOCH + timedelta(days, hours=hour)).replace(tzinfo=rules, fold=fold)
            seconds = (moment.utcoffset() or timedelta()).total_seconds()
            names.setdefault((moment.tzname() or "").upper(), int(seconds) * 10**9)
    return names


@cache
def _rules(zone: str | None) -> ZoneInfo | None:
    with suppress(ZoneInfoNotFoundError, ValueError):  # An offset, such as +05:30, has no names.
        return ZoneInfo(zone) if zone else None
    return None
