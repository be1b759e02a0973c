"""Invisible and typographic characters, which get into a mapping that is pasted from a page or a chat."""

import re
import unicodedata
from collections.abc import Iterator

from auditor.errors import AuditorError, Position

_STRING = r"""(?s:\"{3}(?:\\.|[^\\])*?\"{3,5}|'{3}.*?'{3,5})|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+'"""
_ODD = r"[^\t\n -~]"
_TOKEN = re.compile(rf"(?P<string>{_STRING})|#.*|(?P<fence>(?m:^```\w* *$))|(?P<odd>{_ODD})")
_QUOTES = dict.fromkeys("\u2018\u2019\u201a\u201b\u2032\u00b4\uff07", "'")
_QUOTES |= dict.fromkeys("\u201c\u201d\u201e\u201f\u2033\u00ab\u00bb\uff02", '"')
_SPACES, _INVISIBLE = ("Zs", "Zl", "Zp"), "Cf"


def mended(text: str) -> str:
    """With plain line ends. Outside strings, spaces are plain, and code fences and zero widths are gone."""

    def plain(token: re.Match[str]) -> str:
        if not token["odd"]:
            return "" if token["fence"] else token[0]
        category = unicodedata.category(token["odd"])
        return {"Zs": " ", "Zl": "\n", "Zp": "\n", _INVISIBLE: ""}.get(category, token[0])

    return _TOKEN.sub(plain, re.sub(r"\r+\n?", "\n", text))


def hidden_in_strings(text: str, file: str) -> Iterator[tuple[str, Position]]:
    """A warning for each string with a character that cannot be seen. It may be meant, so it stays."""
    for token in _TOKEN.finditer(text):
        for odd in re.finditer(_ODD, token["string"] or ""):
            if unicodedata.category(odd[0]) in (*_SPACES, _INVISIBLE):
                escape = f"\\u{ord(odd[0]):04X}" if ord(odd[0]) < 0x10000 else f"\\U{ord(odd[0]):08X}"
                fix = f'retype it, or if it is meant, write {escape} between "double quotes"'
                position = _position(text, file, token.start() + odd.start())
                yield f"this text has {_named(odd[0])}, which cannot be seen: {fix}", position
                break


def mistake(text: str, file: str, line: int) -> AuditorError | None:
    """The error for TOML that is not valid at that line, if an odd character is the cause."""
    end = sum(len(it) + 1 for it in text.split("\n")[:line])
    start = text.rfind("\n", 0, end - 1) + 1
    places = [token.start() for token in _TOKEN.finditer(text) if token["odd"] and token.start() < end]
    places = [place for place in places if not text[place].isalnum()]
    # A curly quote at the end of a string leaves the string open, and so lies inside it.
    places += [
        place
        for place, char in enumerate(text[start:end], start)
        if char in _QUOTES or (unicodedata.category(char) == "Cc" and char not in "\t\n")
    ]
    if not places:
        return None
    char = text[places[0]]
    plain = _QUOTES.get(char) or ("-" if unicodedata.category(char) == "Pd" else "")
    plain = plain or unicodedata.normalize("NFKC", char)
    fix = f"type a plain {plain} in its place" if plain.isascii() and plain.isprintable() else "remove it"
    return AuditorError(
        f"this is not valid TOML: it has {_named(char)}", _position(text, file, places[0]), fix
    )


def _named(char: str) -> str:
    return f"the character U+{ord(char):04X} ({unicodedata.name(char, 'a control code').lower()})"


def _position(text: str, file: str, place: int) -> Position:
    start = text.rfind("\n", 0, place) + 1
    return Position(file, text.count("\n", 0, place) + 1, place - start + 1, text[start:].partition("\n")[0])
