"""TOML tables that know the line of each key, which `tomllib` does not keep."""

import re
import tomllib
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NoReturn

from auditor.errors import AuditorError, Position, suggestion
from auditor.logs.mapping import characters

Keys = tuple[str | int, ...]

_KEY = r"""(?:"(?:\\.|[^"\\])*+"|'[^']*+'|[\w. \t-])++"""
_HEADER = re.compile(rf"\s*(\[\[?)({_KEY})\]\]?\s*(?:#.*)?")
_ASSIGNMENT = re.compile(rf"({_KEY})=")
_TOKEN = re.compile(
    r"""#.*|'''[\s\S]*?'{3,5}|"{3}(?:\\[\s\S]|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*+"|'[^']*+'|[\w.-]+|\S"""
)
_PLACE = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)")


@dataclass(frozen=True)
class Table:
    values: dict[str, Any]
    keys: Keys
    places: dict[Keys, Position]

    def position(self, key: str | None = None) -> Position:
        """Of the key, or else of the nearest thing around it that has a line of its own."""
        keys = self.keys if key is None else (*self.keys, key)
        return next(self.places[keys[:end]] for end in range(len(keys), -1, -1) if keys[:end] in self.places)

    def fail(self, key: str | None, message: str, fix: str = "") -> NoReturn:
        raise AuditorError(message, self.position(key), fix)

    def allow(self, known: Collection[str], where: str) -> None:
        for key in self.values:
            if key not in known:
                self.fail(key, f"{key} is not a key of {where}", suggestion(key, known))

    def text(self, key: str) -> str | None:
        value = self.values.get(key)
        if value is not None and not isinstance(value, str):
            self.fail(key, f"{key} must be text", "put the value in quotes")
        return value

    def names(self, key: str) -> tuple[str, ...]:
        value = self.values.get(key, [])
        if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
            self.fail(key, f"{key} must be a list of names in quotes", f'write {key} = ["one", "another"]')
        return tuple(value)

    def table(self, key: str) -> "Table":
        value = self.values.get(key, {})
        if not isinstance(value, dict):
            self.fail(key, f"{key} must be a table", f"write {key} = {{ name = 'value' }}")
        return Table(value, (*self.keys, key), self.places)

    def tables(self, key: str) -> list["Table"]:
        value = self.values.get(key, [])
        if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
            header = ".".join(part for part in (*self.keys, key) if isinstance(part, str))
            self.fail(key, f"{key} must be a list of tables", f"begin each with [[{header}]]")
        return [Table(item, (*self.keys, key, number), self.places) for number, item in enumerate(value)]

    def flattened(self) -> "Table":
        """With `a.b = 1`, which TOML reads as a table in a table, as the one key `a.b`."""
        values, places = {}, dict(self.places)
        for key, value in self.values.items():
            if not isinstance(value, dict):
                values[key] = value
                continue
            inner = self.table(key).flattened()
            for name in inner.values:
                values[f"{key}.{name}"] = inner.values[name]
                places[(*self.keys, f"{key}.{name}")] = inner.position(name)
        return Table(values, self.keys, places)


def parse_toml(text: str, file: str) -> Table:
    lines = text.split("\n")
    try:
        return Table(tomllib.loads(text), (), _places(lines, file))
    except ValueError as error:
        place = _PLACE.search(str(error))
        line, column = (int(place[1]), int(place[2])) if place and place[1] else (len(lines), 0)
        if mistake := characters.mistake(text, file, line):
            raise mistake from None
        fix = (
            "put patterns in 'single quotes', where a backslash is itself" if "\\" in lines[line - 1] else ""
        )
        raise AuditorError(
            f"this is not valid TOML: {_PLACE.sub('', str(error))}",
            Position(file, line, column, lines[line - 1]),
            fix or "write each setting as key = 'value', once",
        ) from None


def _places(lines: list[str], file: str) -> dict[Keys, Position]:
    places: dict[Keys, Position] = {(): Position(file)}
    lengths: Counter[Keys] = Counter()
    table: Keys = ()
    for number, line in enumerate(lines, 1):
        position = Position(file, number, len(line) - len(line.lstrip()) + 1, line)
        if header := _HEADER.fullmatch(line):
            table = ()
            parts = _parts(header[2])
            for depth, part in enumerate(parts, 1):
                table = (*table, part)
                places.setdefault(table, position)
                lengths[table] += header[1] == "[[" and depth == len(parts)
                table = (*table, lengths[table] - 1) if lengths[table] else table
            places.setdefault(table, position)
        elif assignment := _ASSIGNMENT.match(line):
            parts = _parts(assignment[1])
            for depth in range(len(parts)):
                places.setdefault((*table, *parts[: depth + 1]), position)
            if line[assignment.end() :].lstrip().startswith("["):
                places |= _items((*table, *parts), lines, position, assignment.end())
    return places


def _items(keys: Keys, lines: list[str], at: Position, column: int) -> dict[Keys, Position]:
    """The places of the tables in a list, such as a rule's `events`, whose `[` is the next after `column`."""
    text = "\n".join(lines[at.line - 1 :])
    places: dict[Keys, Position] = {}
    path, previous = list(keys), ""
    for token in _TOKEN.finditer(text, column):
        if token[0] == "{":
            number = at.line + text.count("\n", 0, token.start())
            start = token.start() - text.rfind("\n", 0, token.start())
            places[tuple(path)] = Position(at.file, number, start, lines[number - 1])
        if token[0] in ("[", "{"):
            path.append(0 if token[0] == "[" else "")
        elif token[0] in ("]", "}"):
            path.pop()
        elif token[0] == "=":
            path[-1] = previous.strip("'\"")
        elif token[0] == "," and isinstance(path[-1], int):
            path[-1] += 1
        if len(path) <= len(keys) and not token[0].startswith("#"):
            break
        previous = token[0]
    return places


def _parts(dotted: str) -> list[str]:
    try:
        value: Any = tomllib.loads(f"{dotted} = 0")
    except tomllib.TOMLDecodeError:  # A line inside a long string.
        return []
    parts = []
    while isinstance(value, dict):
        ((part, value),) = value.items()
        parts.append(part)
    return parts
