"""The text of a file that the user wrote, and positions in it."""

import codecs
import json
import re
from pathlib import Path

from lark import Token

from auditor.errors import AuditorError, Position
from auditor.protocol import limits


class SourceText:
    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        self._lines = self.text.split("\n")

    def at(self, token: Token) -> Position:
        return self.position(token.line or 1, token.column or 1)

    def at_offset(self, offset: int) -> Position:
        return self.position(self.text.count("\n", 0, offset) + 1, offset - self.text.rfind("\n", 0, offset))

    def position(self, line: int, column: int) -> Position:
        return Position(self.file, line, column, self._lines[line - 1])

    def unquoted(self, token: Token) -> str:
        """A name as it stands, or a quoted one with JSON's escapes undone."""
        if not token.startswith('"'):
            return str(token)
        try:
            text: str = json.loads(token, strict=False)
            text.encode()  # Half a surrogate pair could never be printed.
        except ValueError:
            raise AuditorError(
                "this string has a bad escape", self.at(token), r"write \\ for a backslash"
            ) from None
        return text


def read_source(path: Path, limit: limits.Limit = limits.FILE_BYTES) -> SourceText:
    """The fix of `limit` is also the advice for what is plainly the wrong file."""
    whole_file = Position(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(limit.most + 1)
    except OSError as error:
        raise AuditorError(
            f"cannot read this file: {(error.strerror or str(error)).lower()}",
            whole_file,
            limit.fix
            if isinstance(error, IsADirectoryError)
            else "check the path, and that it is a file that you may read",
        ) from None
    limit.check(len(data), whole_file)
    text = _decode(data)
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise AuditorError("this is a binary file, not text", whole_file, limit.fix)
    return SourceText(text, str(path))


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
