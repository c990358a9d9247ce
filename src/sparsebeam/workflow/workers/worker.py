"""One local worker process, which is replaced when it dies and does not outlive its parent."""

import os
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from sparsebeam.methods.cancelling import cancelled_when
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.heap import keep_freed_memory
from sparsebeam.model.basics.signals import ignore_stop_signals, shielding_children
from sparsebeam.model.basics.threads import ONE_THREAD
from sparsebeam.workflow.workers.worker_loss import WorkerLostError

T = TypeVar("T")

_TRIES = 3
_STOPPING_SECONDS = 1.0  # for a dropped job to notice, before its process is replaced
_FEEDER_SECONDS = 0.25  # it never ends if it was writing a large job to the process
_last_dropped = 0  # in a worker: the number of the last job that its parent no longer wants


class Worker:
    """One process, replaced when it dies."""

    _spawning = threading.Lock()

    def __init__(self) -> None:
        self._executor: Any = None
        self._killed = False
        self._jobs = 0
        self._starting = threading.Lock()
        self._prepared: Future[None] | None = None
        # It carries the numbers of dropped jobs. Every system closes the writing end when this process dies.
        self._lifeline: tuple[Any, ...] = ()

    @property
    def is_prepared(self) -> bool:
        return self._prepared is not None and self._prepared.done()

    def prepare(self, loading: Callable[[], None]) -> None:
        """Start the process and have it do this, once. If it fails, the first job will say why."""
        with self._starting, suppress(BrokenExecutor):
            if self._prepared is None:
                if self._executor is None:
                    self._start()
                self._prepared = self._executor.submit(loading)

    def run(self, job: Callable[[], T], dropped: Future[Any]) -> T:
        """The job is given up once `dropped` is done."""
        for _ in range(_TRIES):
            try:
                with self._starting:
                    started = self._start() if self._executor is None else None
                if started is not None:
                    started.result()
                self._jobs += 1
                future = self._executor.submit(_numbered, self._jobs, job)
                if future in wait([future, dropped], return_when=FIRST_COMPLETED).done:
                    return future.result()
                self._drop(future)
                raise CancelledError
            except BrokenExecutor:
                self._executor = None
        raise WorkerLostError(
            f"a job ended its worker {_TRIES} times, most likely for want of memory; use fewer workers"
        )

    def _drop(self, future: Future[Any]) -> None:
        with suppress(OSError):  # the pool has been closed meanwhile
            self._lifeline[1].send(self._jobs)
        if not wait([future], _STOPPING_SECONDS).done:
            self._end_process()
            self._start()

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
                with shielding_children():
                    return self._executor.submit(os.getpid)
            except (OSError, NotImplementedError) as error:
                raise InputError(f"worker processes cannot start here ({error}); set workers to 1") from None

    def kill(self) -> None:
        self._killed = True
        self._end_process()
        for end in self._lifeline:
            end.close()

    def _end_process(self) -> None:
        with self._spawning, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # loky complains when it has no tool to look for grandchildren with
            if (executor := self._executor) is not None:
                feeder = getattr(getattr(executor, "_call_queue", None), "_thread", None)
                executor.shutdown(kill_workers=True)
                # This daemon frees the queue's semaphores. Cut off by Python's exit, it has them reported as leaked.
                if feeder is not None:
                    feeder.join(_FEEDER_SECONDS)


def _numbered(number: int, job: Callable[[], T]) -> T:
    with cancelled_when(lambda: _last_dropped >= number):
        return job()


def _settle(lifeline: Any) -> None:
    """Leave the stop signals to the parent, and do not outlive it."""

    def watch() -> None:
        global _last_dropped
        with suppress(EOFError, OSError):
            while True:
                _last_dropped = lifeline.recv()
        os._exit(1)

    keep_freed_memory()
    ignore_stop_signals()
    threading.Thread(target=watch, daemon=True).start()
