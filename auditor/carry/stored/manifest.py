"""A state as the JSON that the carry file stores.

The keys are spelt out, so that renaming a field cannot change the format. A key keeps its name and its
meaning for ever. To store more, add a key here, and give files of version 1 a value for it in `_upgraded`.
"""

from typing import Any

from auditor.carry.stored.state import KnownFile, LogActivity, State, StoredFile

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
    "times_lack": "times_lack",
    "slack": "slack",
}
_KNOWN_FILE = {
    "stream": "stream",
    "head_bytes": "head_bytes",
    "head_sha256": "head_sha256",
    "timed": "timed",
    "last_event": "last_event",
    "last_damage": "last_damage",
    "name": "name",
    "size": "size",
    "crc32": "crc32",
    "line_feeds": "line_feeds",
    "span": "span",
    "events_checksum": "events_checksum",
    "first_lines": "first_lines",
    "last_lines": "last_lines",
    "waiting_line": "waiting_line",
    "waiting_bytes": "waiting_bytes",
    "waiting_crc32": "waiting_crc32",
    "lines_above_waiting": "lines_above_waiting",
}
_LOG = {"stream": "stream", "roles": "roles", "silent_runs": "silent_runs", "silent_for": "silent_for"}
_CLOCKS = {"clock": None, "clock_without_year": "year", "clock_without_date": "date"}

_HEAD_BYTES_OF_VERSION_1 = 2**20


def state_to_json(state: State) -> Json:
    return {
        **{key: state.clocks.get(kind) for key, kind in _CLOCKS.items()},
        "sources": [_stored(it, _SOURCE) for it in state.sources],
        "last_files": [_stored(it, _KNOWN_FILE) for it in state.last_files],
        "older_files": [_stored(it, _KNOWN_FILE) for it in state.older_files],
        "logs": [_stored(it, _LOG) for it in state.logs],
        "idle_runs": state.idle_runs,
        "carry_for": state.carry_for,
    }


def state_from_json(data: Json, version: int) -> State:
    """Raises KeyError or TypeError if it is no state of that version."""
    if version == 1:
        data = _upgraded(data)
    return State(
        clocks={kind: data[key] for key, kind in _CLOCKS.items() if data[key] is not None},
        sources=[StoredFile(**_fields({"slack": 0} | it, _SOURCE)) for it in data["sources"]],
        last_files=[_known_file(it) for it in data["last_files"]],
        older_files=[_known_file(it) for it in data["older_files"]],
        logs=[LogActivity(**_fields(it, _LOG)) for it in data["logs"]],
        idle_runs=data["idle_runs"],
        carry_for=data["carry_for"],
    )


def _known_file(data: Json) -> KnownFile:
    hashable = {key: tuple(it) if isinstance(it, list) else it for key, it in data.items()}
    return KnownFile(**_fields(hashable, _KNOWN_FILE))


def _upgraded(state: Json) -> Json:
    """A state of version 1, with the keys that version 2 added."""
    return state | {
        "clock_without_year": None,
        "clock_without_date": None,
        "sources": [_upgraded_source(it) for it in state["sources"]],
        "last_files": [_upgraded_file(it) for it in state["last_files"]],
        "older_files": [_upgraded_file(it) for it in state["older_files"]],
        "logs": [],
        "idle_runs": 0,
        "carry_for": None,
    }


def _upgraded_source(source: Json) -> Json:
    return source | {
        "order": "newest first" if source["newest_first"] else "oldest first",
        "unbounded_lines": [],
        "times_lack": None,
    }


def _upgraded_file(file: Json) -> Json:
    return file | {
        "name": file["stream"],
        "size": file["head_bytes"] if file["head_bytes"] < _HEAD_BYTES_OF_VERSION_1 else None,
        "crc32": 0,
        "line_feeds": 0,
        "span": None,
        "events_checksum": 0,
        "first_lines": [],
        "last_lines": [],
        "waiting_line": 0,
        "waiting_bytes": 0,
        "waiting_crc32": 0,
        "lines_above_waiting": 0,
    }


def _stored(value: object, keys: dict[str, str]) -> Json:
    return {key: getattr(value, field) for key, field in keys.items()}


def _fields(data: Json, keys: dict[str, str]) -> Json:
    return {field: data[key] for key, field in keys.items()}
