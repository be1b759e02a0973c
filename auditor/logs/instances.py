"""Counts the events of each participant's instances, for whoever writes a mapping."""

from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa

from auditor import arrays


class InstanceCounts:
    def __init__(self) -> None:
        self.by_role: defaultdict[str, Counter[str | None]] = defaultdict(Counter)
        """None stands for the events that name no instance."""

    def add(self, events: pa.Table) -> None:
        roles, has_any = arrays.whole(events["participant"]), "instance" in events.column_names
        instances = arrays.whole(events["instance"]) if has_any else arrays.constant(None, len(events))
        role_names, names = roles.dictionary.to_pylist(), [None, *instances.dictionary.to_pylist()]
        codes = arrays.to_numpy(roles.indices).astype(np.int64) * len(names)
        pairs, counts = np.unique(codes + arrays.to_numpy(instances.indices, -1) + 1, return_counts=True)
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
            self.by_role[role_names[pair // len(names)]][names[pair % len(names)]] += count
