"""One role's events, saved in the ways in which people really have them.

A way is a function. One that may lose or repeat an event is marked `lossy`: the audit must then notice.
"""

import bz2
import gzip
import io
import json
import lzma
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq

FIELDS = ("time", "session", "participant", "action", "peer", "label")
_SENTENCE = r"(?P<session>\S+) (?P<participant>\S+) (?P<action>\w+)(?: (?P<peer>\S+) (?P<label>\S+))?"
MAPPING = f"""
[[source]]
path = '\\.docker'
time = "{{time}}"
rule = [{{ when = {{ log = '^event {_SENTENCE} \\.+$' }} }}]

[[source]]
path = '\\.journal'
time = "{{__REALTIME_TIMESTAMP}}"
rule = [{{ when = {{ MESSAGE = 'event {_SENTENCE} \\.+' }} }}]

[[source]]
path = '\\.cri'
[[source.rule]]
line = '^(?P<time>\\S+) \\w+ F (?P<log>.*)'
session = "{{log.session}}"
participant = "{{log.participant}}"
action = "{{log.action}}"
peer = "{{log.peer}}"
label = "{{log.label}}"

[[source]]
path = '\\.zoned'
time_format = '%Y-%m-%d %H:%M:%S.%f %Z'
timezone = "Europe/Paris"
"""


def lossy(way):
    way.lossy = True
    return way


# The events themselves. `time` is in milliseconds.


def as_written(events, rng):
    return events


