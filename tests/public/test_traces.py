"""Other people's traces, read where they lie."""

import os
from pathlib import Path

import pytest

import auditor
from auditor.logs.dropped import Fate
from tests.support.spans import read

PUBLIC = Path(os.environ.get("AUDITOR_PUBLIC_DATA", ""))
PROTOCOLS = Path(__file__).parent / "traces"

pytestmark = pytest.mark.skipif(not PUBLIC.name, reason="AUDITOR_PUBLIC_DATA is not set")


def verdicts(protocol, trace, **options):
    return list(auditor.audit(PROTOCOLS / protocol, trace, **options).sessions["verdict"])


def test_bookinfo_conforms():
    assert verdicts("bookinfo.scr", PUBLIC / "kiali-bookinfo/responseTrace.json") == ["conforming"]


def test_a_server_clock_that_runs_behind_raises_no_alarm():
    trace = PUBLIC / "zipkin/skew.json"
    posts = {row["action"]: row["time"] for row in read(trace.read_bytes())[0] if row["label"] == "post"}
    assert posts["recv"] < posts["send"]
    assert verdicts("skew.gt", trace) == ["conforming"]


def test_yelp_conforms_only_with_its_callees_unlogged():
    trace = PUBLIC / "zipkin/yelp.json"
    assert verdicts("yelp.scr", trace, unlogged=["memcache", "mysql", "blt"]) == ["conforming"]
    assert verdicts("yelp.scr", trace) == ["incomplete"]


def test_one_trace_gives_the_same_events_from_otlp_as_from_jaeger():
    otlp, jaeger = (
        read((PUBLIC / f"perses/authenticate_error_{name}.json").read_bytes())[0]
        for name in ("otlp", "jaeger")
    )
    assert len(otlp) == 6
    for one, other in zip(otlp, jaeger, strict=True):
        assert abs(one["time"] - other["time"]) <= 2000
        for column in "session", "participant", "action", "peer", "label", "seq":
            assert one[column] == other[column]


@pytest.mark.parametrize(
    ("name", "spans", "has_events"),
    [
        ("jaeger-ui/otlp2jaeger-multi-in.json.txt", 4, False),  # Internal spans only.
        ("otlp-spec/trace.json", 1, True),
        ("perses/pushbytes_incomplete_otlp.json", 2, True),
        ("perses/pushbytes_no_root_span_otlp.json", 2, True),
        ("zipkin/messaging.json", 4, True),
        ("zipkin/smartthings-mobile-web-install.json", 1041, True),
    ],
)
def test_every_span_of_the_other_files_is_accounted_for(name, spans, has_events):
    rows, info = read((PUBLIC / name).read_bytes())
    assert (info.lines, info.damaged_lines, bool(rows)) == (spans, [], has_events)
    assert len({row["unit"] for row in rows}) + info.count(Fate.SKIPPED) == spans
