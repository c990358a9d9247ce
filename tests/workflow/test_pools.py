"""Local processes, and a real Dask cluster on the loopback interface."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial

import pytest

from sparsebeam.methods.run import Clock, InlinePool, Run, Threaded
from sparsebeam.model.basics.errors import InputError
from sparsebeam.studies.sweep import sweep
from sparsebeam.workflow.workers import cluster, pools
from sparsebeam.workflow.workers.pools import open_pool
from sparsebeam.workflow.workers.worker_loss import WorkerLostError


def dying_once(marker):
    def job():
        if not marker.exists():
            marker.touch()
            os._exit(1)
        return "survived"

    return job


def test_one_worker_is_this_process():
    with open_pool(1) as pool:
        assert isinstance(pool, InlinePool)


@pytest.mark.parametrize("workers", [0, -1, 1.5, 10**6])
def test_a_wrong_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="workers"), open_pool(workers):
        pass


def test_local_workers(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with open_pool(2) as pool:
        pool.warm_up()
        assert pool.submit(lambda: os.environ["OPENBLAS_NUM_THREADS"]).result() == "1"
        for number in (signal.SIGINT, signal.SIGTERM):
            assert pool.submit(partial(signal.getsignal, number)).result() == signal.SIG_IGN
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
        with pytest.raises(ZeroDivisionError):
            pool.submit(lambda: 1 / 0).result()
        assert pool.submit(dying_once(tmp_path / "died")).result() == "survived"
        with pytest.raises(WorkerLostError, match="memory"):
            pool.submit(partial(os._exit, 1)).result()
        endless = [pool.submit(partial(time.sleep, 1e6)) for _ in range(3)]
    assert all(future.done() for future in endless)


def test_threaded_jobs_run_here_until_the_processes_are_ready():
    with closing(pools.LocalPool(2)) as pool:
        assert pool.submit(Threaded(os.getpid)).result() == os.getpid()
        pool.prepare()
        while pool.submit(Threaded(os.getpid)).result() == os.getpid():
            time.sleep(0.02)


def test_a_threaded_job_is_dropped_with_its_pool():
    started = threading.Event()

    def endless():
        started.set()
        while not Clock().expired:
            time.sleep(0.01)

    with open_pool(2) as pool:
        job = pool.submit(Threaded(endless))
        assert started.wait(60)
    assert job.done()


def test_a_queued_job_keeps_its_deadline(tmp_path):
    gate = tmp_path / "open"

    def blocker():
        while not gate.exists():
            time.sleep(0.01)

    with open_pool(2) as pool:
        pool.submit(blocker), pool.submit(blocker)
        clock = Clock(0.2)
        queued = pool.submit(lambda: clock.expired)
        while not clock.expired:
            time.sleep(0.01)
        gate.touch()
        assert queued.result()


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from sparsebeam.workflow.workers.pools import open_pool\n"
        "with open_pool(2) as pool:\n    print(pool.submit(lambda: 6 * 7).result())\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (run.stdout, run.stderr) == ("42\n", "")


def test_closing_a_pool_waits_for_the_threads_that_free_its_semaphores(monkeypatch):
    monkeypatch.setattr("sparsebeam.workflow.workers.worker._FEEDER_SECONDS", None)
    before = set(threading.enumerate())
    with open_pool(2) as pool:
        pool.submit(pools._load_searches).result()
        feeders = [one for one in set(threading.enumerate()) - before if one.name == "QueueFeederThread"]
    assert feeders and not any(one.is_alive() for one in feeders)


def test_a_busy_worker_ends_with_its_parent():
    script = (
        "import os, time\nfrom sparsebeam.workflow.workers.pools import open_pool\n"
        "def job():\n"
        "    os.getppid = lambda parent=os.getppid(): parent\n"  # as on Windows, where an orphan gets no new parent
        "    print('busy', flush=True)\n    time.sleep(100)\n    print('left behind', flush=True)\n"
        "with open_pool(2) as pool:\n    pool.submit(job).result()\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        assert parent.stdout.readline() == "busy\n"
        parent.kill()
        assert parent.stdout.readline() == ""  # the pipe closes when the last process that shares it has ended


def test_without_dask_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"sparsebeam\[dask\]"), open_pool(scheduler="tcp://127.0.0.1:1"):
        pass


@pytest.mark.parametrize("address", ["", "127.0.0.1:port", "tpc://127.0.0.1:1"])
def test_a_malformed_address_is_refused(address):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="dask scheduler"), open_pool(scheduler=address):
        pass


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_named(monkeypatch, listens):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if listens:
            deaf.listen()
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"), open_pool(scheduler=address):
            pass


@pytest.fixture
def dask(tmp_path):
    """Starts a scheduler or a worker, each in a folder of its own."""
    pytest.importorskip("distributed")
    processes = []

    def start(role, *arguments):
        home = tmp_path / f"{role}-{len(processes)}"
        home.mkdir()
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=home, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def until(condition):
    deadline = Clock(120)
    while not condition():
        assert not deadline.expired
        time.sleep(0.05)


@pytest.mark.own_seeds
def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(dask, tmp_path, monkeypatch):
    for name in ("CONNECT_SECONDS", "WORKER_WAIT_SECONDS"):  # on a busy machine, starting takes longer than these
        monkeypatch.setattr(cluster, name, 600)
    card = tmp_path / "scheduler.json"
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", str(card))
    until(lambda: card.exists() and card.read_text().endswith("}"))
    address = json.loads(card.read_text())["address"]
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "WORKER_WAIT_SECONDS", 0.2)
        with pytest.raises(InputError, match="has no workers"), open_pool(scheduler=address):
            pass
    workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]

    with open_pool(scheduler=address) as pool:
        until(lambda: pool.workers == 2)
        assert pool.submit(dying_once(tmp_path / "died")).result(120) == "survived"
        until(lambda: sum(worker.poll() is None for worker in workers) == pool.workers == 1)
        with pytest.raises(ZeroDivisionError):
            pool.submit(lambda: 1 / 0).result(120)

    (tmp_path / "sites.csv").write_text("x_wl\n" + "\n".join(str(n / 2) for n in range(8)))
    (tmp_path / "spec.toml").write_text(
        'goal = "fewest-weight-changes"\n[array]\nfile = "sites.csv"\n[beam]\nangle = 0\n'
        "[[null]]\nangle = 40\nmax_db = -50\n"
    )
    monkeypatch.chdir(tmp_path)  # the relative path means nothing to the workers
    vary = {"null.1.angle": [40, -50]}
    here, there = sweep("spec.toml", vary, workers=1), sweep("spec.toml", vary, scheduler=address)
    for ours, theirs in zip(here, there, strict=True):
        assert theirs.complies
        assert theirs.result.layout.weights == pytest.approx(ours.result.layout.weights)

    def restarts(pool):
        run = Run(here[0].result.spec, seed=3, pool=pool)
        return list(run.explore(lambda index: run.rng(index).random, count=12))

    with open_pool(scheduler=address) as pool:
        assert restarts(pool) == restarts(InlinePool())

    with pytest.raises(InputError, match="stopped answering"), open_pool(scheduler=address) as pool:
        endless = pool.submit(partial(time.sleep, 1e6))
        scheduler.kill()
        endless.result(120)
