import bz2
import gzip
import lzma

import pyarrow as pa
import pytest

from auditor.errors import AuditorError
from tests.support.logs import HEADER, read

CLEAN = HEADER + "007,a,send,b,café\n007,b,recv,a,café\nNA,null,end,,\n"
EVENTS = ["007 a send b café", "007 b recv a café", "NA null end"]


def quote_all(text):
    return "".join(",".join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in text.splitlines())


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line feed": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": quote_all(CLEAN),
    "quoted and padded": quote_all(CLEAN).replace(",", ", "),
    "separator at the end": CLEAN.replace("\n", ",\n"),
    "synonyms": CLEAN.replace(HEADER, "Trace_ID,Service,Direction,PEER,Message Type\n"),
    "other words": CLEAN.replace("send", "Sent").replace("recv", "IN"),
    "gzip": gzip.compress(CLEAN.encode()),
    "two gzips": gzip.compress(CLEAN[:45].encode()) + gzip.compress(CLEAN[45:].encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("chunk_bytes", [7, 2**20])
@pytest.mark.parametrize("way", SAVED)
def test_every_way_to_save_a_table_gives_the_same_events(tmp_path, way, chunk_bytes):
    result = read(tmp_path, SAVED[way], name="app.log.1.gz", chunk_bytes=chunk_bytes)
    assert (result.events, result.column("line"), result.fates) == (EVENTS, [2, 3, 4], (3, 0, 0, []))


def test_titles_and_blank_rows_leave_events_at_their_physical_lines(tmp_path):
    result = read(
        tmp_path, f"Export, by session\n\n{HEADER}s,a,send,b,x\n,,,,\n\n{HEADER}# a, b\ns,b,recv,a,x\n"
    )
    assert (result.column("line"), result.fates, result.info.warnings) == ([4, 9], (2, 6, 0, []), [])


@pytest.mark.parametrize("chunk_bytes", [5, 2**20])
def test_a_quoted_field_may_hold_line_feeds_quotes_and_padding(tmp_path, chunk_bytes):
    log = 'action,label,payload\nsend,x,"one\n\n""two"", "\nsend," y ",3\nsend,"",\n'
    result = read(tmp_path, log, chunk_bytes=chunk_bytes)
    assert result.column("payload") == ['one\n\n"two", ', "3", None]
    assert (result.column("label"), result.column("line")) == (["x", " y ", ""], [2, 5, 6])


@pytest.mark.parametrize(
    ("last", "lines", "damaged"),
    [("y", [3, 4], [2]), ('"y"', [3, 4], [2]), ('""', [3, 4], [2]), ('"', [3], [2, 4])],
)
def test_a_torn_quote_swallows_no_later_row(tmp_path, last, lines, damaged):
    result = read(tmp_path, HEADER + f's,a,send,b,"to\ns,a,send,b,x\ns,a,send,b,{last}\n')
    assert (result.column("line"), result.info.damaged_lines) == (lines, damaged)


def test_a_row_inside_a_quoted_field_is_no_event(tmp_path):
    result = read(tmp_path, HEADER + 's,a,send,b,"to\ns,a,send,b,x\nend"\ns,a,send,b,y\n')
    assert (result.column("line"), result.fates) == ([2, 5], (2, 0, 0, []))


def test_damage_is_named_and_the_rest_is_read(tmp_path):
    rows = [
        "s,a,send,b,x",
        "s,a,se",
        ",a,send,b,x",
        "s,a,send,b,",
        "s,a,send,b,x,y",
        "restarted",
        "s,a,end,,",
        "s",
    ]
    result = read(tmp_path, HEADER + "\n".join(rows))
    assert result.fates == (2, 1, 0, [3, 4, 5, 6, 9])
    assert [cause for _, cause in result.info.damage[:3]] == [
        "the row has 3 fields, not 5",
        "the event has no session",
        "the event has no label",
    ]


@pytest.mark.parametrize(("last", "damaged"), [("log", [3]), ("login", []), ("quit", []), ("log\n", [])])
def test_a_last_line_that_ends_inside_a_word_is_torn(tmp_path, last, damaged):
    assert read(tmp_path, f"{HEADER}s,a,send,b,login\nt,a,send,b,{last}").info.damaged_lines == damaged


def test_a_seq_is_a_whole_number_however_it_is_written(tmp_path):
    result = read(
        tmp_path,
        "action,seq,label\n"
        + "".join(f"send,{seq},x\n" for seq in ["-1", "02", "3.0", "4.0E+01", "NA", "1.5"]),
    )
    assert (result.column("seq"), result.info.damaged_lines) == ([-1, 2, 3, 40, None], [7])


def test_an_unknown_action_is_skipped_with_a_warning(tmp_path):
    result = read(tmp_path, HEADER + "s,a,send,b,x\ns,a,sned,b,x\n")
    assert result.fates == (1, 1, 0, [])
    assert "'sned'" in result.info.warnings[0]


def test_a_table_of_messages_gives_both_ends(tmp_path):
    result = read(tmp_path, "Sender,Receiver,Action\na,b,login\nb,,ok\nb,a,ok\n")
    assert result.events == ["- a send b login", "- b recv a login", "- b send a ok", "- a recv b ok"]
    assert (result.column("line"), result.fates) == ([2, 2, 4, 4], (2, 0, 0, [3]))
    assert (result.info.has_sessions, result.info.participant) == (False, None)


def test_with_a_direction_from_and_to_give_one_end(tmp_path):
    result = read(tmp_path, "from,to,direction,label\na,b,out,x\na,b,in,x\n")
    assert result.events == ["- a send b x", "- b recv a x"]


@pytest.mark.parametrize("header", ["event,type", "type,event", "event,action"])
def test_values_tell_an_action_from_a_label(tmp_path, header):
    row = "login,send" if "action" in header else "send,login"
    assert read(tmp_path, f"{header}\n{row}\n", name="a.csv").events == ["- a send login"]


def test_the_name_of_a_file_is_its_participant(tmp_path):
    result = read(tmp_path, "action,label\nsend,x\n", name="client.csv.2.gz")
    assert (result.events, result.info.participant) == (["- client send x"], "client")


@pytest.mark.parametrize("content", ["", "\n\n", HEADER, "[]"])
def test_a_file_may_hold_no_events(tmp_path, content):
    result = read(tmp_path, content)
    assert (result.events, result.info.damaged_lines, result.info.left_out) == ([], [], None)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("session,participant,label\ns,a,x\n", "no action field, only session, participant, label"),
        ("session,action\ns,send\n", "no label field"),
        ("just words\n", "neither an event table nor a trace"),
        (bytes(range(256)) * 8, "a binary file"),
        (b"PK\x03\x04abc", "a zip archive or a workbook"),
    ],
)
def test_a_named_file_that_is_no_table_is_refused(tmp_path, content, cause):
    with pytest.raises(AuditorError, match=cause):
        read(tmp_path, content)


