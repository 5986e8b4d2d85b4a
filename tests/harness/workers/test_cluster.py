"""Real processes and real sockets, all on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import dask
import pandas as pd
import psutil
import pytest
from distributed import Client

import sagmpc
from sagmpc.harness.workers import cluster

STUDY = """compare: [pid, own]
set:
  controllers.own: {type: python, object: 'own:Steady', options: {pause_s: 0.1}}
random:
  disturbances.0.to: {min: 1, max: 2}
draws: 12
"""
LOOPBACK_ONLY = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def start(tmp_path):
    """Starts Python processes in an empty folder, and ends them after the test."""
    with ExitStack() as started:

        def process(*arguments, **options):
            (folder := tmp_path / "elsewhere").mkdir(exist_ok=True)
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
            child = subprocess.Popen([sys.executable, *map(str, arguments)], cwd=folder, **quiet)
            started.enter_context(child)
            started.callback(child.kill)
            return child

        yield process


def test_a_scheduler_loses_no_run_when_one_of_two_workers_is_killed(study, files, start, tmp_path):
    path, card = study(STUDY), tmp_path / "scheduler.json"
    alone = sagmpc.sweep(path, workers=0, allow_code=True)
    start("-m", "dask", "scheduler", *LOOPBACK_ONLY, "--port", 0, "--scheduler-file", card)
    options = ("--scheduler-file", card, "--no-nanny", "--nthreads", 1, "--local-directory", ".")
    workers = [start("-m", "dask", "worker", *LOOPBACK_ONLY, *options) for _ in range(2)]
    wait_for(lambda: card.exists() and card.read_text().endswith("}"))
    address = json.loads(card.read_text())["address"]

    with Client(address, set_as_default=False) as watcher:
        watcher.wait_for_workers(2, timeout=180)
        pids, killed = watcher.run(os.getpid), []

        def meddle(done, total):
            if done == 0:  # From here on, the workers cannot have read the user's files.
                shutil.rmtree(files)
            busy = [pids[worker] for worker, tasks in watcher.processing().items() if tasks]
            if done >= 4 and busy and not killed:
                killed.append(done)
                psutil.Process(busy[0]).kill()

        result = sagmpc.sweep(path, scheduler=address, allow_code=True, progress=meddle)
        wait_for(lambda: len(watcher.nthreads()) == 1)
        builds = watcher.run(lambda: sys.modules["sagmpc.plant.loading"]._built.cache_info().misses)

    assert killed[0] < 24
    assert sum(worker.poll() is None for worker in workers) == 1
    assert list(result.table["status"]) == ["ok"] * 24
    assert result.table.to_csv() == alone.table.to_csv()
    assert list(builds.values()) == [1]


def test_the_local_cluster_keeps_to_loopback_and_outlives_a_crash(study):
    path = study(STUDY.replace("12", "1") + "grid:\n  controllers.own.options.trouble: ['', crash]")
    hosts = []

    def look(done, total):
        for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                hosts.extend(c.laddr.ip for c in process.net_connections() if c.status == "LISTEN")

    table = sagmpc.sweep(path, workers=1, allow_code=True, progress=look).table
    assert set(hosts) == {"127.0.0.1"}
    assert list(table["status"]) == ["ok", "ok", "failed"]
    assert "worker died" in table["reason"][2]


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is sent to a process group")
def test_ctrl_c_stops_the_workers_and_the_same_command_goes_on(study, start, command, tmp_path):
    path, out = study(STUDY.replace("0.1", "0.25")), tmp_path / "out"
    arguments = ("sweep", path, "--out", out, "--allow-code", "--no-report", "--workers")
    # With no `if __name__ == "__main__"`, as people write scripts.
    # A job in a shell's background inherits an ignored SIGINT, which a terminal's would not.
    heed = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    (script := tmp_path / "script.py").write_text(heed + "from sagmpc.cli.main import main\nmain()")
    child = start(script, *arguments, 1, stderr=subprocess.PIPE, start_new_session=True)
    journal = out / "journal.jsonl"
    wait_for(lambda: child.poll() is not None or (journal.exists() and journal.stat().st_size))
    family = psutil.Process(child.pid).children(recursive=True)
    os.killpg(child.pid, signal.SIGINT)
    remarks = child.communicate(timeout=180)[1].decode()
    assert child.returncode == 130
    assert remarks.startswith("Stopped.")
    assert len(remarks.splitlines()) == 1
    for process in family:
        with suppress(psutil.NoSuchProcess):
            wait_for(lambda process=process: process.status() == psutil.STATUS_ZOMBIE)

    assert 0 < len(journal.read_text().splitlines()) < 24
    assert command(*arguments, 0)[0] == 0
    assert list(pd.read_csv(out / "runs.csv")["status"]) == ["ok"] * 24


def test_a_scheduler_that_does_not_answer_is_one_line(study, command, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        status, _, remarks = command("sweep", study(""), "--scheduler", address)
    assert (status, len(remarks.splitlines())) == (1, 1)
    assert "no scheduler answers" in remarks


@pytest.mark.parametrize(("name", "package"), [("sweep", "distributed"), ("tune", "optuna")])
def test_a_missing_extra_is_named(study, command, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    status, _, remarks = command(name, study(""))
    assert (status, len(remarks.splitlines())) == (1, 1)
    assert f'pip install "sagmpc[{name}]"' in remarks


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({}, "no TLS settings"), ({"ca-file": "gone.pem", "client.cert": "gone.pem"}, "TLS files")],
)
def test_tls_without_its_settings_is_one_line(study, command, settings, cause):
    with (
        socket.socket() as deaf,
        dask.config.set({f"distributed.comm.tls.{k}": v for k, v in settings.items()}),
    ):
        deaf.bind(("127.0.0.1", 0))
        address = f"tls://127.0.0.1:{deaf.getsockname()[1]}"
        status, _, remarks = command("sweep", study(""), "--scheduler", address)
    assert (status, len(remarks.splitlines())) == (2, 1)
    assert cause in remarks


def scheduler_at(start, card, *options):
    start(
        "-m", "dask", "scheduler", *LOOPBACK_ONLY, "--port", 0, "--scheduler-file", card, *options
    )
    wait_for(lambda: card.exists() and card.read_text().endswith("}"))
    return json.loads(card.read_text())["address"]


@pytest.mark.parametrize("listed", [False, True])
def test_a_scheduler_that_lacks_sagmpc_is_one_line(study, command, start, tmp_path, listed):
    hide = "import sys, importlib.metadata as m; sys.modules['sagmpc'] = None"
    unlist = "; real = m.version; m.version = lambda n: real(n.replace('sagmpc', 'not-there'))"
    address = scheduler_at(start, tmp_path / "card.json", "--preload", hide + unlist * (not listed))
    status, _, remarks = command("sweep", study(""), "--scheduler", address)
    assert status == 1
    assert remarks.splitlines()[-1].endswith("on the scheduler and every worker.")
    assert "the scheduler has no sagmpc" in remarks


def test_a_study_says_when_its_last_worker_has_died_and_goes_on(study, start, tmp_path, caplog):
    address = scheduler_at(start, tmp_path / "card.json")
    worker = ("-m", "dask", "worker", address, *LOOPBACK_ONLY, "--no-nanny", "--nthreads", 1)
    first = start(*worker, "--local-directory", ".")
    with Client(address, set_as_default=False) as watcher:
        watcher.wait_for_workers(1, timeout=180)

    def meddle(done, total):
        if done == 1:
            first.kill()
            wait_for(lambda: "has no workers" in caplog.text)
            start(*worker, "--local-directory", ".")

    path = study(STUDY.replace("12", "4"))
    table = sagmpc.sweep(path, scheduler=address, allow_code=True, progress=meddle).table
    assert list(table["status"]) == ["ok"] * 8
