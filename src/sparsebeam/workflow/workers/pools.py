"""Where jobs run: in this process, in local processes, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from importlib import import_module
from queue import LifoQueue
from typing import Self, TypeVar

from sparsebeam.methods.cancelling import Cancelled, cancelled_when
from sparsebeam.methods.run import InlinePool, Pool, Threaded
from sparsebeam.model.basics.errors import InputError, whole
from sparsebeam.workflow.workers.worker import Worker

T = TypeVar("T")

MAX_WORKERS = 1024
_START_SECONDS = 1.0  # of a process, until it has the kernels


@contextmanager
def open_pool(workers: "int | Workers | None" = None, scheduler: str | None = None) -> Iterator[Pool]:
    """A pool of `workers` local processes (default: one per core), or the cluster behind `scheduler`.

    With both, `workers` caps the jobs that are given to the cluster at once. Leaving the block drops running jobs.
    """
    if isinstance(workers, Workers):
        if scheduler is not None:
            raise InputError("Workers are local processes, and a scheduler has its own; give one of them")
        with workers._lent() as lent:
            yield lent
        return
    if workers is not None:
        workers = whole("workers", workers, 1, MAX_WORKERS)
    if scheduler is not None:
        from sparsebeam.workflow.workers.cluster import open_cluster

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


class Workers:
    """Local processes that stay up between designs, to pass as `workers=`. Use it in a `with` block, or `close` it.

    `count` defaults to one per core. They serve one design at a time.
    """

    def __init__(self, count: int | None = None) -> None:
        self._pool = LocalPool(_usable_cores() if count is None else whole("workers", count, 1, MAX_WORKERS))
        self._turn, self._is_closed = threading.Lock(), False
        self._pool.prepare()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._is_closed = True
        self._pool.close()

    @contextmanager
    def _lent(self) -> Iterator[Pool]:
        with self._turn:
            if self._is_closed:
                raise InputError("these workers have been closed; make new ones with Workers()")
            try:
                yield self._pool
            finally:
                self._pool.drop_jobs()


def _load_searches() -> None:
    """Do now the imports that a first design would wait for."""
    for name in ("table", "convex.uniform_baseline"):
        import_module(f"sparsebeam.methods.accelerators.{name}")
    import_module("sparsebeam.kernels.entries").kernels()


class LocalPool:
    """Processes that start on first use.

    Jobs queue in this process, and a thread hands one over only when a worker is ready for it. So a `Clock`, which
    travels as time left, loses nothing in the queue, and a worker that dies takes no other job with it.

    The threads run `Threaded` jobs themselves, until they have lost as much time waiting for each other as the
    processes would take to start.
    """

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._all = [Worker() for _ in range(workers)]
        self._idle: LifoQueue[Worker] = LifoQueue()
        for worker in self._all:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(workers, "sparsebeam-pool")
        self._warm, self._lost_seconds = False, 0.0
        self._dropped: Future[None] = Future()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        return self._threads.submit(self._run, job, self._dropped)

    def drop_jobs(self) -> None:
        """Give up those that run or wait, and keep the processes."""
        dropped, self._dropped = self._dropped, Future()
        dropped.set_result(None)

    def warm_up(self) -> None:
        if not self._warm:
            self._warm = True
            for _ in self._all:
                self.submit(os.getpid)

    def prepare(self) -> None:
        """Have every process load the searches, without waiting for them."""
        for worker in self._all:
            worker.prepare(_load_searches)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.drop_jobs()
        for worker in self._all:
            worker.kill()
        self._threads.shutdown()

    def _run(self, job: Callable[[], T], dropped: Future[None]) -> T:
        if dropped.done():
            raise CancelledError
        worker = self._idle.get()
        try:
            if isinstance(job, Threaded) and not worker.is_prepared:
                return self._run_here(job, dropped)
            return worker.run(job, dropped)
        finally:
            self._idle.put(worker)

    def _run_here(self, job: Callable[[], T], dropped: Future[None]) -> T:
        if self._lost_seconds > _START_SECONDS * self.workers:
            self.prepare()
        lag_seconds = time.monotonic() - time.thread_time()
        try:
            with cancelled_when(dropped.done):
                return job()
        except Cancelled:
            raise CancelledError from None
        finally:
            self._lost_seconds += time.monotonic() - time.thread_time() - lag_seconds
