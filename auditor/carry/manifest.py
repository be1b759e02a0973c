"""A state as the JSON that the carry file stores.

The keys are spelt out, so that renaming a field cannot change the format. A key keeps its name and its
meaning for ever. To store more, add a key here, and give files of version 1 a value for it in `_upgraded`.
"""

from typing import Any

from auditor.carry.state import KnownFile, State, StoredFile

VERSION = 2

Json = dict[str, Any]

# Each stored key, with the field that it fills.
_SOURCE = {
    "name": "name",
    "stream": "stream",
    "age": "age",
    "roles": "roles",
    "newest_first": "newest_first",
    "order": "order",
    "damaged_lines": "damaged_lines",
    "unbounded_lines": "unbounded_lines",
    "openings": "openings",
    "copied": "copied",
}
_KNOWN_FILE = {
    "stream": "stream",
    "head_bytes": "head_bytes",
    "head_sha256": "head_sha256",
    "timed": "timed",
    "last_event": "last_event",
    "last_damage": "last_damage",
}


def state_to_json(state: State) -> Json:
    return {
        "clock": state.clock,
        "sources": [_stored(it, _SOURCE) for it in state.sources],
        "last_files": [_stored(it, _KNOWN_FILE) for it in state.last_files],
        "older_files": [_stored(it, _KNOWN_FILE) for it in state.older_files],
    }


def state_from_json(data: Json, version: int) -> State:
    """Raises KeyError or TypeError if it is no state of that version."""
    if version == 1:
        data = _upgraded(data)
    return State(
        clock=data["clock"],
        sources=[StoredFile(**_fields(it, _SOURCE)) for it in data["sources"]],
        last_files=[KnownFile(**_fields(it, _KNOWN_FILE)) for it in data["last_files"]],
        older_files=[KnownFile(**_fields(it, _KNOWN_FILE)) for it in data["older_files"]],
    )


def _upgraded(state: Json) -> Json:
    """A state of version 1, with the keys that version 2 added."""
    return state | {"sources": [_upgraded_source(it) for it in state["sources"]]}


def _upgraded_source(source: Json) -> Json:
    return source | {
        "order": "newest first" if source["newest_first"] else "oldest first",
        "unbounded_lines": [],
    }


def _stored(value: object, keys: dict[str, str]) -> Json:
    return {key: getattr(value, field) for key, field in keys.items()}


def _fields(data: Json, keys: dict[str, str]) -> Json:
    return {field: data[key] for key, field in keys.items()}
