"""Zip and tar archives are not read as logs. A look inside shows whether that loses anything."""

import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from auditor.logs.files import compression
from auditor.logs.files.discovery import LogFile

_MOST_MEMBERS = 100
_HEAD_BYTES = 2**16
# zipfile raises RuntimeError for a password, or for a method that it lacks.
_ERRORS = (zipfile.BadZipFile, tarfile.TarError, RuntimeError, ValueError, *compression.ERRORS)


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def is_tar(head: bytes) -> bool:
    return b"\0ustar" in head[:262]


def heads_of_members(file: LogFile, head: bytes) -> Iterator[bytes]:
    """The start of each of the first members, unless it has been unpacked in the archive's folder."""
    with suppress(*_ERRORS):
        for name, start in islice((_zipped if is_zip(head) else _tarred)(file), _MOST_MEMBERS):
            if not _is_unpacked(file, name):
                yield start


def _is_unpacked(file: LogFile, name: str) -> bool:
    """With or without its folders, and perhaps in a folder named after the archive."""
    parts, folder = name.strip("/").split("/"), file.path.parent
    places = (folder, folder / file.path.name.partition(".")[0])
    return any(place.joinpath(*parts[start:]).is_file() for place in places for start in range(len(parts)))


def _zipped(file: LogFile) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(file.path) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                yield member.filename, stream.read(_HEAD_BYTES)


def _tarred(file: LogFile) -> Iterator[tuple[str, bytes]]:
    with tarfile.open(file.path) as archive:
        for member in archive:
            if member.isfile() and (stream := archive.extractfile(member)):
                yield member.name, stream.read(_HEAD_BYTES)