def whole_seconds(events, rng):
    return [it | {"time": it["time"] // 1000 * 1000} for it in events]


def clock_steps_back(events, rng):
    at, step = rng.randrange(len(events)), rng.choice([50, 2000, 3_600_000])
    return events[:at] + [it | {"time": it["time"] - step} for it in events[at:]]


def seq_starts_again(events, rng):
    at = rng.randrange(len(events))
    return [it | {"seq": 9000 + number if number < at else number - at} for number, it in enumerate(events)]


def newest_first(events, rng):
    return events[::-1]


def sorted_newest_first_with_ties(events, rng):
    return sorted(whole_seconds(events, rng), key=lambda it: -it["time"])


def shuffled(events, rng):
    return rng.sample(events, len(events))


def ids_as_floats(events, rng):
    return [it | {"session": f"{it['session']}.0"} for it in events]


@lossy
def some_delivered_twice(events, rng):
    at = rng.randrange(len(events))
    return events[: at + 3] + events[at:]


@lossy
def some_by_a_replica(events, rng):
    chosen = rng.choice(events)["session"]
    return [
        it | {"participant": it["participant"] + "-2"} if it["session"] == chosen else it for it in events
    ]


# Formats. Each gives a file's ending, its header and its lines.


def _iso(event):
    return datetime.fromtimestamp(event["time"] / 1000, UTC).isoformat(timespec="milliseconds")


def _record(event):
    return {name: value for name, value in (event | {"time": _iso(event)}).items() if value != ""}


def _table(rows, delimiter=","):
    lines = [delimiter.join(map(str, row.values())) + "\n" for row in rows]
    return delimiter.join(rows[0]) + "\n", lines


def csv(events, rng):
    return "csv", *_table([it | {"time": _iso(it)} for it in events], rng.choice(",;\t"))


def csv_with_a_date_column(events, rng):
    return "csv", *_table([it | {"time": _iso(it)[11:23], "date": _iso(it)[:10]} for it in events])


def csv_of_process_mining(events, rng):
    names = {"session": "case:concept:name", "time": "time:timestamp"}
    rows = [{names.get(key, key): value for key, value in (it | {"time": _iso(it)}).items()} for it in events]
    return "csv", *_table(rows)


def csv_with_zone_names(events, rng):
    def local(event):
        time = datetime.fromtimestamp(event["time"] / 1000, ZoneInfo("Europe/Paris"))
        return time.strftime("%Y-%m-%d %H:%M:%S.%f %Z")

    return "zoned", *_table([it | {"time": local(it)} for it in events])


def csv_without_empty_trailing_fields(events, rng):
    header, lines = _table([it | {"time": _iso(it), "note": ""} for it in events])
    return "csv", header, [line.rstrip(",\n") + "\n" for line in lines]


@lossy
def csv_with_stray_quotes(events, rng):
    notes = dict(zip(sorted(rng.sample(range(len(events)), 2)), ['"cut off', 'screen 27"'], strict=True))
    return "csv", *_table([it | {"time": _iso(it), "note": notes.get(n, "")} for n, it in enumerate(events)])


def json_lines(events, rng):
    return "jsonl", "", [json.dumps(_record(it)) + "\n" for it in events]


@lossy
def json_that_changes(events, rng):
    lines, at = json_lines(events, rng)[2], rng.randrange(1, len(events))
    old, new = rng.choice(
        [
            ('"action"', '"direction"'),
            ('"session"', '"trace_id"'),
            ('"label"', '"what"'),
            ("{", "host app[1]: {"),
        ]
    )
    return "jsonl", "", lines[:at] + [line.replace(old, new) for line in lines[at:]]


def logfmt(events, rng):
    quote, between = rng.choice([('"', " "), ("'", " "), ("", ", "), ('"', ", ")])
    pairs = ([f"{key}={quote}{value}{quote}" for key, value in _record(it).items()] for it in events)
    return "log", "", [between.join(it) + "\n" for it in pairs]


def _sentence(event):
    return " ".join(["event", *filter(None, (event[name] for name in FIELDS[1:])), "." * 9])


def _pieces(text, rng):
    """A container runtime splits a long line. Where does not matter to whoever joins it."""
    cuts = sorted(rng.sample(range(1, len(text)), rng.choice([0, 0, 1, 2])))
    return [text[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]


def docker(events, rng):
    def line(event):
        parts = _pieces(_sentence(event) + "." * 18_000 + "\n", rng)
        return "".join(
            json.dumps({"log": it, "stream": "stdout", "time": _iso(event)}) + "\n" for it in parts
        )

    return "docker", "", list(map(line, events))


def cri(events, rng):
    def line(event):
        *parts, last = _pieces(json.dumps(_record(event)), rng)
        time = _iso(event).replace("+00:00", "Z")
        return "".join(f"{time} stdout P {it}\n" for it in parts) + f"{time} stdout F {last}\n"

    return "cri", "", list(map(line, events))


def journal(events, rng, lost=()):
    def line(number, event):
        text = _sentence(event)
        message = None if number in lost else rng.choice([text, list(f"\x1b[33m{text}\x1b[0m".encode())])
        return json.dumps({"__REALTIME_TIMESTAMP": f"{event['time']}000", "MESSAGE": message}) + "\n"

    return "journal", "", [line(*it) for it in enumerate(events)]


@lossy
def journal_with_a_null(events, rng):
    return journal(events, rng, {rng.randrange(len(events))})


def parquet_with_a_struct(events):
    rows = [_record(it) | {"session": None, "trace": {"id": it["session"]}} for it in events]
    table = pa.Table.from_pylist([dict.fromkeys(FIELDS) | rows[0], *rows[1:]]).drop_columns("session")
    file = io.BytesIO()
    pq.write_table(table, file)
    return file.getvalue()


# Files. Each gives the content of a log's files, by the endings of their names.


def _text(header, lines):
    return (header + "".join(lines)).encode()


def one_file(header, lines, rng):
    return {"{}": _text(header, lines)}


def after_zeros(header, lines, rng):
    return {"{}": bytes(rng.choice([100, 1_500_000])) + _text(header, lines)}


def in_several_streams(header, lines, rng):
    ending, compress = rng.choice([("gz", gzip.compress), ("bz2", bz2.compress), ("xz", lzma.compress)])
    at = rng.randrange(len(lines))
    return {"{}." + ending: compress(_text(header, lines[:at])) + compress(_text("", lines[at:]))}


@lossy
def with_a_stream_cut_short(header, lines, rng):
    ((name, content),) = in_several_streams(header, lines, rng).items()
    return {name: content[: -rng.randrange(10, 30)]}


def rotated(header, lines, rng):
    at = rng.randrange(1, len(lines))
    old = rng.choice(["{}.1", "old/{}.1", "{}-20250301"])
    return {old: _text(header, lines[:at]), "{}": _text(rng.choice([header, ""]), lines[at:])}


def rotated_with_overlap(header, lines, rng):
    at = rng.randrange(1, len(lines))
    older = _text(header, lines[: at + rng.randrange(1, 9)])
    return {"{}.1.gz": gzip.compress(older), "{}": _text(header, lines[at:])}


def with_a_compressed_copy(header, lines, rng):
    return {"{}": _text(header, lines), "{}.gz": gzip.compress(_text(header, lines))}


def in_two_logs(header, lines, rng):
    at = rng.randrange(1, len(lines))
    return dict(
        zip(
            rng.sample(["a-{}", "b-{}"], 2),
            [_text(header, lines[:at]), _text(header, lines[at:])],
            strict=True,
        )
    )


EVENTS = (as_written, whole_seconds, clock_steps_back, seq_starts_again, ids_as_floats)
EVENTS += (some_delivered_twice, some_by_a_replica)
EXPORTS = (newest_first, sorted_newest_first_with_ties, shuffled)
FORMATS = (csv, csv_with_a_date_column, csv_of_process_mining, csv_with_zone_names, csv_with_stray_quotes)
FORMATS += (csv_without_empty_trailing_fields, json_lines, json_that_changes, logfmt)
FORMATS += (docker, cri, journal, journal_with_a_null)
FILES = (one_file, after_zeros, in_several_streams, with_a_stream_cut_short, with_a_compressed_copy)
SPLITS = (rotated, rotated_with_overlap, in_two_logs)


def save(folder, name, events, rng):
    """Writes one log in a random way, and returns the ways that it took."""
    change = rng.choice(EVENTS + EXPORTS)
    events = change(events, rng)
    if rng.random() < 0.1:
        ways, content = [], parquet_with_a_struct(events)
        files = {f"{name}/part-0.parquet": content, f"{name}/_temporary/0/part-0.parquet": content}
    else:
        # An export is one file. Two logs whose clock steps back are two clocks, which nothing tells.
        splits = () if change in EXPORTS else SPLITS[:2] if change is clock_steps_back else SPLITS
        ways = [rng.choice(FORMATS), rng.choice(FILES + splits)]
        ending, header, lines = ways[0](events, rng)
        files = {it.format(f"{name}.{ending}"): data for it, data in ways[1](header, lines, rng).items()}
    for path, data in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(data)
    return [change, *ways]
