"""The labels that wait on each channel, while one steps through a session."""

from collections import defaultdict, deque
from itertools import islice

from auditor.explanation.model import BufferKind, Queue
from auditor.protocol.types import Channel

_LABELS_KEPT = 4


class Buffers:
    def __init__(self) -> None:
        self.filled: dict[tuple[str, Channel], Queue] = {}
        self._labels: defaultdict[tuple[str, Channel], deque[str]] = defaultdict(deque)

    def put(self, kind: BufferKind, channel: Channel, label: str) -> None:
        self._labels[kind, channel].append(label)
        self._refresh(kind, channel)

    def take(self, kind: BufferKind, channel: Channel, label: str) -> None:
        self._labels[kind, channel].remove(label)
        self._refresh(kind, channel)

    def _refresh(self, kind: BufferKind, channel: Channel) -> None:
        if labels := self._labels[kind, channel]:
            first = tuple(islice(labels, _LABELS_KEPT))
            self.filled[kind, channel] = Queue(kind, *channel, first, len(labels))
        else:
            del self.filled[kind, channel]
