"""An audit that fails or is killed leaves no earlier pass behind, and never replaces an input."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from junitparser import JUnitXml

from auditor.outputs import atomic_write
from tests.support.archives import start_audit, wait_until
from tests.support.command import auditor
from tests.support.reports import GOOD, PING, write_inputs

pytestmark = pytest.mark.usefixtures("scratch_folder")

FILES = ("--html", "r.html", "--junit=r.xml", "--metrics", "r.prom", "--findings", "f.csv")
FAILED = 'auditor_exit_status{audit="r"} 2'


@pytest.fixture(autouse=True)
def earlier_pass(scratch_folder):
    assert auditor("audit", *write_inputs(PING, {"1": GOOD}), *FILES).status == 0


def samples():
    return [line for line in Path("r.prom").read_text().splitlines() if not line.startswith("#")]


def assert_no_verdict(cause):
    ((case,),) = JUnitXml.fromfile("r.xml")
    assert [(type(it).__name__, cause in it.message) for it in case.result] == [("Error", True)]
    page = Path("r.html").read_text()
    assert "<h1>No verdict</h1>" in page and cause in page
    assert not Path("f.csv").exists()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("audit p.gt absent", "no such file"),
        ("audit bad.gt logs", "syntax error"),
        ("audit p.gt logs --map absent.toml", "cannot read this mapping"),
        ("audit p.gt logs --mistyped", "No such option"),
        ("audit p.gt logs --redact=yes", "does not take a value"),
        ("audit p.gt logs --allow anything", "nothing to allow"),
        ("audit p.gt logs --carry-for 1h", "needs --carry"),
        ("audit p.gt", "Missing argument"),
        ("audti p.gt logs", "No such command"),
    ],
)
def test_a_failure(command, cause):
    Path("bad.gt").write_text("a -> -> b")
    assert auditor(*command.split(), *FILES).status == 2
    assert_no_verdict(cause)
    assert samples() == [FAILED]


@pytest.mark.parametrize("page", ["nowhere/r.html", "/dev/full", "p.gt", "r.xml"])
def test_a_page_that_cannot_be_written(page):
    assert auditor("audit", "p.gt", "logs", *FILES, "--html", page).status == 2
    assert samples() == [FAILED] and not Path("f.csv").exists()
    assert Path("p.gt").read_text() == PING


def test_a_table_in_parquet_is_removed_too_and_keeps_its_permissions():
    command = "audit", "p.gt", "logs", "--findings", "f.parquet"
    auditor(*command)
    os.chmod("f.parquet", 0o600)
    auditor(*command)
    assert os.stat("f.parquet").st_mode & 0o777 == 0o600
    auditor(*command, "--mistyped")
    assert not Path("f.parquet").exists()


@pytest.mark.parametrize(
    "command",
    [
        "audit p.gt --html logs/a.jsonl",
        "audit p.gt --findings logs/a.jsonl",
        "audit p.gt logs --junit logs/empty.log --mistyped",
        "audit p.gt f.csv --findings f.csv",
        "audit p.gt . --findings f.csv",
        "audit p.gt --mistyped *.csv --findings f.csv",
        "audit p.gt logs --map r.xml --junit r.xml",
        "audit p.gt logs --carry new --junit new --mistyped",
        "audit p.gt logs --html r.html --help",
        "explain p.gt logs --html r.html",
    ],
)
def test_what_is_left_alone(command):
    def contents():
        return {
            path: path.read_bytes() for path in [*Path().glob("*"), *Path().glob("logs/*")] if path.is_file()
        }

    Path("logs/empty.log").touch()
    before = contents()
    auditor(*command.split())
    assert contents() == before


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("module", ["dataclasses", "click", "pyarrow"])
def test_a_signal_during_an_import(name, module):
    script = f"""
import signal, sys
for number in (signal.SIGINT, signal.SIGHUP):
    signal.signal(number, signal.SIG_DFL)
def interrupt(event, arguments):
    if event == "import" and arguments[0] == "{module}":
        signal.raise_signal(signal.{name})
sys.addaudithook(interrupt)
from auditor.cli.main import main
main()"""
    command = [sys.executable, "-c", script, "audit", "p.gt", "logs", *FILES]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.strip()) == (2, "", "error: interrupted")
    assert_no_verdict("interrupted")
    assert samples() == [FAILED]


def waiting_for_input(**options):
    process = start_audit("-", *FILES, protocol="p.gt", temporary=Path("tmp").absolute(), **options)
    wait_until(lambda: any(Path("tmp").glob("auditor-*/input-*")))
    return process


def test_a_kill_leaves_no_status_and_a_file_that_grows_old():
    os.utime("r.prom", (1000, 1000))
    with waiting_for_input() as process:
        process.kill()
    assert_no_verdict("the audit has not finished")
    assert [line.split()[0] for line in samples()] == ['auditor_running_since_seconds{audit="r"}']
    assert os.stat("r.prom").st_mtime == 1000


def test_nohup_is_respected():
    with waiting_for_input(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as process:
        process.send_signal(signal.SIGHUP)
        process.communicate(Path("logs/a.jsonl").read_text() + Path("logs/b.jsonl").read_text())
    assert process.returncode == 0 and 'auditor_exit_status{audit="r"} 0' in samples()


def start_writing(path):
    script = f"""
from auditor.outputs import atomic_write
with atomic_write({path!r}) as file:
    file.close()
    input("ready")"""
    process = subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdout.read(5) == b"ready"
    return process


@pytest.mark.parametrize("option", ["--html", "--carry"])
def test_the_next_run_removes_drafts_but_none_in_use(option):
    os.mkdir("out")
    with start_writing("out/running") as running:
        with start_writing("out/yesterday") as killed:
            killed.kill()
        Path("out/.today.0123456789ab.tmp").touch()
        Path("out/.not-ours.0123456789ab.tmp").touch()
        assert len(os.listdir("out")) == 4
        assert auditor("audit", "p.gt", "logs", option, "out/today").status == 0
        running.communicate(b"\n")
    assert sorted(os.listdir("out")) == [".not-ours.0123456789ab.tmp", "running", "today"]


def test_a_file_may_have_a_name_of_any_length():
    with atomic_write("🙂" * 63) as file:
        file.write(b"x")
    assert Path("🙂" * 63).read_bytes() == b"x"


def test_the_next_run_removes_the_temporary_folder_of_events():
    os.mkdir("tmp")
    command, environment = [sys.executable, "-m", "auditor", "events"], os.environ | {"TMPDIR": "tmp"}
    with subprocess.Popen([*command, "-"], stdin=subprocess.PIPE, env=environment) as process:
        wait_until(lambda: any(Path("tmp").glob("auditor-*/input-*")))
        process.kill()
    subprocess.run([*command, "logs"], env=environment, capture_output=True, check=True)
    assert not os.listdir("tmp")
