import io
import json
import uuid
from datetime import date, datetime, time

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from auditor.errors import AuditorError
from auditor.logs.files.excerpts import raw_lines
from auditor.logs.formats.columnar import as_log
from tests.support.logs import read, read_file, saved

COLUMNS = {"session": [7, 8], "participant": ["a", "b"], "action": ["send", "recv"], "label": ["x", "x"]}
EVENTS = ["7 a send x", "8 b recv x"]


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(COLUMNS | columns), file, row_group_size=1)
    return file.getvalue()


def from_memory(table, mapping=""):
    return read_file(as_log(table), mapping)


@pytest.mark.parametrize(
    ("values", "payloads", "typed"),
    [
        ([2**60 + 1, None], [str(2**60 + 1), None], True),
        ([0.5, float("nan")], ["0.5", None], True),
        ([True, False], ["true", "false"], True),
        ([{"n": 1, "m": None}, {"n": None, "m": None}], ['{"n": 1}', None], True),
        ([[1, 2], None], ["[1, 2]", None], True),
        (["5", None], ["5", None], False),
    ],
)
def test_parquet_payloads_keep_their_types(tmp_path, values, payloads, typed):
    result = read(tmp_path, parquet(payload=values))
    assert (result.events, result.column("line")) == (EVENTS, [1, 2])
    assert (result.column("payload"), result.column("typed")[0]) == (payloads, typed)


@pytest.mark.parametrize(
    "kind", [pa.large_string(), pa.binary(), pa.dictionary(pa.int8(), pa.string()), pa.string_view()]
)
def test_names_may_be_of_any_text_type(kind):
    table = pa.table({name: pa.array(map(str, values)).cast(kind) for name, values in COLUMNS.items()})
    assert from_memory(table).events == EVENTS


def test_a_binary_session_id_is_written_out(tmp_path):
    ids = [uuid.UUID(int=2**127 + number).bytes for number in (1, 2)]
    result = read(tmp_path, parquet(session=pa.array(ids, pa.binary(16))))
    assert result.column("session") == [it.hex() for it in ids]


def test_a_mapping_reaches_into_structs_and_lists(tmp_path):
    content = parquet(message=[{"to": ["p"], "id": "m"}, {"to": [], "id": "n"}])
    result = read(tmp_path, content, '[[source]]\npeer = "{message.to.0}"\nlabel = "{message.id}"')
    assert result.events == ["7 a send p m", "8 b recv n"]


def test_a_parquet_file_that_is_cut_short_is_refused(tmp_path):
    with pytest.raises(AuditorError, match="cannot read this Parquet file"):
        read(tmp_path, parquet()[:-10])


def test_a_row_of_parquet_is_quoted_as_json(tmp_path):
    expected = '{"session": 8, "participant": "b", "action": "recv", "label": "x"}'
    assert raw_lines(saved(tmp_path, parquet()), [2, 9]) == {2: expected}


def test_a_dataframe_may_have_gaps_mixed_types_and_an_index():
    frame = pd.DataFrame(COLUMNS | {"session": [7, "8"], "peer": [None, float("nan")], "payload": [1, "1"]})
    frame["label"] = frame["label"].astype("category")
    frame["time"] = pd.to_datetime([1, None], unit="ns", utc=True)
    result = from_memory(frame.set_index("time"))
    assert (result.events, result.column("time")) == (EVENTS, [1, None])
    assert (result.column("payload"), result.column("typed")) == (["1", '"1"'], [True, True])


def test_a_table_with_no_rows_has_no_events():
    assert from_memory(pa.table(COLUMNS).slice(0, 0)).events == []


def test_a_table_must_say_whose_events_it_holds():
    table = pa.table(COLUMNS).drop_columns("participant")
    with pytest.raises(AuditorError, match="no participant field"):
        from_memory(table)
    assert from_memory(table, '[[source]]\nparticipant = "c"').events == ["7 c send x", "8 c recv x"]


@pytest.mark.parametrize(
    "mapping",
    [
        "",
        '[[source]]\nsession = "{Trace.ID}"\npeer = "{call.to.0.name}"\nlabel = "{call.tags.rpc.method}"',
        '[[source]]\nlabel = "{call.text.n}"\npayload = "{call.to}"',
        "[[source]]\n[[source.rule]]\nwhen = { call.tags.rpc.method = 'get' }\npayload = '{call}'",
    ],
)
def test_structs_lists_and_maps_read_like_the_same_json(tmp_path, mapping):
    calls = [
        {"to": [{"name": 'p"\n'}, None], "tags": {"rpc.method": "get"}, "text": '{"n": 1}'},
        {"to": [], "tags": {"rpc.method": "put"}, "text": '{"n": 2}'},
    ]
    rows = [
        {
            "trace": {"id": "007"},
            "service": {"name": "a"},
            "event": {"type": "send"},
            "label": "x",
            "call": it,
        }
        for it in calls
    ]
    rows.insert(1, {"label": "tick"})
    to, tags = pa.list_(pa.struct({"name": pa.string()})), pa.map_(pa.string(), pa.string())
    call = pa.field("call", pa.struct({"to": to, "tags": tags, "text": pa.string()}))
    file = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows, pa.Table.from_pylist(rows).schema.set(4, call)), file)
    result = read(tmp_path, file.getvalue(), mapping, chunk_bytes=64)
    assert result.rows == read(tmp_path, "\n".join(map(json.dumps, rows)), mapping).rows
    assert result.events[0].startswith("007 a send")


@pytest.mark.parametrize("day", [date(2025, 3, 1), datetime(2025, 3, 1), "2025-03-01", 20250301])
@pytest.mark.parametrize("mapping", ["", "[[source]]\ntimezone = 'UTC'"])
def test_a_date_column_is_joined_to_a_column_of_times_of_day(tmp_path, day, mapping):
    result = read(tmp_path, parquet(date=[day, day], time=[time(9), time(9, 0, 0, 5)]), mapping)
    assert result.column("time") == [1740819600 * 10**9, 1740819600 * 10**9 + 5000]
