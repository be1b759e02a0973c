"""Columns that are found by their names, and the warnings where one seems to have been missed."""

import pytest

from auditor.pipeline.vocabulary import Vocabulary
from tests.support.logs import read


def warnings(folder, columns, row, mapping=""):
    return read(folder, f"action,label,{columns}\nsend,x,{row}\n", f"[[source]]\n{mapping}").info.warnings


def test_the_names_of_process_mining_need_no_mapping(tmp_path):
    header = "case:concept:name,concept:name,org:resource,lifecycle:transition,time:timestamp,action\n"
    result = read(tmp_path, header + "7,charge,shop,complete,1970-01-01 01:00:01+01:00,send\n")
    assert (result.events, result.column("time"), result.info.warnings) == (
        ["7 shop send charge"],
        [10**9],
        [],
    )


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ("user_id,order_id", 'if order_id is it, set session = "{order_id}"'),
        ("level,ticketId", "if ticketId is it"),
        ("id,sesion", "if sesion is it"),
        ("paid,request_time", ': set session = "{field}"'),
    ],
)
def test_a_log_with_no_session_column_gets_a_warning(tmp_path, columns, words):
    (warning,) = warnings(tmp_path, columns, "1,2")
    assert warning.startswith("no session column was found") and words in warning


def test_a_mapping_can_say_that_there_is_one_session(tmp_path):
    result = read(tmp_path, "sid,action,label\n1,send,x\n2,send,x\n", '[[source]]\nsession = ""')
    assert (result.column("session"), result.info.warnings) == (["-", "-"], [])


@pytest.mark.parametrize(
    ("column", "value"),
    [("created_at", "2025-03-01T09:00:00Z"), ("wann", "01/03/2025 09:00"), ("logged", "1740819600123")],
)
def test_a_column_that_looks_like_the_time_gets_a_warning(tmp_path, column, value):
    (warning,) = warnings(tmp_path, f"session,{column}", f"7,{value}")
    assert f'set time = "{{{column}}}"' in warning
    assert warnings(tmp_path, f"session,{column}", f"7,{value}", 'time = ""') == []
    assert warnings(tmp_path, f"session,{column},ts", f"7,{value},1740819600") == []
    assert warnings(tmp_path, f"session,{column},seq", f"7,{value},1") == []


def test_other_columns_get_none(tmp_path):
    row = "7,30,2025-03-01,1740819600,10.0.0.1:80,12:34:56:78:9a:bc,retry in 10:00"
    assert warnings(tmp_path, "session,timeout,date,phone,address,mac,note", row) == []


def test_a_date_that_the_mapping_leaves_unused_gets_a_warning(tmp_path):
    (warning,) = warnings(tmp_path, "session,date,at", "7,2025-03-01,09:00:00", 'time = "{at}"')
    assert 'set time = "{date} {at}"' in warning


def test_redaction_hides_only_the_name_of_the_column(tmp_path):
    (warning,) = warnings(tmp_path, "session,hunter2", "7,2025-03-01T09:00:00Z")
    assert Vocabulary([]).redacted(warning) == warning.replace("hunter2", "(redacted)")
