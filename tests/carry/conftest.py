from pathlib import Path

import pytest

from tests.support.nights import PROTOCOL


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_protocol(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.gt").write_text(PROTOCOL)
