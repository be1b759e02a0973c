"""Picks a file's reader by its content, unless the mapping names the format."""

import re
from contextlib import suppress
from itertools import islice

from auditor.logs.field_names import KNOWN_NAMES, folded, guess_columns
from auditor.logs.files import content
from auditor.logs.files.blocks import LARGEST_PIECE, blocks, cleaned
from auditor.logs.files.discovery import LogFile
from auditor.logs.files.split_lines import with_lines_joined
from auditor.logs.formats.columnar import parquet_reader, table_reader
from auditor.logs.formats.csv_dialect import TITLE_ROWS, Dialect, Header, find_header, likeliest_dialect
from auditor.logs.formats.delimited import MOST_COLUMNS, DelimitedReader
from auditor.logs.formats.json_document import Document, is_document
from auditor.logs.formats.json_records import JsonReader, json_lines, sample_lines
from auditor.logs.formats.logfmt import LogfmtReader, is_logfmt
from auditor.logs.formats.records import SAMPLE_ROWS, NotALogError, Reader
from auditor.logs.formats.text import TextReader
from auditor.logs.mapping.config import Rule, SourceConfig

_JSON_RECORD = re.compile(r'^[ \t]*\{\s*"', re.MULTILINE)
_ACTION_KEYS = (b'"action":', b'"direction":')
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x1a]")
_NEEDS_MAPPING = "give --map a mapping with a [[source]] for it; `auditor events` helps to write one"


def open_reader(file: LogFile, head: bytes, source: SourceConfig, chunk_bytes: int) -> Reader:
    if file.table is not None:
        return table_reader(file.table)
    if content.is_parquet(head):
        return parquet_reader(file, chunk_bytes)
    _refuse_binary(head)
    size = min(chunk_bytes, LARGEST_PIECE)
    pieces = content.utf8(file, source.encoding, size)
    text = cleaned(head).decode()
    in_blocks = with_lines_joined(blocks(pieces, file.name), text)
    lines = text.split("\n", TITLE_ROWS + SAMPLE_ROWS)[: TITLE_ROWS + SAMPLE_ROWS]
    header = _header(lines, source) if source.format in (None, "csv") else None
    match source.format or _format_of(text, lines, header):
        case "json" if is_document(text):
            first = islice(Document([head], file.name).records(), 10 * SAMPLE_ROWS)
            batches = Document(pieces, file.name).batches(size)
            return JsonReader((it[1] for it in first if isinstance(it, tuple)), batches)
        case "json":
            samples, batches = sample_lines(text), json_lines(in_blocks)
            reader = JsonReader(samples, batches)
            if len(head) == content.HEAD_BYTES and _lacks_events(reader, source):
                return JsonReader(samples + sample_lines(_late_events(file, source)), batches)
            return reader
        case "logfmt":
            return LogfmtReader(text, in_blocks)
        case "csv" if header:
            if len(header.names) > MOST_COLUMNS:
                raise NotALogError(f"it has more than {MOST_COLUMNS:,} columns", "export fewer")
            return DelimitedReader(lines, header, blocks(pieces, file.name))
        case "csv":
            raise NotALogError("it has no header", "name its columns in the mapping: columns = [...]")
        case "text":
            patterns = [rule.line for rule in source.rules if rule.line]
            return TextReader(text, in_blocks, patterns)
    if source.position:
        raise NotALogError(
            "it is plain text", f"give the source at {source.position} a rule with line = '...'"
        )
    raise NotALogError("it is neither an event table nor a trace", _NEEDS_MAPPING)


def _lacks_events(reader: Reader, source: SourceConfig) -> bool:
    """Neither the mapping nor the first records say which field holds the action."""
    columns = {*source.settings.columns, *guess_columns(reader.sample)}
    return source.rules == (Rule(),) and "action" not in columns and not {"from", "to"} <= columns


def _late_events(file: LogFile, source: SourceConfig) -> str:
    """The text from the first line with an action field on, which may come after any amount of chatter."""
    with suppress(content.CutShortError):
        for piece in content.utf8(file, source.encoding, content.HEAD_BYTES):
            if places := [place for place in map(piece.lower().find, _ACTION_KEYS) if place >= 0]:
                return cleaned(piece[piece.rfind(b"\n", 0, min(places)) + 1 :]).decode()
    return ""


def _refuse_binary(head: bytes) -> None:
    if head.startswith(b"PK\x03\x04"):
        raise NotALogError("it is a zip archive or a workbook", "unpack it, or save the sheet as CSV")
    if b"\0ustar" in head[:262]:
        raise NotALogError("it is a tar archive", "unpack it, and name the folder")
    start = head.replace(b"\0" * 8, b"")[:4096]
    if len(_CONTROL.findall(start)) > 8 + len(start) // 32:
        raise NotALogError("it is a binary file", "name a log that is text or Parquet")


def _header(lines: list[str], source: SourceConfig) -> Header | None:
    if not source.columns:
        return find_header(lines, source.delimiter, KNOWN_NAMES | {*map(folded, source.uses)})
    dialect = Dialect(source.delimiter) if source.delimiter else likeliest_dialect(lines, len(source.columns))
    return Header(dialect, source.columns, 0)


def _format_of(text: str, lines: list[str], header: Header | None) -> str | None:
    record = _JSON_RECORD.search(text)
    if is_document(text):
        return "json"
    if header and header.known >= 2 and not (record and text.count("\n", 0, record.start()) < header.line):
        return "csv"
    if record:
        return "json"
    if any(map(is_logfmt, lines)):
        return "logfmt"
    return "csv" if header and header.known else None
