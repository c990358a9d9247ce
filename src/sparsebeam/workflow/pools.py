"""Where jobs run: in this process, in local processes, or on a Dask cluster."""

import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from queue import LifoQueue
from typing import Any, TypeVar

from sparsebeam.methods.run import InlinePool, Pool
from sparsebeam.model.errors import InputError, whole
from sparsebeam.model.heap import keep_freed_memory
from sparsebeam.model.signals import STOP_SIGNALS
from sparsebeam.model.threads import ONE_THREAD
from sparsebeam.workflow.worker_loss import WorkerLostError

T = TypeVar("T")

MAX_WORKERS = 1024
_TRIES = 3


@contextmanager
def open_pool(workers: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """A pool of `workers` local processes (default: one per core), or the cluster behind `scheduler`.

    With both, `workers` caps the jobs that are given to the cluster at once. Leaving the block drops running jobs.
    """
    if workers is not None:
        workers = whole("workers", workers, 1, MAX_WORKERS)
    if scheduler is not None:
        from sparsebeam.workflow.cluster import open_cluster

        with open_cluster(scheduler, workers) as cluster:
            yield cluster
    elif (workers := workers or _usable_cores()) == 1:
        yield InlinePool()
    else:
        with closing(LocalPool(workers)) as pool:
            yield pool


def _usable_cores() -> int:
    from multiprocessing import current_process

    from loky import cpu_count

    return 1 if current_process().daemon else min(cpu_count(), MAX_WORKERS)  # a daemon may have no children


class LocalPool:
    """Processes that start on first use.

    Jobs queue in this process, and a thread hands one over only when a worker is ready for it. So a `Clock`, which
    travels as time left, loses nothing in the queue, and a worker that dies takes no other job with it.
    """

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._all = [_Worker() for _ in range(workers)]
        self._idle: LifoQueue[_Worker] = LifoQueue()
        for worker in self._all:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(workers, "sparsebeam-pool")
        self._warm = False

    def submit(self, job: Callable[[], T]) -> Future[T]:
        return self._threads.submit(self._run, job)

    def warm_up(self) -> None:
        if not self._warm:
            self._warm = True
            for _ in self._all:
                self.submit(os.getpid)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._all:
            worker.kill()
        self._threads.shutdown()

    def _run(self, job: Callable[[], T]) -> T:
        worker = self._idle.get()
        try:
            return worker.run(job)
        finally:
            self._idle.put(worker)


class _Worker:
    """One process, replaced when it dies."""

    _spawning = threading.Lock()

    def __init__(self) -> None:
        self._executor: Any = None
        self._killed = False
        # A pipe that carries nothing. Every system closes the writing end when this process dies, however it does.
        self._lifeline: tuple[Any, ...] = ()

    def run(self, job: Callable[[], T]) -> T:
        for _ in range(_TRIES):
            try:
                if self._executor is None:
                    self._start().result()
                return self._executor.submit(job).result()
            except BrokenExecutor:
                self._executor = None
        raise WorkerLostError(
            f"a job ended its worker {_TRIES} times, most likely for want of memory; use fewer workers"
        )

    def _start(self) -> Future[int]:
        from multiprocessing import Pipe

        from loky import ProcessPoolExecutor

        # loky takes a large job for a leak, replaces the worker and says so. That is harmless.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
        with self._spawning:
            if self._killed:
                raise CancelledError
            try:
                reader, _ = self._lifeline = self._lifeline or Pipe(duplex=False)
                self._executor = ProcessPoolExecutor(1, initializer=_settle, initargs=(reader,), env=ONE_THREAD)
                _shield_children()
                return self._executor.submit(os.getpid)
            except (OSError, NotImplementedError) as error:
                raise InputError(f"worker processes cannot start here ({error}); set workers to 1") from None

    def kill(self) -> None:
        with self._spawning, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # loky complains when it has no tool to look for grandchildren with
            self._killed = True
            if (executor := self._executor) is not None:
                executor.shutdown(kill_workers=True)
            for end in self._lifeline:
                end.close()


def _shield_children() -> None:
    """Have processes that this thread starts ignore the stop signals from their first instruction."""
    if hasattr(signal, "pthread_sigmask"):
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # starting it later would clear the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)


def _settle(lifeline: Any) -> None:
    """Leave the stop signals to the parent, and do not outlive it."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    keep_freed_memory()
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
