"""logfmt: `key=value key="a value"`, one record a line, and the dialects that libraries write.

Each line's dialect is told from that line. A first pass puts each of its pairs between two line feeds, which
no line contains, so that text inside a value is never taken for a key.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Mask
from auditor.logs.dropped import damaged, skipped
from auditor.logs.field_names import Sample
from auditor.logs.files.blocks import Block, Blocks
from auditor.logs.formats.records import SAMPLE_ROWS, OtherLines, Parsed, Records, Wanted, parse_each

_DOUBLE = r'"(?:\\.|[^"\\\n])*"'
_SINGLE = r"'(?:\\.|''|[^'\\\n])*'"
_QUOTED = f"(?:{_DOUBLE}|{_SINGLE})"
_KEY = r'(?:[\w.@/-][\w.@/:-]*|"[^"\\=\n]+")'
# Values that have spaces but no quotes: a date with its time, and a list or an object.
_SPACED = r"\d{4}-\d\d-\d\d \d\d:|[\[{](?:[^\[\]{}=]|[\[{][^\[\]{}=]*[\]}])*[\]}]"
_IN_BRACKETS = r"[\[{(][^\[\]{}()\s]*[\]})]"
_SEPARATOR, _OPENING = "[,;|]", r"[\[{(]"
_MARK = r"\n[\s,;|\[{(]?"

_NUMBER = r"[+-]?(?:\d[\d.]*(?:[eE][+-]?\d+)?|Inf|NaN)"
_METRICS = [
    rf"\{{(?: ?[\w.]+={_DOUBLE},?)+\}} +{_NUMBER}",  # Prometheus and OpenMetrics
    rf"(?:;[\w.]+=[^\s;]+)+ {_NUMBER}",  # Graphite
    rf"(?:,[\w.]+=[^\s,]+)+ (?:[\w.]+={_NUMBER}[iu]?,?)+",  # InfluxDB
]
METRIC = rf"^[A-Za-z_][\w.:]*(?:{'|'.join(_METRICS)})(?: +{_NUMBER})?(?: # .*)?\s*$"
"""A name, its tags and a number. The tags look like pairs, but they say what was counted."""

_PAIR = re.compile(rf'(?<![^\s,;|\[{{(]){_KEY}=(?:{_QUOTED}|[^\s",;|]*)')
_STARTS_WITH_PAIR = rf"^{_KEY}="
_WHOLE = rf'^(?:[^"]|{_DOUBLE}|={_SINGLE})*$'
_ESCAPE = re.compile(r"\\(?:x([0-9a-fA-F]{2})|u([0-9a-fA-F]{4})|U(000[0-9a-fA-F]{5})|(.))")
_ESCAPED = dict(zip("abfnrtv\\'\"/", "\a\b\f\n\r\t\v\\'\"/", strict=True))


def is_logfmt(line: str) -> bool:
    return len(_PAIR.findall(line)) >= 2 and not re.match(METRIC, line)


class LogfmtReader:
    format = "logfmt"
    has_header = False

    def __init__(self, head: str, blocks: Blocks) -> None:
        self._blocks = blocks
        sample: dict[str, list[str]] = {}
        lines = arrays.texts(head.split("\n"))
        marked = "\n".join(_marked(arrays.kept(lines, ~arrays.matching(lines, METRIC))).to_pylist())
        for key, value in re.findall(rf"{_MARK}({_KEY})=(.*)", marked):
            if len(values := sample.setdefault(key.strip('"'), [])) < SAMPLE_ROWS:
                values.append(value.rstrip(",; ").strip("\"'"))
        self.sample: Sample = sample

    def read(self, wanted: Wanted) -> Parsed:
        return parse_each(self._blocks, lambda block: _parse(block, wanted))


def _parse(block: Block, wanted: Wanted) -> Parsed:
    lines, numbers = pc.ascii_rtrim_whitespace(block.lines()), block.numbers()
    if (is_metric := arrays.matching(lines, METRIC)).any():
        yield skipped(numbers[is_metric])
        lines, numbers = arrays.kept(lines, ~is_metric), numbers[~is_metric]
    marked = _marked(lines)
    keys = [key for key in wanted.fields | wanted.payloads if key.encode() in block.data]
    fields = {key: _values(marked, key) for key in keys}
    is_torn = _has_open_quote(lines)
    # After a prefix, one pair may well be part of a sentence.
    is_ours = arrays.matching(lines, _STARTS_WITH_PAIR) | (sum(map(arrays.present, fields.values())) >= 2)
    is_record = ~is_torn & arrays.matching(marked, f"{_MARK}{_KEY}=")
    yield damaged(numbers[is_torn & is_ours], "a quoted value is not closed")
    is_other = ~is_record & ~(is_torn & is_ours)
    yield OtherLines(numbers[is_other], arrays.kept(lines, is_other))
    fields = {key: arrays.kept(it, is_record) for key, it in fields.items() if it.null_count < len(it)}
    yield Records(numbers[is_record], fields, written=lambda: arrays.kept(lines, is_record))


def _has_open_quote(lines: pa.Array) -> Mask:
    """A value may begin with an apostrophe, unless it runs to the line's end or others are single-quoted."""
    is_open = ~arrays.matching(lines, _WHOLE)
    if arrays.matching(lines, "='").any():
        bare = pc.replace_substring_regex(lines, f"{_DOUBLE}|(=){_SINGLE}", r'\1"')
        is_open |= arrays.matching(bare, r"='[^=]*$") | (
            arrays.matching(bare, "='") & arrays.matching(lines, f"={_SINGLE}")
        )
    return is_open


