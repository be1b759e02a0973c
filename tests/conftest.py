import pytest


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch, pytestconfig):
    """Works in a folder that holds only sample_logs/, so that reports show short, fixed paths."""
    (tmp_path / "sample_logs").symlink_to(pytestconfig.rootpath / "sample_logs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LC_ALL", raising=False)
