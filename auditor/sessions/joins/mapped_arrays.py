"""Arrays with an item for each value of a key, in files, since there may be more than memory holds."""

import mmap
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_STEP = 2**18


class MappedArrays:
    def __init__(self, folder: Path, room: int) -> None:
        self._folder, self._room = folder, room
        self._maps: list[mmap.mmap] = []

    def of(self, parts: Iterable[Any], kind: DTypeLike) -> NDArray[Any]:
        """The bytes of `parts`, one after another."""
        with tempfile.TemporaryFile(dir=self._folder) as file:
            file.writelines(parts)
            if not file.tell():
                return np.empty(0, kind)
            file.flush()
            self._maps.append(mmap.mmap(file.fileno(), 0))
        return np.frombuffer(self._maps[-1], kind)

    def full(self, count: int, value: int, kind: DTypeLike) -> NDArray[Any]:
        # Written out, so that a full disk is an error now and not a signal later.
        return self.of((np.full(it.stop - it.start, value, kind) for it in self.steps(count)), kind)

    def steps(self, count: int) -> Iterator[slice]:
        """For going through a whole array in little memory."""
        for start in range(0, count, _STEP):
            yield slice(start, min(start + _STEP, count))
            self.release()

    def release(self) -> None:
        """If the arrays exceed their room, leaves to the files what has been touched so far."""
        if sum(map(len, self._maps)) > self._room and hasattr(mmap, "MADV_DONTNEED"):
            for mapped in self._maps:
                mapped.madvise(mmap.MADV_DONTNEED)
