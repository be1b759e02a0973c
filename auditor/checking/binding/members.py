"""The members that each session names, for the families that the protocol leaves open."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from auditor.arrays import Ints, factorize, spans
from auditor.protocol.extended import Members
from auditor.role_names import EACH_MEMBER, family_of
from auditor.sessions.rows import EventKey, Rows


class NamedMembers(NamedTuple):
    """Of one family. Each session has a range of `members`, in the order in which its rows name them."""

    names: list[str]
    members: Ints
    """As places in `names`."""
    starts: Ints
    counts: Ints
    as_role: Ints
    as_peer: Ints
    """For each row, the place within its session's range of the member that it names, or -1."""


def named_members(rows: Rows, family: str) -> NamedMembers:
    numbers: dict[str | None, int] = {}

    def number(name: str | None) -> int:
        return numbers.setdefault(name, len(numbers)) if family_of(name, [family]) else -1

    named = np.array([[number(key.role), number(key.peer)] for key in rows.keys], np.int32)[rows.key]
    row, side = np.nonzero(named >= 0)
    pair, pairs = factorize(rows.session[row].astype(np.int64) * len(numbers) + named[row, side])
    sessions, members = np.divmod(pairs, max(1, len(numbers)))
    by_session = np.argsort(sessions, kind="stable")
    counts = np.bincount(sessions, minlength=len(rows.session_ids))
    starts, places = np.cumsum(counts) - counts, np.empty(len(pairs), np.int32)
    places[by_session] = np.arange(len(pairs)) - starts[sessions[by_session]]
    named[row, side] = places[pair]
    return NamedMembers([*filter(None, numbers)], members[by_session], starts, counts, *named.T)


def is_for_each_member(key: EventKey, families: Sequence[str]) -> bool:
    is_receive = key.role.endswith(EACH_MEMBER) and key.role.removesuffix(EACH_MEMBER) in families
    return is_receive or (key.action == "send" and key.peer in families)


def with_each_member(rows: Rows, family: str) -> Rows:
    """A send to the family, or a receive by all of it, becomes a row for each member of its session.

    With no member the send stays as it is, and the receive goes.
    """
    is_for_all = np.array([is_for_each_member(key, [family]) for key in rows.keys])[rows.key]
    if not is_for_all.any():
        return rows
    named = named_members(rows, family)
    counts = np.where(is_for_all, named.counts[rows.session], 0)
    is_send = np.array([key.action == "send" for key in rows.keys])[rows.key]
    copies = np.where(counts > 0, counts, ~is_for_all | is_send)
    source, member = np.repeat(np.arange(len(rows)), copies), np.zeros(int(copies.sum()), np.int64)
    member[counts[source] > 0] = 1 + named.members[spans(named.starts[rows.session], counts)]
    codes, pairs = factorize(rows.key[source].astype(np.int64) * (len(named.names) + 1) + member)
    numbers: dict[EventKey, int] = {}
    renumbered = []
    for code, name in zip(*np.divmod(pairs, len(named.names) + 1), strict=True):
        key = rows.keys[code]
        if name:
            who = named.names[name - 1]
            key = key._replace(peer=who) if key.action == "send" else key._replace(role=who)
        renumbered.append(-1 if name and key.role == key.peer else numbers.setdefault(key, len(numbers)))
    key_column = np.array(renumbered, np.int32)[codes]
    return replace(rows.select(source[key_column >= 0]), keys=[*numbers], key=key_column[key_column >= 0])


def with_numbered_members(rows: Rows, families: Sequence[str]) -> tuple[Rows, Ints, list[Members]]:
    """Renames each session's members to `db[0]`, `db[1]` and so on, so that sessions of one size look alike.

    Also returns the distinct sets of members, and before them each session's place among those.
    """
    variant_of, variants = np.zeros(len(rows.session_ids), np.int32), [dict[str, tuple[str, ...]]()]
    for family in families:
        named = named_members(rows, family)
        width = int(named.counts.max(initial=0)) + 1
        names = [f"{family}[{number}]" for number in range(width - 1)]
        code, codes = factorize(
            (rows.key.astype(np.int64) * width + named.as_role + 1) * width + named.as_peer + 1
        )
        numbers: dict[EventKey, int] = {}
        renumbered = []
        for old, role, peer in zip(codes // width**2, codes // width % width, codes % width, strict=True):
            key = rows.keys[old]
            key = key._replace(
                role=names[role - 1] if role else key.role, peer=names[peer - 1] if peer else key.peer
            )
            renumbered.append(numbers.setdefault(key, len(numbers)))
        rows = replace(rows, keys=[*numbers], key=np.array(renumbered, np.int32)[code])
        variant_of, pairs = factorize(variant_of.astype(np.int64) * width + named.counts)
        variants = [variants[it // width] | {family: tuple(names[: it % width])} for it in pairs.tolist()]
    return rows, variant_of, [*variants]
