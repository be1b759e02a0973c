"""The lines that may be resends, found a column at a time. `replay.engine.session_index` has the rule."""

import numpy as np

from auditor.arrays import Ints, Mask, factorize, first_appearances
from auditor.sessions.grouping import Sessions


def repeats(sessions: Sessions, repeatable: frozenset[str]) -> Mask | None:
    """For each row."""
    rows = sessions.rows
    eligible = np.array(
        [key.label in repeatable and key.action in ("send", "recv") for key in rows.keys], np.bool_
    )
    if not eligible.any():
        return None
    chosen = sessions.order[eligible[rows.key][sessions.order]]
    alike, _ = factorize(rows.session[chosen].astype(np.int64) * len(rows.keys) + rows.key[chosen])
    again = ~first_appearances(alike)
    if rows.payload is not None:
        again &= _payload_is_no_news(alike, rows.payload[chosen], len(rows.payload_texts))
    flags = np.zeros(len(rows), np.bool_)
    flags[chosen] = again
    return flags


def _payload_is_no_news(alike: Ints, payloads: Ints, distinct_payloads: int) -> Mask:
    without, numbers = payloads < 0, np.arange(len(alike))
    first_without = np.full(len(alike), len(alike))
    np.minimum.at(first_without, alike[without], numbers[without])
    identical, _ = factorize(alike.astype(np.int64) * (distinct_payloads + 1) + payloads + 1)
    return (first_without[alike] <= numbers) | ~first_appearances(identical)
