"""The exit status of every command."""

from enum import IntEnum


class Status(IntEnum):
    CONFORMING = 0
    VIOLATION = 1
    COULD_NOT_AUDIT = 2
    INCOMPLETE = 3
