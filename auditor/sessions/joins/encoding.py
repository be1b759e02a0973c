"""Encodes events for an audit, and keeps beside the rows what joins them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from auditor.arrays import as_numpy, from_numpy, table_of, whole
from auditor.logs.events import OPENS, SCOPE, USE, Use, key_columns
from auditor.sessions.encoding import Encoded, Selection, encode
from auditor.sessions.rows import place_of


def encode_with_keys(events: pa.Table, file: int, selection: Selection) -> Encoded:
    """There is a row for each of `events`: one that the selection does not want may still join others."""
    use = as_numpy(events[USE]).copy() if USE in events.column_names else np.zeros(len(events), np.int8)
    ids = ["session", *key_columns(events.column_names), *({OPENS, SCOPE, "record"} & {*events.column_names})]
    kept, lines = np.flatnonzero(use == Use.EVENT), as_numpy(events["line"])
    proper = events.drop_columns([it for it in ids if it not in ("session", "record")])
    encoded = encode(proper if len(kept) == len(events) else proper.take(from_numpy(kept)), file, selection)
    if encoded.is_kept is not None:
        use[kept[~encoded.is_kept]] = Use.DROPPED
        kept = kept[encoded.is_kept]
    rows = encoded.rows.drop_columns(["session", "place"])
    if len(kept) < len(events):
        is_kept = use == Use.EVENT
        rows = rows.take(from_numpy(np.cumsum(is_kept) - 1, is_kept))
    columns = {name: whole(rows[name]) for name in rows.column_names}
    columns |= {name: whole(events[name]) for name in ids}
    columns |= {USE: from_numpy(use), "place": from_numpy(place_of(file, lines))}
    if "time" in events.column_names and events["time"].null_count < len(events):
        columns["time"] = whole(events["time"]).cast(pa.int64())
    summary = replace(encoded.summary, first_line=int(lines[0]), last_line=int(lines[-1]))
    return Encoded(table_of(columns), summary, encoded.dropped)