def test_columns_named_after_payload_fields_become_an_object(tmp_path):
    log = 'action,label,amount,value,seq\nsend,pay,5,"a ""b""",1\nsend,bye,,,2\n'
    result = read(tmp_path, log, payload_fields={"amount", "value", "seq"})
    assert result.column("payload") == ['{"amount":"5","value":"a \\"b\\""}', None]
    assert result.column("typed") == [False, None]


@pytest.mark.parametrize("chunk_bytes", [20, 2**20])
@pytest.mark.parametrize(("between", "last"), [(0, '7,send,x,27"'), (5, '7,send,x,27"'), (5, 'end"')])
def test_two_stray_quotes_swallow_no_rows(tmp_path, between, last, chunk_bytes):
    log = 'session,action,label,note\n1,send,x,"cut\n' + "2,send,x,\n" * between + last + "\n"
    result = read(tmp_path, log, chunk_bytes=chunk_bytes)
    assert result.column("session") == ["2"] * between + ["7"] * (last != 'end"')
    assert result.info.damaged_lines == [2]


def test_stray_quotes_swallow_no_rows_that_a_rule_would_take(tmp_path):
    mapping = "[[source]]\n[[source.rule]]\nwhen = { text = '(?P<action>sent) (?P<label>.*)' }"
    log = 'time,text,note\n10:00:01,sent x,"cut\n10:00:02,sent y,\n10:00:03,sent z,27"\n'
    assert read(tmp_path, log, mapping).column("label") == ["y", "z"]


@pytest.mark.parametrize("end", ["\n", ""])
def test_a_row_may_omit_its_last_empty_fields(tmp_path, end):
    log = "session,action,peer,label,payload,note\n1,send,b,x,5,n\n1,send,b,x,25\n1,end\n2,send,b,x" + end
    result = read(tmp_path, log)
    assert (result.column("payload"), result.fates) == (["5", "25", None, None], (4, 0, 0, []))


@pytest.mark.parametrize("torn", ["1", "1,se", "1,send", "1,send,b,cha", "1,send,b,pa", "1,send,b,charge,2"])
def test_a_torn_row_is_not_taken_for_a_short_one(tmp_path, torn):
    log = f"session,action,peer,label,payload,note\n1,send,b,charge,25,\n{torn}"
    for end in ("", "\n") if "," in torn else ("",):
        assert read(tmp_path, log + end, labels={"paid"}).fates == (1, 0, 0, [3])


def test_a_row_may_not_omit_its_time(tmp_path):
    assert read(tmp_path, "action,label,time\nsend,x,10:00:00\nsend,x\n").fates == (1, 0, 0, [3])
