"""Picks a file's reader by its content, unless the mapping names the format."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from auditor import arrays
from auditor.logs.field_names import KNOWN_NAMES, folded, guess_columns
from auditor.logs.files import archives, content
from auditor.logs.files.blocks import LARGEST_PIECE, blocks, cleaned
from auditor.logs.files.discovery import LogFile
from auditor.logs.files.split_rotations import with_whole_lines
from auditor.logs.formats.columnar import parquet_reader, table_reader
from auditor.logs.formats.csv_dialect import TITLE_ROWS, Dialect, Header, find_header, likeliest_dialect
from auditor.logs.formats.delimited import MOST_COLUMNS, DelimitedReader
from auditor.logs.formats.json_document import Document, is_document
from auditor.logs.formats.json_records import JsonReader, json_lines, sample_lines
from auditor.logs.formats.logfmt import LogfmtReader, is_logfmt
from auditor.logs.formats.multiline.reader import MultilineReader
from auditor.logs.formats.records import SAMPLE_ROWS, Batches, NotALogError, Reader
from auditor.logs.formats.text import TextReader
from auditor.logs.formats.wrappers import PREFIX, WRAPPED_FIELDS, without_prefixes
from auditor.logs.mapping.config import Rule, SourceConfig

_JSON_RECORD = re.compile(r'^[ \t]*\{\s*"', re.MULTILINE)
_PREFIXED_RECORD = re.compile(rf'{PREFIX}[ \t]*\{{\s*"', re.MULTILINE)
_ACTION_KEYS = (b'"action":', b'"direction":', b'"action\\":', b'"direction\\":')
_MESSAGE_AS_BYTES = re.compile(rb'"MESSAGE"\s*:\s*\[([\d,\s]+)\]')
_KEY_FIRST = re.compile(r"[\w.@/-]+=")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x1a]")
_NEEDS_MAPPING = "give --map a mapping with a [[source]] for it; `auditor events` helps to write one"


def open_reader(
    file: LogFile, head: bytes, source: SourceConfig, chunk_bytes: int, model: bytes | None = None
) -> Reader:
    """`model` is the head of another file, whose format and field names this one is taken to have."""
    if file.table is not None:
        return table_reader(file.table)
    if content.is_parquet(head):
        return parquet_reader(file, chunk_bytes)
    _refuse_binary(head)
    head = head if model is None else model
    _refuse_binary(head)
    goes_on, head = len(head) == content.HEAD_BYTES, _with_text_messages(head)
    size = min(chunk_bytes, LARGEST_PIECE)
    pieces = content.utf8(file, source.encoding, size)
    in_blocks, text = with_whole_lines(
        blocks(pieces, file.name), cleaned(head).decode(), file, source.encoding
    )
    if source.starts:
        return MultilineReader(file, text, in_blocks, source)
    lines = text.split("\n", TITLE_ROWS + SAMPLE_ROWS)[: TITLE_ROWS + SAMPLE_ROWS]
    header = _header(lines, source) if source.format in (None, "csv") else None
    match source.format or _format_of(text, lines, header):
        case "json" if is_document(text):
            first = islice(Document([head], file.name).records(), 10 * SAMPLE_ROWS)
            batches = Document(pieces, file.name).batches(size)
            records = (it[1] for it in first if isinstance(it, tuple))
            return _unwrapped_if_needed(JsonReader(records, batches, source.rules), source)
        case "json":
            return _json_reader(file, text, json_lines(in_blocks), source, goes_on)
        case "logfmt":
            return LogfmtReader(text, in_blocks)
        case "csv" if header:
            if len(header.names) > MOST_COLUMNS:
                raise NotALogError(f"it has more than {MOST_COLUMNS:,} columns", "export fewer")
            rows = lines[header.line :]
            return DelimitedReader(
                rows, replace(header, line=0) if model else header, blocks(pieces, file.name)
            )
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


def _json_reader(file: LogFile, text: str, batches: Batches, source: SourceConfig, goes_on: bool) -> Reader:
    samples = sample_lines(_json_without_prefixes(text))
    reader = _unwrapped_if_needed(JsonReader(samples, batches, source.rules), source)
    if goes_on and _lacks_events(reader, source):
        samples += sample_lines(_json_without_prefixes(_late_events(file, source)))
        return _unwrapped_if_needed(JsonReader(samples, batches, source.rules), source)
    return reader


def _unwrapped_if_needed(reader: JsonReader, source: SourceConfig) -> JsonReader:
    """Only where nothing could be read otherwise, since a mapping may rely on the wrapper's own fields."""
    readers = (reader, *(reader.unwrapped(name) for name in WRAPPED_FIELDS if name in reader.sample))
    return next((it for it in readers if not _lacks_events(it, source)), reader)


def _with_text_messages(journal: bytes) -> bytes:
    """So that the fields in a message show, even if journalctl wrote every message as a list of bytes."""

    def as_text(found: re.Match[bytes]) -> bytes:
        try:
            text = cleaned(bytes(map(int, found[1].split(b",")))).decode()
        except ValueError:
            return found[0]
        return b'"MESSAGE":' + json.dumps(text).encode()

    return _MESSAGE_AS_BYTES.sub(as_text, journal)


def _json_without_prefixes(text: str) -> str:
    if not _PREFIXED_RECORD.search(text):
        return text
    return "\n".join(without_prefixes(arrays.texts(text.split("\n")), r'\s*\{\s*"').to_pylist())


def _lacks_events(reader: Reader, source: SourceConfig) -> bool:
    """Neither the mapping nor the first records say which field holds the action."""
    columns = {*source.settings.columns, *guess_columns(reader.sample)}
    return source.rules == (Rule(),) and "action" not in columns and not {"from", "to"} <= columns


def _late_events(file: LogFile, source: SourceConfig) -> str:
    """The text from the first line with an action field on, which may come after any amount of chatter."""
    with suppress(content.CutShortError):
        for piece in map(_with_text_messages, content.utf8(file, source.encoding, content.HEAD_BYTES)):
            if places := [place for place in map(piece.lower().find, _ACTION_KEYS) if place >= 0]:
                return cleaned(piece[piece.rfind(b"\n", 0, min(places)) + 1 :]).decode()
    return ""


def _refuse_binary(head: bytes) -> None:
    if archives.is_zip(head):
        raise NotALogError("it is a zip archive or a workbook", "unpack it, or save the sheet as CSV")
    if archives.is_tar(head):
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
        # Libraries print a line of JSON now and then, into any log.
        pairs = sum(is_logfmt(line) for line in lines if _KEY_FIRST.match(line))
        is_aside = pairs > sum(bool(_JSON_RECORD.match(line)) for line in lines)
        return "logfmt" if is_aside and "action" in guess_columns(LogfmtReader(text, ()).sample) else "json"
    if sum(1 if _PREFIXED_RECORD.match(line) else -is_logfmt(line) for line in lines) > 0:
        return "json"
    if any(map(is_logfmt, lines)):
        return "logfmt"
    return "csv" if header and header.known else None
