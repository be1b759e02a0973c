"""Numbers, times and lists as a report says them."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

from auditor.errors import Position
from auditor.protocol.types import Protocol

_LONGEST_NAME = 80
_LONGEST_MESSAGE = 400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def counted(count: int, thing: str, things: str = "") -> str:
    return f"{count:,} {thing if count == 1 else things or thing + 's'}"


def share(part: int, whole: int) -> str:
    """Never rounded to none or to all."""
    percent = 100 * part / whole
    if 0 < percent < 0.1 or 99.9 < percent < 100:
        return "<0.1%" if percent < 1 else ">99.9%"
    return f"{percent:.1f}%".replace(".0%", "%") if percent < 10 or percent > 99 else f"{percent:.0f}%"


def listed(names: Iterable[str], most: int = 6, last: str = "and") -> str:
    items = list(names)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1:,} more"]
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def roles_listed(roles: Sequence[str], protocol: Protocol) -> str:
    """A whole family is one item."""
    shown = {role: role for role in roles}
    for members in protocol.families.values():
        if len(members) > 2 and all(member in shown for member in members):
            for member in members[1:]:
                del shown[member]
            shown[members[0]] += f" to {members[-1]}"
    return listed(shown.values(), 16)


def name(text: str, longest: int = _LONGEST_NAME) -> str:
    """A name from a log, which may be empty or endless."""
    return text[:longest] + "..." if len(text) > longest else text or '""'


def message(text: str) -> str:
    return name(text, _LONGEST_MESSAGE)


def file_and_line(position: Position) -> str:
    return f"{position.file}:{position.line}"


def iso_time(nanoseconds: int | None) -> str | None:
    if nanoseconds is None:
        return None
    seconds, fraction = divmod(nanoseconds, 10**9)
    return f"{_EPOCH + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S}.{fraction:09}Z"


def moment(nanoseconds: int) -> str:
    """To the second, in UTC."""
    return f"{_EPOCH + timedelta(seconds=nanoseconds // 10**9):%Y-%m-%d %H:%M:%S}"


def period(first: int, last: int) -> str:
    start, end = moment(first), moment(last)
    if start == end:
        return f"{start} UTC"
    return f"first {start}, last {end.removeprefix(start[:11])} UTC"
