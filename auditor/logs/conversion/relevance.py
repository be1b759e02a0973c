"""Judges by its names whether a record that is no whole event has to do with the protocol."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from auditor import arrays
from auditor.arrays import Mask
from auditor.logs.conversion.links import has_keys
from auditor.logs.conversion.rules import Columns
from auditor.logs.expected_names import ExpectedNames


def by_outsiders(events: Columns, expected: ExpectedNames) -> Mask:
    """The events that an audit would skip if they were whole, so that nothing else about them matters."""
    participant, peer, label = (events[name] for name in ("participant", "peer", "label"))
    if not expected.roles or expected.roles.issuperset(participant.dictionary.to_pylist()):
        return np.zeros(len(participant), bool)

    def may_be_role(name: str) -> bool:
        """A torn line may end in the beginning of one."""
        return expected.resembles_role(name) or any(it.startswith(name) for it in expected.roles)

    has_label = _among(label, expected.labels)
    is_related = _among(participant, expected.roles) | _among(peer, expected.roles)
    is_related |= has_label & ~arrays.present(peer)
    is_related |= _passing(participant, expected.spells_role) & _passing(peer, expected.spells_role)
    is_alike = _passing(participant, may_be_role) | _passing(peer, may_be_role)
    is_related |= is_alike & (has_label | ~arrays.present(label))
    return arrays.present(participant) & ~is_related


def unrelated_steps(labels: pa.Array, is_step: Mask, expected: ExpectedNames) -> Mask:
    """Programs log steps of their own. Those that the protocol lacks are never damaged lines."""
    return is_step & ~_among(labels, expected.steps) if is_step.any() else is_step


def like_messages(events: Columns, expected: ExpectedNames, has_peers: bool, has_labels: bool) -> Mask:
    """The records with everything that a message of the protocol has, whatever their action is.

    `has_labels` is whether the label's field holds nothing else, so that an unknown one is a wrong message.
    """
    ends = ("participant", "peer") if has_peers else ("participant",)
    label = events["label"]
    found = (
        arrays.present(arrays.not_empty(label))
        if has_peers and has_labels
        else _among(label, expected.labels)
    )
    found = found & (arrays.present(events["session"]) | has_keys(events, len(label)))
    for end in ends if found.any() else ():
        found &= _passing(events[end], expected.resembles_role)
    return found


def _among(names: pa.Array, known: frozenset[str]) -> Mask:
    return _passing(names, known.__contains__)


def _passing(names: pa.Array, test: Callable[[str], bool]) -> Mask:
    passes = np.array([it is not None and test(it) for it in names.dictionary.to_pylist()], bool)
    return arrays.spread(passes, names, False)
