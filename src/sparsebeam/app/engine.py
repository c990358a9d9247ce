"""A process that does the designer's computing, so that no specification can stall or end the server."""

import multiprocessing
import os
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

from sparsebeam.model.basics.errors import InputError, explained
from sparsebeam.model.basics.signals import ignore_stop_signals, shielding_children

T = TypeVar("T")

_POLL_SECONDS = 0.005
_STOPPING_SECONDS = 1.5  # for a cancelled task to notice, before its process is replaced
_LOST = "the process that was computing this ended, most likely for want of memory; try again, or use a smaller array"


class Line(NamedTuple):
    """What a task has of the server: a way to `tell` it news, and its wish to `cancel`."""

    tell: Callable[[Any], None]
    cancel: threading.Event


class Engine:
    """Runs one task at a time. Tasks pickle, and so does `prepare`, which each new process calls first."""

    _is_starting: bool

    def __init__(self, prepare: Callable[[], None]) -> None:
        self._prepare, self._turn, self._is_closed = prepare, threading.Lock(), False
        self._start()

    def run(
        self,
        task: Callable[[Line], T],
        cancel: threading.Event | None = None,
        on_news: Callable[[Any], None] = lambda _: None,
    ) -> T:
        """Waits for its turn. Whatever goes wrong is an `InputError`, and a task given up is a `CancelledError`."""
        cancel = cancel or threading.Event()
        with self._turn:
            if cancel.is_set() or self._is_closed:
                raise CancelledError
            if not self._process.is_alive():
                self._replace()
            try:
                while self._is_starting:  # which is no task's time, and no reason to start again
                    self._is_starting = self._pipe.recv() != "ready"
                self._pipe.send(task)
                return self._answer(cancel, on_news)
            except (EOFError, OSError):
                self._replace()
                raise (CancelledError() if cancel.is_set() or self._is_closed else InputError(_LOST)) from None

    def close(self) -> None:
        self._is_closed = True
        self._process.kill()
        with self._turn:
            self._end()

    def _answer(self, cancel: threading.Event, on_news: Callable[[Any], None]) -> Any:
        deadline = None
        while True:
            if deadline is None and cancel.is_set():
                self._pipe.send(None)
                deadline = time.monotonic() + _STOPPING_SECONDS
            if deadline is not None and time.monotonic() > deadline:
                raise TimeoutError
            if self._pipe.poll(_POLL_SECONDS):
                kind, content = self._pipe.recv()
                if kind == "error":
                    raise content
                if kind == "answer":
                    return content
                on_news(content)
            elif not self._process.is_alive():  # its own workers may keep the pipe open for a moment
                raise EOFError

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process, self._is_starting = context.Process(target=_serve, args=(far_end, self._prepare)), True
        with shielding_children():
            self._process.start()
        far_end.close()

    def _end(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _replace(self) -> None:
        if not self._is_closed:
            self._end()
            self._start()


def _serve(pipe: Any, prepare: Callable[[], None]) -> None:
    ignore_stop_signals()
    warnings.simplefilter("ignore")  # numerical noise, of no use to a user
    os.environ["PYTHONWARNINGS"] = "ignore"  # and that of the helpers that tidy up after this process is killed
    tasks: SimpleQueue[tuple[Callable[[Line], Any], threading.Event]] = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, tasks), daemon=True).start()
    prepare()
    with suppress(OSError):  # the server has gone
        pipe.send("ready")
        while True:
            task, cancel = tasks.get()
            try:
                pipe.send(("answer", task(Line(lambda news: pipe.send(("news", news)), cancel))))
            except CancelledError:
                pipe.send(("error", CancelledError()))
            except Exception as error:
                pipe.send(("error", error if isinstance(error, InputError) else InputError(explained(error))))


def _listen(pipe: Any, tasks: SimpleQueue[Any]) -> None:
    """None cancels the last task. The process does not outlive the server."""
    cancel = threading.Event()
    with suppress(EOFError, OSError):
        while True:
            if (task := pipe.recv()) is None:
                cancel.set()
            else:
                tasks.put((task, cancel := threading.Event()))
    os._exit(0)
