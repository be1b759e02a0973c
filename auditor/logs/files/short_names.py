"""Short names that tell logs apart."""

from collections import Counter
from pathlib import PurePosixPath


def shortest_names(paths: set[str]) -> dict[str, str]:
    """Each file's name with no extension, and with as many folders as it takes to be unique."""
    names: dict[str, str] = {}
    left = {path: PurePosixPath(path) for path in paths}
    for folders in range(max((len(it.parts) for it in left.values()), default=0)):
        tried = {path: "/".join([*it.parts[-1 - folders : -1], it.stem]) for path, it in left.items()}
        counts = Counter(tried.values())
        names |= {path: name for path, name in tried.items() if counts[name] == 1}
        left = {path: it for path, it in left.items() if path not in names}
    return names | {path: path for path in left}