def _marked(lines: pa.Array) -> pa.Array:
    """With `_MARK` before each key, and a line feed after each value."""
    dialects = np.zeros(len(lines), np.int8)
    if len(rows := np.flatnonzero(arrays.matching(lines, rf"(?:{_SEPARATOR}\s*|{_OPENING}){_KEY}="))):
        bare = pc.replace_substring_regex(lines.take(arrays.from_numpy(rows)), f"={_QUOTED}", "=_")
        # Where a space alone ever parts two pairs, as in `dn=cn=a,ou=b n=1`, a comma does not.
        is_separated = ~arrays.matching(bare, rf"=(?:.*[^\s,;|])?\s+{_KEY}=")
        is_bracketed = arrays.matching(bare, rf"(?:^|\s)[^\s=]*{_OPENING}{_KEY}=")
        dialects[rows] = is_separated + 2 * is_bracketed
    marked = pa.nulls(len(lines), pa.string())
    for dialect in np.unique(dialects):
        chosen = dialects == dialect
        part = _marked_in(arrays.kept(lines, chosen), bool(dialect & 1), bool(dialect & 2))
        if chosen.all():
            return part
        marked = pc.coalesce(marked, arrays.scattered(part, np.flatnonzero(chosen), len(lines)))
    return marked


def _marked_in(lines: pa.Array, is_separated: bool, is_bracketed: bool) -> pa.Array:
    before = rf"(?:^|\s|{_SEPARATOR}|{_OPENING})" if is_bracketed else rf"(?:^|\s|{_SEPARATOR})"
    closing = r"\]})" if is_bracketed else ""
    if not is_separated:
        value = rf'{_QUOTED}|(?:{_SPACED})?(?:{_IN_BRACKETS}|[^\s"{closing}]|{_DOUBLE})*'
        # With no group to capture, this is several times faster.
        return pc.replace_substring_regex(lines, rf"{before}{_KEY}=(?:{value})|{_DOUBLE}", "\n\\0\n")
    # A value runs up to the next pair, so it may have spaces and commas.
    start = rf"(?:\s*{_SEPARATOR}\s*|{before})({_KEY}={_QUOTED}?)|({_DOUBLE})"
    lines = pc.replace_substring_regex(lines, start, "\\2\n\\1")
    value = rf"{_QUOTED}|(?:{_SPACED}|{_IN_BRACKETS}|[^\n{closing}])*"
    return pc.replace_substring_regex(lines, rf"\n({_KEY}=(?:{value}))", "\n\\1\n")


def _values(marked: pa.Array, key: str) -> pa.Array:
    found = pc.extract_regex(marked, rf'{_MARK}"?{re.escape(key)}"?=(?P<value>.*)')
    values = arrays.not_empty(pc.ascii_rtrim(pc.struct_field(found, "value"), ",; "))
    return _unquoted(values)


def _unquoted(values: pa.Array) -> pa.Array:
    is_quoted = arrays.matching(values, f"^{_QUOTED}$")
    if not is_quoted.any():
        return values
    values = arrays.either(is_quoted, pc.utf8_slice_codeunits(values, 1, -1), values)
    if len(rows := np.flatnonzero(is_quoted & arrays.matching(values, r"\\"))):
        distinct = values.take(arrays.from_numpy(rows)).dictionary_encode()
        texts = arrays.texts([_unescaped(it) for it in distinct.dictionary.to_pylist()])
        values = pc.coalesce(arrays.scattered(texts.take(distinct.indices), rows, len(values)), values)
    return values


def _unescaped(text: str) -> str:
    """With the escapes of JSON, Go and Python. One that is none of those stays as it is."""

    def character(escape: re.Match[str]) -> str:
        digits = escape[1] or escape[2] or escape[3]
        return chr(int(digits, 16)) if digits else _ESCAPED.get(escape[4], escape[0])

    # JSON writes some characters as two halves.
    return _ESCAPE.sub(character, text).encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
