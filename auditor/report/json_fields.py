"""What the JSON documents of all commands have in common."""

from typing import Any

from auditor.errors import Position

SCHEMA = 1


def place(position: Position | None) -> dict[str, Any]:
    return {"file": position and position.file, "line": position and position.line}
