"""Ids that were saved as floating-point numbers."""

import pandas as pd
import pyarrow as pa
import pytest

from auditor.logs.formats.columnar import as_log
from tests.support.logs import read, read_file

WRITERS = {
    "csv": lambda ids: "session;action;label\n" + "".join(f"{it};send;x\n" for it in ids),
    "logfmt": lambda ids: "".join(f"session={it} action=send label=x\n" for it in ids),
    "json": lambda ids: "".join(f'{{"session": "{it}", "action": "send", "label": "x"}}\n' for it in ids),
}
RESTORED = {"7.0": "7", "0.0": "0", "-7.000": "-7", "1e+05": "100000", "1.234567E7": "12345670"}
RESTORED |= {"7.000000000000000000e+00": "7", "9007199254740991.0": "9007199254740991", "1.23E+02": "123"}
KEPT = ["007", "007.0", "1.10", "7.5", "10.0.0.0", "v1.0", "12e4", "123457E11", "9007199254740993", "1.5e+00"]
ROUNDED = [
    "1.23457E+11",
    "1,23457E+11",
    "1E+11",
    "1.23457e+06",
    "9007199254740992.0",
    "1.2345678901234568e+18",
]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_whole_float_is_its_integer_and_other_ids_stay(tmp_path, kind):
    assert read(tmp_path, WRITERS[kind]([*RESTORED, *KEPT])).column("session") == [*RESTORED.values(), *KEPT]


@pytest.mark.parametrize("kind", WRITERS)
def test_an_id_that_may_have_lost_digits_is_damage_wherever_it_stands(tmp_path, kind):
    result = read(tmp_path, WRITERS[kind]([*range(2000), *ROUNDED]), chunk_bytes=9000)
    assert result.column("session") == list(map(str, range(2000)))
    assert ["rounded" in cause for _, cause in result.info.damage] == [True] * len(ROUNDED)


def test_json_numbers_may_turn_into_floats_late(tmp_path):
    log = "".join(
        f'{{"session": {it}, "action": "send", "label": "x"}}\n' for it in [7] * 300 + ["7.0", "8.00"]
    )
    assert read(tmp_path, log).column("session") == ["7"] * 301 + ["8"]


@pytest.mark.parametrize("kind", WRITERS)
def test_ids_that_are_numbered_with_dots_stay_apart_to_the_end_of_the_file(tmp_path, kind):
    ids = ["1", "1.0", "1.1", "1.10", *["x"] * 500, "1.0"]
    assert read(tmp_path, WRITERS[kind](ids), chunk_bytes=500).column("session") == ids


def test_a_fraction_among_floats_leaves_them_floats(tmp_path):
    assert read(tmp_path, WRITERS["csv"](["1.0", "1.5", "2.0"])).column("session") == ["1", "1.5", "2"]


@pytest.mark.parametrize(
    ("ids", "sessions"),
    [
        (pa.array([7.0, 123457000000.0, 1.5]), ["7", "123457000000", "1.5"]),
        (pa.array([7.0, None, float("nan"), 2.0**53]), ["7"]),
        (pa.array([7.0, 2.0**24], pa.float32()), ["7"]),
        (pa.array([7]).cast(pa.decimal128(38, 9)), ["7"]),
        (pa.array([7.0, 8.0]).dictionary_encode(), ["7", "8"]),
    ],
)
def test_typed_floats_are_exact_or_damaged(ids, sessions):
    table = pa.table(
        {"session": ids} | {it: ["send"] * len(ids) for it in ("participant", "action", "label")}
    )
    result = read_file(as_log(table))
    assert (result.column("session"), len(result.info.damage)) == (sessions, len(ids) - len(sessions))


def test_a_dataframe_may_mix_floats_and_text():
    frame = pd.DataFrame({"session": [7.0, "7", "007"], "participant": "a", "action": "send", "label": "x"})
    assert read_file(as_log(frame)).column("session") == ["7", "7", "007"]


def test_each_field_of_a_template_is_restored_by_itself(tmp_path):
    mapping = '[[source]]\nsession = "{conn}.{call}"\npeer = "rm[{rank}]"'
    result = read(tmp_path, "conn,call,rank,participant,action,label\n7.0,0,1.0,2.0,send,200.0\n", mapping)
    assert result.events == ["7.0 2 send rm[1] 200"]


def test_a_rename_may_still_name_the_float(tmp_path):
    mapping = "[labels]\n'1\\.0' = 'old'\n'2\\d\\d' = 'ok'"
    result = read(tmp_path, "action,label\nsend,1.0\nsend,200.0\n", mapping)
    assert result.column("label") == ["old", "ok"]
