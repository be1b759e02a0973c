import pytest

from auditor.errors import AuditorError
from tests.support.logs import read

DIALECTS = [
    "session=7 action=send label=charge",
    "session='7' action='send' label='charge' request='\"GET /m HTTP/1.1\"'",
    "note='a label=no 5\"' session=7 action=send label='charge'",
    "note='it\\'s label=no' session=7 action=send label=charge",
    "session=7, action=send, label=charge",
    "session=7,action=send,label=charge,",
    'session="7",action="send",note="a,label=no",label="charge"',
    "session=7; action=send; label=charge;",
    "session=7|action=send|label=charge",
    "session=7 | action=send | label=charge",
    "session=7\taction=send\tlabel=charge\r",
    "note=two words, and more, session=7, action=send, label=charge",
    "09:00:00 INFO level=info session=7, action=send, label=charge",
    "INFO {session=7, action=send, label=charge} calling the bank",
    "INFO Event(session=7, action=send, label=charge)",
    "INFO [session=7] [action=send label=charge] calling the bank",
    "INFO order{session=7}:call{action=send}: shop: calling label=charge",
    '<14>1 - host shop - - [call@1 session="7" action="send" label="charge"] calling',
    '"session"=7 "action"=send "label"="charge"',
    "case:concept:name=7 action=send concept:name=charge",
    "note=don't session=7 who='tis action=send label=charge verbose",
    "dn=cn=a,label=no url=/x?a=1;label=no session=7 action=send label=charge",
    "args=[1, 2] ctx={'a': 'b c'} session=7 action=send label=charge",
    'session=7 action=send label="\\x63h\\u0061rg\\U00000065"',
]


@pytest.mark.parametrize("line", DIALECTS)
def test_each_dialect_is_read(tmp_path, line):
    assert read(tmp_path, line + "\n", name="a.log").events == ["7 a send charge"]


@pytest.mark.parametrize("chunk_bytes", [50, 2**20])
def test_one_file_may_mix_them(tmp_path, chunk_bytes):
    lines = [line for line in DIALECTS if "concept" not in line]
    result = read(tmp_path, "\n".join(lines) + "\n", name="a.log", chunk_bytes=chunk_bytes)
    assert result.events == ["7 a send charge"] * len(lines)


@pytest.mark.parametrize(
    ("pairs", "payload"),
    [
        ("action=send label=x payload=a,b", "a,b"),
        ("action=send label=x payload=a)b", "a)b"),
        ('action=send label=x payload={"n": [1, 2]} more', '{"n": [1, 2]}'),
        ('action=send label=x payload="a, "', "a, "),
        ('action=send label=x payload="\\ud83d\\ude00 C:\\dir \\"q\\""', '\U0001f600 C:\\dir "q"'),
        ("action=send label=x payload=2025-03-01 09:00:00,5 n=1", "2025-03-01 09:00:00,5"),
        ("action=send, payload=a, b c, label=x", "a, b c"),
        ("{action=send, label=x, payload=rm[1]}", "rm[1]"),
    ],
)
def test_a_value_is_read_whole(tmp_path, pairs, payload):
    assert read(tmp_path, pairs + "\n").column("payload") == [payload]


@pytest.mark.parametrize(
    "line",
    [
        "session=7 action=send label='char",
        "session='7' action='send' label='x' note='a b=c",
        'INFO session=7 action=send label="char',
    ],
)
def test_a_line_that_ends_inside_quotes_is_damaged(tmp_path, line):
    result = read(tmp_path, f'session=7 action=send label=x\n{line}\nWARN disk=5" is full\n')
    assert result.fates == (1, 1, 0, [2])


@pytest.mark.parametrize(
    "metric",
    [
        'msgs_total{service="shop",direction="out",peer="bank",label="charge"} 12',
        'net:bytes{device="eth0", direction="tx",} 4.5e+06 1740816000000',
        'msgs_total{direction="out",label="charge"} NaN # {trace_id="7"} 1',
        "shop.msgs;direction=out;peer=bank;label=charge 12 1740816000",
        "msgs,direction=out,peer=bank,label=charge count=12i,rate=0.5 1740816000",
    ],
)
@pytest.mark.parametrize("chunk_bytes", [20, 2**20])
def test_a_metric_is_no_event(tmp_path, metric, chunk_bytes):
    assert read(tmp_path, f"{metric}\n{DIALECTS[0]}\n", chunk_bytes=chunk_bytes).fates == (1, 1, 0, [])
    with pytest.raises(AuditorError, match="neither an event table nor a trace"):
        read(tmp_path, f"# TYPE msgs_total counter\n{metric}\n")
