"""Writing unsaved work to the user's state folder as it changes, so that no end of the command loses it."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from sparsebeam.app.desk import Desk
from sparsebeam.app.keeping.records import STATE_VARIABLE, Record, drawer_for
from sparsebeam.app.keeping.snapshot import Snapshot, Writer, text_of
from sparsebeam.app.work import Work
from sparsebeam.model.basics.errors import InputError

_PAUSE_SECONDS = 0.25
_RETRY_SECONDS = 5.0  # after a failure
_CLOSING_SECONDS = 10.0  # for the last design; the text does not wait for it
_REST_RATIO = 10  # of the time between designs to that which one takes, as they borrow the engine that draws
_LONGEST_REST_SECONDS = 20.0


class Recorder:
    """`unsaved` gives all that is to be kept now, of work that would be saved in the `folder`."""

    def __init__(
        self,
        desk: Desk,
        folder: Callable[[], Path],
        unsaved: Callable[[], Mapping[Work, Snapshot]],
        warn: Callable[[str], None],
    ) -> None:
        self._desk, self._folder, self._unsaved, self._warn = desk, folder, unsaved, warn
        self._writers: dict[Work, Writer] = {}
        self._closing, self._has_failed, self._next_design_seconds = threading.Event(), False, 0.0
        self.turn = threading.RLock()
        self._thread = threading.Thread(target=self._follow, name="sparsebeam-recorder", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        if self._thread.is_alive() and not self._closing.is_set():
            self._write()
            self._closing.set()
            self._thread.join(_CLOSING_SECONDS)

    def adopt(self, work: Work, record: Record, stored_design: str) -> None:
        """Go on with a record that was read."""
        writer = self._writers[work] = Writer(record)
        if work.last_design is not None:
            with self.warning():
                writer.write_design(work.last_design, stored_design)

    @contextmanager
    def warning(self) -> Iterator[None]:
        """The designer goes on without its state folder, and says so once."""
        try:
            yield
        except (OSError, InputError) as error:
            cause = (
                f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else str(error).partition(";")[0]
            )
            if not self._has_failed:
                self._warn(f"{cause}. Save often, or set {STATE_VARIABLE} to a folder that can be written.")
            self._has_failed = True

    def _follow(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._closing.wait(_RETRY_SECONDS if self._has_failed else _PAUSE_SECONDS)
            with suppress(CancelledError):
                unsaved = self._write()
                if is_last or time.monotonic() >= self._next_design_seconds:
                    self._write_designs(unsaved)
        for writer in self._writers.values():
            writer.record.release()

    def _write(self) -> Mapping[Work, Snapshot]:
        with self.turn:
            unsaved = self._unsaved()
            for work in self._writers.keys() - unsaved.keys():
                with self.warning():
                    self._writers.pop(work).record.discard()
            for work, snapshot in unsaved.items():
                with self.warning():
                    if work not in self._writers:
                        self._writers[work] = Writer(Record.new(drawer_for(self._folder())))
                    self._writers[work].write(snapshot, self._desk.shelf)
            return unsaved

    def _write_designs(self, unsaved: Mapping[Work, Snapshot]) -> None:
        for work, snapshot in unsaved.items():
            design, writer, began = snapshot.work.last_design, self._writers.get(work), time.monotonic()
            if design is not None and writer is not None and design != writer.design:
                with self.warning():
                    stored = self._desk.compute(partial(text_of, design))
                    with self.turn:
                        if self._writers.get(work) is writer:
                            writer.write_design(design, stored)
                            self._write()
                self._next_design_seconds = began + min(_REST_RATIO * (time.monotonic() - began), _LONGEST_REST_SECONDS)
