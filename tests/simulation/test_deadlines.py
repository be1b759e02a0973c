"""The times in a simulated archive, held against the protocol's deadlines."""

import pandas as pd
import pytest

from auditor.simulation.archive import FAULTS_FILE
from tests.support.command import auditor

PROTOCOL = """
global protocol P(role a, role b) {{
  ask() from a to b;
  repeat {{ work() at b; }}
  reply() from b to a within {limit} of ask;
}}
"""


@pytest.mark.parametrize("limit", ["1ms", "2s"])
def test_late_sessions_miss_a_deadline_and_correct_ones_do_not(tmp_path, limit):
    (tmp_path / "p.scr").write_text(PROTOCOL.format(limit=limit))
    options = "--sessions", 300, "--faulty", 50, "--skew", 60, "--rounds", 20, "--format", "parquet"
    assert auditor("simulate", tmp_path / "p.scr", "--out", tmp_path, *options).status == 0
    faults = pd.read_csv(tmp_path / FAULTS_FILE, dtype=str)
    missed = set()
    for role in "ab":
        times = (
            pd.read_parquet(tmp_path / f"{role}.parquet")
            .groupby(["session", "label"])["time"]
            .min()
            .unstack()
        )
        missed |= set(times.index[times["reply"] - times["ask"] > pd.Timedelta(limit)])
    late = set(faults["session"][faults["fault"] == "late"])
    assert late
    assert late <= missed <= set(faults["session"])
