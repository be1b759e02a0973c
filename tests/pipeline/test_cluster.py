import os
import shutil
import socket
import sys
import threading

import psutil
import pytest

from auditor.pipeline import cluster
from auditor.pipeline.request import Request, prepare
from tests.support.archives import audit, simulate, start_audit, wait_until
from tests.support.paths import SAMPLES

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("archive"), 300, "--faulty", 20, "--skew", 2)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """A client of a cluster that was started in another folder than the audits."""
    folder = tmp_path_factory.mktemp("cluster")
    with (
        cluster._local_cluster(folder) as started,
        distributed.Client(started, set_as_default=False) as client,
    ):
        yield client


def on(client, tmp_path):
    (tmp_path / "shared").mkdir(exist_ok=True)
    return "--scheduler", client.scheduler.address, "--shared-folder", tmp_path / "shared"


def test_the_report_is_the_same_in_memory_within_a_limit_and_on_a_local_cluster(tmp_path):
    logs = simulate(tmp_path / "logs", 4000, "--faulty", 10)
    whole = audit(logs)
    assert whole.status == 1
    assert audit(logs, "--memory-limit", "500MB") == whole
    process = start_audit(logs, "--scheduler", "local", temporary=tmp_path / "tmp")
    assert (*process.communicate(), process.returncode) == (whole.stdout, whole.stderr, 1)
    assert not os.listdir(tmp_path / "tmp")


def test_a_local_cluster_listens_only_on_this_machine(running):
    processes = [psutil.Process(), *map(psutil.Process, running.run(os.getpid).values())]
    listening = [it for process in processes for it in process.net_connections() if it.status == "LISTEN"]
    assert {it.laddr.ip for it in listening} == {"127.0.0.1"}


def test_workers_read_and_replay_without_the_protocol_or_mapping_at_hand(running, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES / "mqtt", tmp_path / "mqtt")
    monkeypatch.chdir(tmp_path / "mqtt")
    arguments = "broken", "rotated", "--map", "map.toml"
    whole = audit(*arguments, protocol="protocol.scr")
    monkeypatch.setattr("auditor.pipeline.reading.read_logs", None)
    monkeypatch.setattr("auditor.pipeline.tasks.screen", None)
    assert audit(*arguments, *on(running, tmp_path), protocol="protocol.scr") == whole
    assert not os.listdir(tmp_path / "shared")


def test_a_protocol_deeper_than_the_stack_reaches_a_worker(tmp_path):
    (tmp_path / "long.gt").write_text("a -> b : m . " * 3000 + "end")
    (tmp_path / "setup").write_bytes(cluster._packed(prepare(Request(str(tmp_path / "long.gt")))))
    assert len(cluster._unpacked(tmp_path / "setup").specification.messages) == 3000


def test_sessions_are_carried_alike(running, archive, tmp_path):
    (archive / "auth.csv").rename(tmp_path / "auth.csv")
    try:
        for logs in (archive, tmp_path / "auth.csv"):
            alone = audit(logs, "--carry", tmp_path / "alone")
            assert alone.status != 2
            assert audit(logs, "--carry", tmp_path / "together", *on(running, tmp_path)) == alone
    finally:
        (tmp_path / "auth.csv").rename(archive / "auth.csv")


def test_an_error_on_a_worker_is_told_as_it_is_here(running, tmp_path):
    (tmp_path / "log.parquet").write_bytes(b"PAR1" + bytes(100))
    here = audit(tmp_path / "log.parquet")
    assert here.status == 2 and audit(tmp_path / "log.parquet", *on(running, tmp_path)) == here


@pytest.mark.parametrize("step", ["read_group", "screen"])
def test_a_killed_worker_changes_nothing(running, archive, tmp_path, step):
    def die_once_after(step, marker):
        import os

        from auditor.pipeline import cluster, tasks

        module = cluster if step == "read_group" else tasks
        original = getattr(module, step)

        def fatal(*arguments):
            setattr(module, step, original)
            result = original(*arguments)
            if not marker.exists():
                marker.touch()
                os._exit(1)
            return result

        setattr(module, step, fatal)

    running.wait_for_workers(2)
    running.run(die_once_after, step, tmp_path / "died")
    assert audit(archive, *on(running, tmp_path)) == audit(archive)
    assert (tmp_path / "died").exists()


def test_a_worker_that_lacks_the_folder_says_so(running, archive, tmp_path, monkeypatch):
    monkeypatch.setattr(
        cluster.DaskExecutor, "setup_file", property(lambda _: tmp_path / "x", lambda *_: None), False
    )
    outcome = audit(archive, *on(running, tmp_path))
    assert outcome.status == 2 and "--shared-folder" in outcome.stderr


@pytest.fixture
def without_workers():
    loopback = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    ) as started:
        yield started


def test_a_cluster_without_workers_is_not_waited_for_for_ever(without_workers, archive, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0)
    outcome = audit(archive, "--scheduler", without_workers.scheduler_address)
    assert outcome.status == 2 and "no workers" in outcome.stderr


def test_a_lost_scheduler_is_an_error(without_workers, archive):
    def close_once_busy():
        wait_until(lambda: without_workers.scheduler.tasks)
        without_workers.close()

    closer = threading.Thread(target=close_once_busy)
    closer.start()
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        outcome = audit(archive, "--scheduler", without_workers.scheduler_address)
    closer.join()
    assert outcome.status == 2 and "scheduler was lost" in outcome.stderr


def test_an_unreachable_scheduler_is_an_error(archive):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        outcome = audit(archive, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert outcome.status == 2 and "cannot reach a Dask scheduler" in outcome.stderr


def test_without_dask_the_extra_is_named(archive, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = audit(archive, "--scheduler", "local")
    assert outcome.status == 2 and "auditor[dask]" in outcome.stderr


def test_instances_reach_the_workers(running, tmp_path):
    sample = SAMPLES / "haproxy"
    inputs, protocol = (
        (sample / "good", sample / "broken", "--map", sample / "map.toml"),
        sample / "protocol.scr",
    )
    here = audit(*inputs, protocol=protocol)
    assert '"conforming": 235' in here.stdout
    assert audit(*inputs, *on(running, tmp_path), protocol=protocol) == here
