import os
import subprocess
import sys

import pytest

from auditor.cli.commands import COMMANDS
from tests.support.command import auditor


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command):
    status, stdout, _ = auditor(command, "--help")
    assert status == 0
    assert f"auditor {command} " in stdout.partition("Example")[2]
    assert max(map(len, stdout.splitlines())) <= 80


def test_version():
    assert auditor("--version").stdout.startswith("auditor, version 1.")


def test_the_shell_can_complete_an_option():
    asked = {"_AUDITOR_COMPLETE": "bash_complete", "COMP_WORDS": "auditor audit --unl", "COMP_CWORD": "2"}
    done = subprocess.run([sys.executable, "-m", "auditor"], env=os.environ | asked, capture_output=True)
    assert done.stdout.split() == [b"plain,--unlogged"]


def test_a_role_under_another_name_is_pointed_out_first(tmp_path):
    (tmp_path / "p.gt").write_text("Shop -> bank : pay . end")
    (tmp_path / "log.csv").write_text(
        "participant,action,peer,label\nshop,send,bank,pay\nbank,recv,Shop,pay\n"
    )
    report = auditor("audit", tmp_path / "p.gt", tmp_path / "log.csv").stdout
    assert "Shop has no line in these logs, but shop has" in report.splitlines()[0]


def test_a_made_up_date_is_said_to_be(scratch_folder):
    folder = "sample_logs/proxy"
    report = auditor(
        "audit", f"{folder}/protocol.scr", f"{folder}/broken", "--map", f"{folder}/map.toml"
    ).stdout
    assert "curl: times have no date" in report
