"""The names of a family's members."""

from collections.abc import Container

EACH_MEMBER = "[*]"
"""After a family's name, for a receive by each of its members."""


def family_of(name: str | None, families: Container[str]) -> str | None:
    """Which of these families `name` is written as a member of, as `db[eu]` is of `db`."""
    family, bracket, rest = (name or "").partition("[")
    is_member = rest.endswith("]") and bracket + rest not in ("[]", EACH_MEMBER)
    return family if is_member and family in families else None
