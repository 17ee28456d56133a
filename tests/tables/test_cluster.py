"""Tables on Dask clusters, all on the loopback address: no wait is endless or silent."""

import json
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest

import verify
from tests.tables.test_table import COIN, EXACT, LONG, VALUES, assert_exact, inline, wait_until
from verify.tables import cluster as dask_pool

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    """One worker with four threads, in this process."""
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=4,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its status pages, too
    ) as running:
        yield running


def refusal(address, out):
    with pytest.raises(verify.InputError) as caught:
        verify.table(EXACT, out, scheduler=address)
    return str(caught.value)


def test_cells_run_by_address_and_by_client(cluster, tmp_path):
    assert_exact(verify.table(EXACT, tmp_path, scheduler=cluster.scheduler_address))
    with distributed.Client(cluster) as client:
        again = verify.table(EXACT | {"arl": [2, 4, 1]}, tmp_path, executor=client)
        assert client.status == "running"
    assert cluster.workers[0].state.executed_count == 5
    outcomes = [(cell.resumed, cell.upper) for cell in again.cells]
    assert outcomes == [(True, VALUES[0]), (False, 2), (False, None)]


def test_a_cell_that_kills_its_process_fails_alone(cluster, tmp_path, monkeypatch):
    start, first = subprocess.Popen, threading.Lock()

    def first_one_dies(*arguments, **options):
        process = start(*arguments, **options)
        if "verify.tables.worker" in arguments[0] and first.acquire(blocking=False):
            process.kill()
        return process

    monkeypatch.setattr(subprocess, "Popen", first_one_dies)
    spec = {"arl": [2, 3, 4], "models": [COIN]}
    assert verify.table(spec, tmp_path, scheduler=cluster.scheduler_address).failed == 1


@pytest.mark.parametrize(("listening", "cause"), [(False, "give the address"), (True, "silent")])
def test_a_port_that_does_not_answer(tmp_path, monkeypatch, listening, cause):
    monkeypatch.setattr(dask_pool, "_CONNECT_SECONDS", 1)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        message = refusal(f"tcp://127.0.0.1:{port.getsockname()[1]}", tmp_path)
    assert message.startswith("no Dask scheduler answers") and cause in message


def test_the_wrong_port_of_a_cluster(cluster, tmp_path, monkeypatch):
    assert "not a scheduler" in refusal(cluster.workers[0].address, tmp_path)
    monkeypatch.setattr(dask_pool, "_CONNECT_SECONDS", 1)
    assert "dashboard" in refusal(f"127.0.0.1:{cluster.scheduler.http_server.port}", tmp_path)


def test_another_version_of_dask(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster.scheduler, "handlers", dict(cluster.scheduler.handlers))
    cluster.scheduler.handlers["versions"] = lambda: {"packages": {"distributed": "2023.1.0"}}
    assert "has Dask version '2023.1.0'" in refusal(cluster.scheduler_address, tmp_path)


def test_a_worker_with_another_release_or_none(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(verify, "__version__", "0.0.1")
    assert "another release of pollak-verify, '0.0.1'" in refusal(
        cluster.scheduler_address, tmp_path
    )
    monkeypatch.setitem(sys.modules, "verify", None)
    assert "cannot import pollak-verify" in refusal(cluster.scheduler_address, tmp_path)
    assert cluster.workers[0].state.executed_count == 0


def test_waiting_for_workers_is_announced(cluster, pollak, tmp_path, caplog):
    def start_worker_when_told():
        wait_until(lambda: "waiting for Dask workers" in caplog.text)
        cluster.scale(1)

    cluster.scale(0)
    wait_until(lambda: not cluster.scheduler.workers)
    (spec := tmp_path / "spec.toml").write_text(
        'arl = 2\n[[models]]\npre = "bernoulli:1/4"\npost = "bernoulli:1/2"'
    )
    threading.Thread(target=start_worker_when_told, daemon=True).start()
    status, _, errors = pollak(
        "table", spec, "--out", tmp_path, "--scheduler", cluster.scheduler_address
    )
    assert (status, errors.count("warning: waiting for Dask workers")) == (0, 1)


def test_a_killed_scheduler_is_told_once_and_a_rerun_resumes(tmp_path):
    def start(*arguments, stderr=subprocess.DEVNULL):
        command = [sys.executable, "-m", *map(str, arguments)]
        process = stack.enter_context(subprocess.Popen(command, stderr=stderr, text=True))
        stack.callback(process.kill)
        return process

    (spec := tmp_path / "spec.toml").write_text(LONG)
    contact = tmp_path / "scheduler.json"
    options = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    with ExitStack() as stack:
        scheduler = start(
            "distributed.cli.dask_scheduler", *options, "--port=0", "--scheduler-file", contact
        )
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        start("distributed.cli.dask_worker", address, *options, "--no-nanny", "--nthreads=3")
        run = start(
            "verify",
            "table",
            spec,
            "--out",
            tmp_path,
            "--scheduler",
            address,
            stderr=subprocess.PIPE,
        )
        wait_until(lambda: len(list(tmp_path.glob("certificates/*.json"))) == 2)
        scheduler.kill()
        errors = [
            line for line in run.communicate(timeout=100)[1].splitlines() if "waiting" not in line
        ]
    assert (run.returncode, len(errors)) == (2, 1)
    assert "scheduler has stopped" in errors[0] and "resumes" in errors[0]
    spec.write_text(LONG.rpartition("[[models]]")[0])
    assert [cell.resumed for cell in inline(spec, tmp_path).cells] == [True, True]


def test_without_dask_the_message_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install" in refusal("unused", tmp_path)
