"""Any input gives events or a clear error, every line is accounted for, and block size changes nothing."""

import csv
import gzip
import io
import json
import os
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from auditor.errors import AuditorError
from auditor.logs.files.blocks import cleaned
from auditor.logs.formats.json_document import is_document
from tests.support.logs import Read, read
from tests.support.paths import SAMPLES

ROUNDS = int(os.environ.get("AUDITOR_FUZZ_ROUNDS", "40"))
IGNORE = 'ignore = ["ping"]\n'
TEXT = r"""[[source]]
time_format = '%Y-%m-%dT%H:%M:%S.%f%z'
timezone = "Europe/Paris"
[[source.rule]]
line = '^(?P<time>\S+) (?P<session>\w+) (?P<participant>\w+) (?P<action>\w+) (?P<peer>\w+) (?P<label>\w+)'
when = { label = '^[a-z]' }
payload = { n = "{session}" }
[roles]
'(a)' = '\1\1'
"""
NOISE = [
    *(bytes([byte]) for byte in b"\n\r\0\t\"'\\,;={}[]():.-+ 09e%\xff\xc3"),
    *(b"\n\n", b"null", b"\\ud800", b"\xef\xbb\xbf", b"9" * 25, b"\xc2\xa0", b"\x1b[0m", b'""', b"{}"),
]


def random_events(random):
    return [
        {
            "time": f"2024-01-01T00:00:{second:02}.5Z",
            "session": random.choice(["s", "007"]),
            "participant": random.choice("ab"),
            "action": random.choice(["send", "recv", "end"]),
            "peer": "c",
            "label": random.choice(["x", "ping"]),
            "payload": random.choice([1, "a b", 'q"', {"n": [1]}, None]),
            "seq": second,
        }
        for second in range(random.randrange(1, 9))
    ]


def as_csv(events):
    file = io.StringIO()
    writer = csv.DictWriter(file, events[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(events)
    return file.getvalue()


def as_parquet(events):
    file = io.BytesIO()
    pq.write_table(pa.Table.from_pylist([event | {"payload": 1} for event in events]), file)
    return file.getvalue()


WRITERS = {
    "csv": as_csv,
    "json": lambda events: "".join(json.dumps(event) + "\n" for event in events),
    "logfmt": lambda events: "".join(
        " ".join(f"{key}={json.dumps(str(value))}" for key, value in event.items()) + "\n" for event in events
    ),
    "text": lambda events: "".join(" ".join(map(str, event.values())) + "\n" for event in events),
    "array": lambda events: json.dumps(events, indent=1),
    "gzip": lambda events: gzip.compress(as_csv(events).encode(), mtime=0),
    "parquet": as_parquet,
}


def mutated(random, content):
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(random.randrange(1, 5)):
        place = random.randrange(len(content) + 1)
        other = random.randrange(len(content) + 1)
        inserted = random.choice([b"", content[other : other + 30], *random.choices(NOISE, k=4)])
        content[place : place + random.choice([0, 0, 1, 1, 12])] = inserted
    return bytes(content)


def outcome(folder, content, mapping, **options):
    """What was read, or the text of the error."""
    try:
        return read(folder, content, mapping, payload_fields=frozenset("n"), **options)
    except AuditorError as error:
        return str(error)


@pytest.mark.parametrize("kind", WRITERS)
def test_damaged_logs(tmp_path, kind):
    mapping = IGNORE + (TEXT if kind == "text" else "")
    results = 0
    for seed in range(ROUNDS):
        random = Random(seed)
        content = mutated(random, WRITERS[kind](random_events(random)))
        whole = outcome(tmp_path, content, mapping)
        assert outcome(tmp_path, content, mapping, chunk_bytes=random.randrange(20, 300)) == whole, content
        if isinstance(whole, Read):
            results += 1
            is_one_a_line = kind in ("json", "logfmt", "text") and not is_document(cleaned(content).decode())
            if is_one_a_line and whole.info.format == kind and not content.endswith(b"\n\0"):
                assert whole.info.lines == len(content.removesuffix(b"\n").split(b"\n")), content
    assert results


def test_damaged_mappings(tmp_path):
    trials = [
        (TEXT, WRITERS["text"](random_events(Random(0))), "log"),
        (
            (SAMPLES / "sip/map-resends.toml").read_text(),
            (SAMPLES / "sip/good/uac.tsv").read_text()[:900],
            "uac.tsv",
        ),
        (
            (SAMPLES / "mqtt/map.toml").read_text(),
            (SAMPLES / "mqtt/broken/broker.log").read_text(),
            "broker.log",
        ),
    ]
    results = 0
    for seed in range(5 * ROUNDS):
        mapping, log, name = trials[seed % len(trials)]
        written = mutated(Random(seed), mapping).decode("utf-8", "replace")
        results += isinstance(outcome(tmp_path, log, written, name=name), Read)
    assert 0 < results < 5 * ROUNDS
