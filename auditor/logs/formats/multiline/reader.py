"""Plain text, or the text in Docker's JSON, whose records may have several lines."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from auditor import arrays
from auditor.arrays import Mask
from auditor.errors import AuditorError
from auditor.logs.dropped import damaged
from auditor.logs.events import RecordLayout
from auditor.logs.field_names import Sample
from auditor.logs.files.blocks import Blocks, blocks
from auditor.logs.files.discovery import LogFile
from auditor.logs.files.split_lines import Cri, Docker, wrapper_of
from auditor.logs.formats.json_records import NOT_JSON
from auditor.logs.formats.multiline.joining import Joined, joined
from auditor.logs.formats.multiline.layout import DOCKER_TEXT, docker_fields, own_lines
from auditor.logs.formats.multiline.rotations import with_whole_records
from auditor.logs.formats.records import SAMPLE_ROWS, NotALogError, Parsed, Records, Wanted
from auditor.logs.formats.text import LINES_SAMPLED, LinePatterns, shape_of, shapes_of
from auditor.logs.formats.wrappers import PREFIX
from auditor.logs.mapping.config import SourceConfig

CUT_SHORT = "the last record is cut short"


class MultilineReader:
    format = "text"

    def __init__(self, file: LogFile, head: str, lines: Blocks, source: SourceConfig) -> None:
        assert source.starts
        self._file, self._lines = file, lines
        self._written = [it for rule in source.rules if (it := rule.line or rule.when.get(DOCKER_TEXT))]
        self.layout = self._layout(head, RecordLayout(source.starts.regex, source.encoding))
        is_docker = self.layout.wrapper == "docker"
        if not is_docker and source.format != "text":
            raise NotALogError(
                "it is not Docker's JSON", f"give the source at {source.position} a rule with line = '...'"
            )
        self.sample: Sample = _docker_sample(head) if is_docker else {}
        self.has_header = not is_docker
        self._head = _records(head, self.layout)
        self._patterns = LinePatterns(
            self._written, self._head[:LINES_SAMPLED], isinstance(wrapper_of(head), Cri)
        )
        has_start = _has_start(head, self.layout)
        if not has_start and "\n" in head.lstrip() and not file.rotations:
            first = own_lines(arrays.texts(head.strip().split("\n")[:1]), self.layout).text[0].as_py()
            raise AuditorError(
                f"starts matches no line at the beginning of {file.name}",
                source.starts_position,
                f"match the first line of each record; the file begins with {(first or '')[:60]!r}",
            )

    def _layout(self, head: str, plain: RecordLayout) -> RecordLayout:
        wrapper, prefixed = wrapper_of(head), replace(plain, wrapper="prefix")
        if isinstance(wrapper, Docker):
            return replace(plain, wrapper="docker")
        if isinstance(wrapper, Cri):
            return prefixed
        # A program's own time looks like the one that `docker logs --timestamps` puts before every line.
        lines = arrays.texts([it + " " for it in head.split("\n", LINES_SAMPLED)[:-1] if it.strip()])
        is_likely = arrays.matching(lines, PREFIX).all() or not _has_start(head, plain)
        if not (is_likely and _has_start(head, prefixed)):
            return plain

        def merit(it: RecordLayout) -> tuple[bool, int, bool]:
            first = head.lstrip().partition("\n")[0]
            return _has_start(head, it), self._taken(_records(head, it)), _has_start(first, it)

        return max(prefixed, plain, key=merit)

    def _taken(self, records: pa.Array) -> int:
        patterns = LinePatterns(self._written, records)
        return int(patterns.takes(patterns.as_matched(records)).sum())

    def read(self, wanted: Wanted) -> Parsed:
        names = wanted.fields | wanted.payloads if self.layout.wrapper == "docker" else frozenset()
        first_alone, alone = 0, 0
        for item in joined(with_whole_records(self._lines, self._file, self.layout), self.layout):
            if not isinstance(item, Joined):
                yield item
                continue
            is_alone = item.is_first & ~item.own.is_start & (item.numbers > self._file.lines_read_before)
            if is_alone.any() and (is_alone := is_alone & arrays.matching(item.own.text, r"\S")).any():
                first_alone, alone = first_alone or item.numbers[is_alone][0], alone + int(is_alone.sum())
            yield from self._parse(item, names - {DOCKER_TEXT})
        if alone:
            yield (
                f"from line {first_alone}, {alone:,} of its lines follow no line that starts matches, so "
                "each was read by itself: if one of them begins a record, correct starts in the mapping"
            )

    def _parse(self, lines: Joined, names: frozenset[str]) -> Parsed:
        is_broken = ~arrays.present(lines.own.text) & arrays.matching(lines.written, r"\S")
        if is_broken.any():
            yield damaged(lines.numbers[is_broken], NOT_JSON)
            lines = lines.only(~is_broken)
        if lines.is_last and len(lines.numbers) and (is_torn := self._torn(lines)).any():
            yield damaged(lines.numbers[is_torn][:1], CUT_SHORT)
            lines = lines.only(~is_torn)
        if not len(lines.numbers):
            return
        fields = docker_fields(lines.written, names) if names else {}

        def records(chosen: Mask, texts: pa.Array) -> Records:
            texts = self._patterns.as_matched(texts)
            own = {name: arrays.kept(it, chosen) for name, it in fields.items() if it.null_count < len(it)}
            own |= {DOCKER_TEXT: texts} if self.layout.wrapper == "docker" else {}
            return Records(lines.numbers[chosen], own, text=texts)

        whole = records(lines.is_first, _texts(lines, self.layout))
        if (in_several := np.bincount(lines.first_rows)[lines.first_rows] > 1).any():
            alone = records(in_several, arrays.kept(_alone(lines, self.layout), in_several))
            whole = replace(whole, parts=(alone, lines.numbers[lines.first_rows[in_several]]))
        yield replace(whole, unterminated=lines.unterminated)

    def _torn(self, lines: Joined) -> Mask:
        """The last lines, if apart from their numbers they are the mere beginning of an earlier record."""
        is_last: Mask = np.arange(len(lines.numbers)) == len(lines.numbers) - 1
        own = shape_of(lines.own.text[-1].as_py() or "")
        if lines.unterminated and not lines.own.is_start[-1] and self._may_begin_a_start(own):
            return is_last
        is_in_last: Mask = lines.first_rows == lines.first_rows[-1]
        record = _texts(lines.only(is_in_last), self.layout)
        start = shape_of(record[0].as_py()) + ("" if lines.unterminated else "\n")
        alike = self._head.filter(pc.starts_with(shapes_of(self._head), start))
        is_taken = [self._patterns.takes(self._patterns.as_matched(it)).any() for it in (record, alike)]
        return is_in_last & bool(start.strip() and is_taken == [False, True])

    def _may_begin_a_start(self, shape: str) -> bool:
        return bool(shape.strip() and arrays.to_mask(pc.starts_with(shapes_of(self._head), shape)).any())


def _alone(lines: Joined, layout: RecordLayout) -> pa.Array:
    """Each line as the rules would see it if it were a record."""
    if layout.wrapper == "prefix":
        return pc.ascii_rtrim(lines.written, "\r\n ")
    return pc.coalesce(lines.own.text, arrays.text(""))


def _texts(lines: Joined, layout: RecordLayout) -> pa.Array:
    """A record keeps the prefix of its first line, since a pattern may take the time from it."""
    texts = _alone(lines, layout)
    return lines.records(
        arrays.either(lines.is_first, texts, lines.own.text) if layout.wrapper == "prefix" else texts
    )


def _records(head: str, layout: RecordLayout) -> pa.Array:
    """Without the lines that follow no start."""
    found = (it for it in joined(blocks([head.encode()], ""), layout) if isinstance(it, Joined))
    texts = (arrays.kept(_texts(it, layout), it.own.is_start[it.is_first]) for it in found)
    return pa.concat_arrays([arrays.texts([]), *texts])


def _has_start(head: str, layout: RecordLayout) -> bool:
    own = own_lines(arrays.texts(head.split("\n")), layout)
    return bool((own.is_start & arrays.present(own.text)).any())


def _docker_sample(head: str) -> Sample:
    lines = arrays.texts(head.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS])
    fields = docker_fields(lines, (DOCKER_TEXT, "stream", "time"))
    return {name: values.drop_null().to_pylist() for name, values in fields.items()}
