"""Cuts the records out of JSON that is not one a line: an array of them, or a run of indented ones."""

import codecs
import json
import re
from collections.abc import Generator, Iterable, Iterator

import numpy as np

from auditor import arrays
from auditor.errors import AuditorError, Position
from auditor.logs.dropped import DroppedLines, broken_off, damaged, skipped
from auditor.logs.files.blocks import ENDLESS_LINE, LONGEST_LINE, ZEROS, endless
from auditor.logs.files.content import AS_WINDOWS_1252, HOLE, CutShortError
from auditor.logs.formats.json_records import NOT_JSON, TOO_DEEP
from auditor.logs.formats.records import Batches

_ENVELOPE = re.compile(r'\{\s*"(?:events|records|logs|entries|items|rows|results)"\s*:\s*(?=\[\s*[{\]])')
_START = re.compile(r"\[\s*(?:\{|\]\s*$)|\{[ \t]*\r?\n|\{.*[,\[{]\r?\n[ \t]")
_BETWEEN = re.compile(r"[\s,\[\]]*+")
_KEY = re.compile(r'"(?:\\.|[^"\\])*+"\s*:\s*')
_DECODER = json.JSONDecoder(parse_int=str, strict=False)
_WINDOW = 2048


def is_document(head: str) -> bool:
    return bool(_START.match(head.lstrip()) or _ENVELOPE.match(head.lstrip()))


class Document:
    """Each record counts as one line, and has the number of the line on which it starts."""

    def __init__(self, pieces: Iterable[bytes], name: str) -> None:
        self._pieces = codecs.iterdecode(pieces, "utf-8", AS_WINDOWS_1252)
        self._name = name
        self._text, self._place, self._line = "", 0, 1
        self._open_lists = 0
        self._cut_short: str | None = None

    def batches(self, size: int) -> Batches:
        lines: list[int] = []
        records: list[str] = []
        length = 0
        for item in self.records():
            if isinstance(item, DroppedLines):
                yield item
                continue
            line, record = item
            lines.append(line)
            records.append(record.replace("\n", " ").replace("\r", " ") + "\n")
            if (length := length + len(record)) >= size:
                yield np.array(lines), arrays.texts(records)
                lines, records, length = [], [], 0
        if lines:
            yield np.array(lines), arrays.texts(records)

    def records(self) -> Iterator[tuple[int, str] | DroppedLines]:
        in_envelope = False
        while True:
            indent = self._skip_between()
            if not (ahead := self._ahead(_WINDOW)):
                break
            if not self._open_lists and (envelope := _ENVELOPE.match(ahead)):
                in_envelope = True
                self._advance(envelope.end())
            elif in_envelope and not self._open_lists:
                in_envelope = False
                self._leave_envelope()
            elif (record := self._value()) is None:
                if not (yield from self._past_damage(ahead, indent)):
                    return
            else:
                yield (self._line, record) if record.startswith("{") else skipped([self._line])
                self._advance(len(record))
        if self._open_lists > 0 or self._cut_short:
            yield broken_off(self._line, self._cut_short or "the array of records is not closed")

    def _past_damage(self, ahead: str, indent: str | None) -> Generator[DroppedLines, None, bool]:
        """Returns whether a record follows."""
        line, is_hole = self._line, HOLE.decode() in ahead.partition("}")[0]
        goes_on = self._skip_to(_next_record(indent))
        is_last_record = not (self._open_lists or self._cut_short or len(ahead) == _WINDOW)
        if ahead.startswith("{") and not is_hole and (goes_on or is_last_record):
            yield damaged([line], NOT_JSON)
        else:
            yield broken_off(line, ZEROS if is_hole else self._cut_short or NOT_JSON)
        return goes_on

    def _leave_envelope(self) -> None:
        """Passes the members that follow the records. The next page may begin on the same line."""
        while (key := _KEY.match(self._ahead(_WINDOW))) is not None:
            self._advance(key.end())
            self._advance(len(self._value() or ""))
            self._skip_between()
        self._advance(self._ahead(1) == "}")

    def _skip_between(self) -> str | None:
        """Returns the indentation of what follows, if that begins its line."""
        indent = None
        while (found := _BETWEEN.match(self._ahead(_WINDOW))) and (between := found[0]):
            self._open_lists += between.count("[") - between.count("]")
            self._advance(len(between))
            indent = between.rpartition("\n")[2] if "\n" in between else indent
            if len(between) < _WINDOW:
                break
        return indent

    def _value(self) -> str | None:
        size = _WINDOW
        while True:
            window = self._ahead(size)
            try:
                return window[: _DECODER.raw_decode(window)[1]]
            except RecursionError:
                raise AuditorError(
                    TOO_DEEP, Position(self._name, self._line), "check that the file is an array of records"
                ) from None
            except json.JSONDecodeError as error:
                needs_more = error.pos > size - 16 or error.msg.startswith("Unterminated")
                if len(window) < size or size >= LONGEST_LINE or not needs_more:
                    return None
                size *= 2

    def _skip_to(self, pattern: re.Pattern[str]) -> bool:
        for _ in range(ENDLESS_LINE // _WINDOW):
            if not (window := self._ahead(2 * _WINDOW)):
                return False
            found = pattern.search(window)
            self._advance(found.end() if found else min(_WINDOW, len(window)))
            if found:
                return True
        raise endless(self._name, self._line)

    def _ahead(self, size: int) -> str:
        try:
            while len(self._text) - self._place < size and (piece := next(self._pieces, None)) is not None:
                self._text, self._place = self._text[self._place :] + piece, 0
        except CutShortError as error:
            self._cut_short = str(error)
        return self._text[self._place : self._place + size]

    def _advance(self, length: int) -> None:
        self._line += self._text.count("\n", self._place, self._place + length)
        self._place += length


def _next_record(indent: str | None) -> re.Pattern[str]:
    """Where to go on after damage."""
    return re.compile(r"\}(?=\s*,\s*\{)" if indent is None else rf"(?=\n{re.escape(indent)}\{{)")
