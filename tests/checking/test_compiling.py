"""The cache of compiled code, and the kernel without a compiler."""

import os
import subprocess
import sys

import pytest

from auditor.compiling import entry


def python(*arguments, cwd, **environment):
    command, environment = [sys.executable, *arguments], os.environ | environment
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


UNCOMPILED = """
from auditor.checking.kernel.compiled import sessions
from tests.checking import test_kernel

replayed, replay = [], sessions._replay
sessions._replay = lambda *arguments: replayed.append(replay(*arguments)) or replayed[-1]
test_kernel.test_known_cases()
test_kernel.test_guards_and_payloads("x / y == 7 || x % y != 0", "real")
print(*sorted({sessions.SessionStatus(it).name for it in replayed}))
"""


def test_the_kernel_runs_uncompiled(pytestconfig):
    """Only the kernel's own Python code can reach the spy."""
    output = python("-W", "error", "-c", UNCOMPILED, cwd=pytestconfig.rootpath, NUMBA_DISABLE_JIT="1")
    assert output.split() == ["CONFORMS", "HALTED", "HANDED_BACK"]


@pytest.fixture
def new_entry(tmp_path, monkeypatch):
    """Each call gives the same function anew, as another process would find it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def new():
        def doubled(number):
            return 2 * number

        return entry(doubled)

    return new


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "garbage": lambda content: b"garbage",
    "zeros in the middle": lambda content: content[:100] + bytes(len(content[100:900])) + content[900:],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again(new_entry, tmp_path, suffix, damage):
    assert new_entry()(1) == 2
    [file] = tmp_path.rglob(f"*.{suffix}")
    content = file.read_bytes()
    file.write_bytes(DAMAGE[damage](content))
    assert not new_entry().is_cached()
    assert new_entry()(2) == 4
    mended, written = new_entry(), file.stat().st_mtime_ns
    assert (mended.is_cached(), mended(3), file.stat().st_mtime_ns) == (True, 6, written)
