"""A client, Postfix and Exim, whose logs share no id."""

import re
import shutil

import pytest

from tests.support.archives import report
from tests.support.paths import SAMPLES

MAIL = SAMPLES / "mail"
LOGS = "client.log", "postfix.log", "mainlog"
FAULTS = {
    "m305": ("wrong-label", "postfix", "postfix.log", 23),
    "m311": ("out-of-turn", "exim", "mainlog", 38),
    "m317": ("unsent", "exim", "mainlog", 65),
    "m327": ("gave-up", "exim", "postfix.log", 205),
    "m328": ("stalled", "exim", "postfix.log", 204),
}


def verdicts(folder):
    found = report(folder, "--map", MAIL / "map.toml", protocol=MAIL / "protocol.scr")
    assert found["summary"]["damaged_lines"] == 0
    faults = {
        it["session"].partition("@")[0]: (
            it["kind"],
            it["suspect"],
            it["file"].rpartition("/")[2],
            it["line"],
        )
        for it in found["findings"]
    }
    return found["summary"]["conforming"], faults


def test_healthy_mails_conform_and_the_incident_has_its_five_faults():
    assert verdicts(MAIL / "good") == (200, {})
    assert verdicts(MAIL / "broken") == (23, FAULTS)


@pytest.mark.parametrize("log", LOGS)
@pytest.mark.parametrize(("hour", "name"), [("02", "a.log"), ("04", "z.log")])
def test_no_clock_and_no_file_name_decides(tmp_path, log, hour, name):
    renamed = {
        mail: (kind, suspect, name if file == log else file, line)
        for mail, (kind, suspect, file, line) in FAULTS.items()
    }
    for recording, expected in (("good", (200, {})), ("broken", (23, renamed))):
        folder = shutil.copytree(MAIL / recording, tmp_path / recording)
        (folder / name).write_text(re.sub(r" 03(?=:\d\d:\d\d)", f" {hour}", (folder / log).read_text()))
        (folder / log).unlink()
        assert verdicts(folder) == expected
