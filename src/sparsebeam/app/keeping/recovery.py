"""Unsaved work that is not on screen: put away for other work, or left by an earlier run. And bringing it back."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from sparsebeam.app.comparing.comparison import Comparison
from sparsebeam.app.desk import Desk
from sparsebeam.app.keeping import snapshot
from sparsebeam.app.keeping.keeper import Keeper, Note
from sparsebeam.app.keeping.opening import Opened
from sparsebeam.app.keeping.recorder import Recorder
from sparsebeam.app.keeping.records import Index, Record, drawer_for, records_in
from sparsebeam.app.keeping.snapshot import Snapshot, has_changed, is_settled
from sparsebeam.app.work import Work
from sparsebeam.model.basics.errors import InputError

_GONE = "that work is open in another designer, or has been saved or discarded there; look for it there"


class Recovery:
    """Nothing is read from disk or written to it before `begin`."""

    def __init__(self, desk: Desk, comparison: Comparison, keeper: Keeper) -> None:
        self._desk, self._comparison, self._keeper = desk, comparison, keeper
        self._recorder = Recorder(desk, lambda: keeper.folder, self._unsaved, self._warn)
        self._on_screen: Work | None = None
        self._snapshots: dict[Work, Snapshot] = {}
        self._put_away_seconds: dict[Work, float] = {}
        self._left: dict[str, tuple[Record, Index]] = {}  # by earlier runs
        self._turn = threading.RLock()

    def begin(self, given: Work | None) -> None:
        """Bring back what an earlier run had of the file or design that the command was given, or else on screen."""
        damaged: list[str] = []
        with self._recorder.warning():
            for record in records_in(drawer_for(self._keeper.folder)):
                damaged += self._look_into(record)
        own = [key for key, (_, index) in self._left.items() if _is_for(index, given)]
        if own:
            try:
                self.take_up(max(own, key=lambda key: (self._left[key][1].is_users, self._left[key][1].seconds)))
            except InputError as error:
                damaged.append(f"Unsaved work could not be brought back: {error}.")
        if damaged:
            self._keeper.caution("Unsaved work was left out", damaged)
        self._recorder.start()

    def close(self) -> None:
        self._recorder.close()

    def state(self) -> list[dict[str, Any]]:
        """The latest first."""
        listed = [
            (self._put_away_seconds[work], work.key, work.name_of(own.problem))
            for work, own in list(self._snapshots.items())
            if not own.is_on_screen
        ]
        listed += [(index.seconds, key, index.name) for key, (_, index) in list(self._left.items()) if index.is_users]
        return [{"key": key, "name": name, "seconds": seconds} for seconds, key, name in sorted(listed, reverse=True)]

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Round each action, as any may put other work on screen."""
        self._note()
        yield
        self._note()

    def take_up(self, key: str) -> None:
        if (work := self._put_away(key)) is not None:
            self._show(work, self._snapshots[work])
            return
        record, index = self._claimed(key)
        cautions: list[str] = []
        try:
            own, stored_design = snapshot.read(record, index, self._desk, cautions.append)
        except OSError as error:
            record.release()
            raise InputError(f"its files cannot be copied ({error}); make room in the temporary folder") from None
        with self._recorder.turn:
            self._recorder.adopt(own.work, record, stored_design)
            self._show(own.work, own)
        self._left.pop(key, None)
        self._keeper.tell(_welcome(own, index, cautions + self._keeper.cautions))

    def discard(self, key: str) -> None:
        with self._turn:
            if (work := self._put_away(key)) is not None:
                del self._snapshots[work]
            else:
                self._claimed(key)[0].discard()
                del self._left[key]
        with self._desk.changing():
            pass

    def _look_into(self, record: Record) -> list[str]:
        """A line, if it is damaged."""
        if not record.claim():
            return []
        try:
            if record.is_whole and ((index := record.read_index()).is_users or not has_changed(index)):
                self._left[record.folder.name] = record, index
            else:
                record.discard()
        except InputError:
            return [f"Unsaved work of an earlier run is damaged, and has been set aside in {record.set_aside()}."]
        finally:
            record.release()
        return []

    def _claimed(self, key: str) -> tuple[Record, Index]:
        if key not in self._left or not (record := self._left[key][0]).claim():
            raise InputError(_GONE)
        if not record.is_whole:
            record.discard()
            del self._left[key]
            raise InputError(_GONE)
        return record, record.read_index()

    def _put_away(self, key: str) -> Work | None:
        return next(
            (work for work, own in list(self._snapshots.items()) if work.key == key and not own.is_on_screen), None
        )

    def _show(self, work: Work, own: Snapshot) -> None:
        with self._turn:
            self._note()
            self._snapshots[work] = own._replace(is_on_screen=True)
            self._desk.open(Opened(own.problem, own.work.last_design if own.is_settled else None, work=work))
            self._note()

    def _note(self) -> None:
        """How the work on screen stands. One that has come back gets its pins and its sweep again."""
        with self._turn:
            if self._desk.problem is None:
                return
            if (work := self._desk.step.work) is not self._on_screen:
                self._turn_to(work)
            with self._desk.still():
                step, kept = self._desk.step, self._comparison.kept()
                if step.work is work:
                    comparison = kept if any(kept.values()) else None
                    self._snapshots[work] = Snapshot(replace(work), step.problem, is_settled(step), comparison)

    def _turn_to(self, work: Work) -> None:
        last, self._on_screen = self._on_screen, work
        if last in self._snapshots:
            self._put_away_seconds[last] = time.time()
            if (left := self._snapshots.pop(last)._replace(is_on_screen=False)).is_worth_keeping:
                self._snapshots[last] = left
        if work in self._snapshots and (comparison := self._snapshots[work].comparison) is not None:
            try:
                self._comparison.restore(comparison)
            except InputError as error:
                self._keeper.caution(
                    "Pins were left out", [f"The pins and the sweep could not be brought back: {error}."]
                )

    def _unsaved(self) -> dict[Work, Snapshot]:
        with self._turn:
            self._note()
            return {work: own for work, own in self._snapshots.items() if own.is_worth_keeping}

    def _warn(self, line: str) -> None:
        self._keeper.caution("Unsaved work cannot be kept", [line])


def _is_for(index: Index, given: Work | None) -> bool:
    if given is None:
        return index.is_on_screen and index.is_users
    if given.file is not None:
        # What was put away does not take the place of a later save.
        return index.file == str(given.file) and (index.is_on_screen or not has_changed(index))
    return given.opened_design is not None and index.opened_design == str(given.opened_design)


def _welcome(own: Snapshot, index: Index, cautions: list[str]) -> Note:
    when = time.strftime("%d %B at %H:%M", time.localtime(index.seconds)).lstrip("0")
    has_file = own.work.file is not None and own.work.file.is_file()
    lines = [f"{index.name} is as you left it on {when}."]
    if own.work.file is None:
        lines.append("It has not been saved yet.")
    elif index.is_text_saved:
        lines.append("Its text was saved. What came back is its design, or its pins and sweep.")
    if has_changed(index):
        fate = "has changed since then, and Save will not overwrite it" if has_file else "is gone. Save writes it again"
        cautions = [f"The file {fate}.", *cautions]
    return Note(own.problem, "Recovered unsaved work", lines, cautions, has_file and own.problem != own.work.saved)
