import subprocess
import sys

from tests.support.reports import ROOT


def update_docs(*arguments):
    command = [sys.executable, ROOT / "scripts/update-docs", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def test_the_reports_in_the_docs_are_current():
    done = update_docs("--check")
    assert done.returncode == 0, f"run scripts/update-docs\n{done.stdout}{done.stderr}"


def test_a_stale_report_is_found_and_replaced(tmp_path):
    page = tmp_path / "page.md"
    page.write_text('```text title="a.txt"\nnew\n```\n```sh\ncat a.txt\n```\n\n```text output\nold\n```\n')
    assert update_docs("--check", page).returncode == 1
    assert update_docs(page).returncode == 0
    assert page.read_text().endswith("```text output\nnew\n```\n")
