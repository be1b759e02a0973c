"""A command or an option that a report suggests can be copied from one line, at any width."""

import shlex

import pytest

from auditor.report.console import paragraph
from tests.support.command import auditor
from tests.support.reports import PING, WRONG_LABEL, audit

pytestmark = pytest.mark.usefixtures("scratch_folder")


@pytest.mark.parametrize("session", ["0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331", "it's  a b " * 4])
def test_the_command_that_explains_a_session(session):
    session = session.strip()
    report = audit(PING, {session: WRONG_LABEL}, columns=60).stdout
    assert f"auditor explain ... --session {shlex.quote(session)}\n" in report


@pytest.mark.parametrize("role", ["bank", "the bank's till"])
def test_an_option_stays_with_its_value(role):
    for columns in range(60, 110, 3):
        report = audit(f'a -> "{role}" : x . "{role}" -> a : y . end', {"1": {"a": "!b.x"}}, columns=columns)
        assert f"--unlogged {shlex.quote(role)}\n" in report.stdout


def test_a_command_in_a_sentence():
    for filler in range(50, 80):
        assert "`auditor audit`" in paragraph("x" * filler + " `auditor audit` still works")


def test_the_fix_of_an_error():
    outcome = auditor("audit", "sample_logs/atm/protocol.gt", "sample_logs/sip/good/", columns=30)
    (fix,) = (line for line in outcome.stderr.splitlines() if line.startswith("  fix: "))
    assert fix.endswith("`auditor events` shows how each line was read")
