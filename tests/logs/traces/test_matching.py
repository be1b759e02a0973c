"""Who talks to whom, and under which label."""

from dataclasses import replace

import pytest

from auditor.logs.dropped import Fate
from tests.support.spans import FORMATS, Span, call, jaeger, logs, otlp, read, zipkin

every_format = pytest.mark.parametrize("written", FORMATS)
formats_with_links = pytest.mark.parametrize("written", [otlp, jaeger])

CLIENT, SERVER = call(1, "web", "api", "get", 0, 10)
PRODUCER = Span(1, "web", "producer", "order", 0, 1)


def operation(name):
    return {"messaging.operation.type": name}


@every_format
def test_a_call_is_four_events_under_the_servers_name(written):
    assert logs(written([CLIENT, SERVER])) == {"web": "!api.get ?api.ok", "api": "?web.get !web.ok"}


@every_format
def test_a_nameless_server_span_takes_the_clients_name(written):
    assert logs(written([CLIENT, replace(SERVER, name="")]))["api"] == "?web.HTTP !web.ok"


@every_format
@pytest.mark.parametrize("client_failed", [True, False])
def test_the_reply_is_an_error_if_either_side_says_so(written, client_failed):
    spans = [replace(CLIENT, failed=client_failed), replace(SERVER, failed=not client_failed)]
    assert logs(written(spans)) == {"web": "!api.get ?api.error", "api": "?web.get !web.error"}


@every_format
@pytest.mark.parametrize(
    ("tags", "peer", "made_up"),
    [
        ({"peer.service": "db"}, "db", set()),
        ({"peer.service": "old", "service.peer.name": "db"}, "db", set()),
        ({}, "unknown", {"unknown"}),
    ],
)
def test_a_callee_with_no_span_is_the_remote_service_or_unknown(written, tags, peer, made_up):
    document = written([replace(CLIENT, tags=tags)])
    assert logs(document) == {"web": f"!{peer}.HTTP ?{peer}.ok"}
    assert read(document)[1].implied_unlogged == made_up


@every_format
def test_the_matching_span_outranks_the_remote_service(written):
    spans = [replace(CLIENT, tags={"peer.service": "gateway"}), SERVER]
    assert logs(written(spans))["web"] == "!api.get ?api.ok"


@every_format
def test_a_server_with_no_client_span_is_called_by_an_unlogged_client(written):
    assert logs(written([SERVER])) == {"api": "?client.get !client.ok"}
    assert read(written([SERVER]))[1].implied_unlogged == {"client"}


def test_a_real_service_named_client_is_not_taken_for_unlogged():
    assert read(otlp(call(1, "client", "api", "get", 0, 10)))[1].implied_unlogged == set()


@every_format
def test_calls_to_oneself_and_internal_spans_are_skipped_and_counted(written):
    work = Span(5, "api", "internal", "work", 2, 8, parent=2)
    document = written([CLIENT, SERVER, work, *call(6, "api", "api", "cache", 3, 7, parent=5)])
    assert logs(document) == logs(written([CLIENT, SERVER]))
    info = read(document)[1]
    assert (info.lines, info.count(Fate.SKIPPED)) == (5, 3)


@every_format
def test_a_repeated_span_counts_once(written):
    document = written([SERVER, CLIENT, SERVER])
    assert logs(document) == logs(written([CLIENT, SERVER]))
    assert read(document)[1].count(Fate.SKIPPED) == 1


def test_the_sides_of_a_call_may_lie_in_files_of_different_formats():
    assert logs(zipkin([SERVER]), jaeger([CLIENT])) == logs(otlp([CLIENT, SERVER]))


@every_format
def test_a_consumer_takes_its_producers_label(written):
    consumer = Span(2, "mail", "consumer", "process", 5, 6, parent=1)
    assert logs(written([PRODUCER, consumer])) == {"web": "!mail.order", "mail": "?web.order"}


@formats_with_links
@pytest.mark.parametrize(("kind", "tags"), [("consumer", {}), ("client", operation("receive"))])
def test_a_consumer_in_another_trace_joins_the_session_that_it_links_to(written, kind, tags):
    document = written([PRODUCER, Span(2, "mail", kind, "poll", 5, 6, trace=7, tags=tags, links=(PRODUCER,))])
    assert logs(document) == {"web": "!mail.order", "mail": "?web.order"}
    assert {row["session"] for row in read(document)[0]} == {f"{PRODUCER.trace:032x}"}


@formats_with_links
def test_a_batch_is_one_receive_in_each_producers_session(written):
    producers = (replace(PRODUCER, trace=1), replace(PRODUCER, trace=2))
    rows, _ = read(written([*producers, Span(2, "mail", "consumer", "batch", 5, 6, links=producers)]))
    assert [(int(row["session"], 16), row["action"]) for row in rows] == [
        (1, "send"),
        (1, "recv"),
        (2, "send"),
        (2, "recv"),
    ]


def test_a_message_that_is_received_and_then_processed_is_read_once():
    received = Span(2, "mail", "client", "poll", 3, 4, trace=7, tags=operation("receive"), links=(PRODUCER,))
    processed = replace(received, id=3, kind="consumer", start=5, end=6, tags=operation("process"))
    assert logs(otlp([PRODUCER, received, processed])) == {"web": "!mail.order", "mail": "?web.order"}


@every_format
def test_a_message_with_two_consumers_is_sent_to_each(written):
    consumers = [Span(id, name, "consumer", "take", 5, 6, parent=1) for id, name in ((2, "mail"), (3, "sms"))]
    assert logs(written([PRODUCER, *consumers]))["web"] == "!mail.order !sms.order"


@every_format
def test_two_layers_that_trace_one_call_give_one_call(written):
    library = Span(9, "web", "client", "sdk.get", -1, 11)
    assert logs(written([library, replace(CLIENT, parent=9), SERVER])) == logs(written([CLIENT, SERVER]))


def test_spans_cut_off_from_their_trace_get_a_warning():
    assert read(otlp([SERVER]))[1].warnings == []
    (warning,) = read(otlp([CLIENT, replace(SERVER, parent=99)]))[1].warnings
    assert "lack their parent span" in warning


def test_both_sides_see_the_attributes_of_both():
    spans = [replace(CLIENT, tags={"url": "/a", "label": "x"}), replace(SERVER, tags={"route": "/{id}"})]
    rows, _ = read(otlp(spans), fields={"url", "route", "attribute.label"})
    assert {(row["name"], row["url"], row["route"], row["attribute.label"]) for row in rows} == {
        ("get", "/a", "/{id}", "x")
    }
    assert "url" not in read(otlp(spans), fields={"route"})[0][0]
