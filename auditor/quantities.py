"""Sizes and durations as users write them."""

import re
from collections.abc import Mapping
from fractions import Fraction

from auditor.errors import AuditorError

_BYTES = {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", 1)
    for suffix, base in (("", 1000), ("b", 1000), ("i", 1024), ("ib", 1024))
}
NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6} | {
    unit: seconds * 10**9 for unit, seconds in {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}.items()
}
_TERM = re.compile(r"\s*([0-9]{1,20}(?:\.[0-9]{1,20})?)\s*([a-z]*)\s*")


def size_in_bytes(text: str) -> int:
    if (size := _amount(text, _BYTES | {"": 1, "b": 1})) is None:
        raise AuditorError(f"{text!r} is not a size", fix="write one like 500MB, 2GB or 1.5GiB")
    return int(size)


def duration_in_nanoseconds(text: str) -> int:
    if (duration := 0 if text == "0" else _amount(text.replace("µ", "u"), NANOSECONDS)) is None:
        raise AuditorError(f"{text!r} is not a duration", fix="write one like 90s, 15m, 1h30m or 2d")
    return int(duration)


def _amount(text: str, units: Mapping[str, int]) -> Fraction | None:
    terms = _TERM.findall(text.lower())
    if not terms or _TERM.sub("", text.lower()) or any(unit not in units for _, unit in terms):
        return None
    return sum((Fraction(number) * units[unit] for number, unit in terms), Fraction())


def duration_text(nanoseconds: int) -> str:
    """With three digits or more, in a unit that a protocol could use."""
    unit = next((it for it in ("s", "ms", "us") if abs(nanoseconds) >= NANOSECONDS[it]), "ns")
    return f"{nanoseconds / NANOSECONDS[unit]:.3f}".rstrip("0").rstrip(".") + unit
