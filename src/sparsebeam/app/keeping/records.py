"""Unsaved work on disk: a private folder for each piece, which belongs to the designer that holds its lock."""

import hashlib
import json
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_origin, get_type_hints

from filelock import FileLock, Timeout

from sparsebeam.app.problem import Problem
from sparsebeam.app.shelf import Shelf
from sparsebeam.formats.layouts.taps import filters_beside
from sparsebeam.formats.stored_element import MAX_STORED_BYTES
from sparsebeam.formats.text import read_text
from sparsebeam.model.basics.atomic import scratch_path, write_atomic
from sparsebeam.model.basics.errors import InputError

STATE_VARIABLE = "SPARSEBEAM_STATE_DIR"

_INDEX, _UPLOADS = "work.json", "uploads"
_PRIVATE_FILE, _PRIVATE_FOLDER = 0o600, 0o700


@dataclass(frozen=True)
class Index:
    """What work.json has. It is written last, and names the files of the `design` and the `comparison`, if any."""

    name: str
    problem: dict[str, Any]
    file: str
    opened_design: str
    seen: dict[str, str]
    is_on_screen: bool
    is_edited: bool
    is_text_saved: bool
    is_design_saved: bool
    is_settled: bool
    design: str
    comparison: str
    seconds: float = 0.0

    @property
    def is_users(self) -> bool:
        """Whether it holds more than the design that a search finds by itself for a saved text."""
        return self.is_edited or bool(self.comparison)


class Record:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = FileLock(folder.with_name(f"{folder.name}.lock"), mode=_PRIVATE_FILE, thread_local=False)

    @classmethod
    def new(cls, drawer: Path) -> "Record":
        for folder in (drawer.parent, drawer):
            folder.mkdir(_PRIVATE_FOLDER, parents=True, exist_ok=True)
        record = cls(drawer / uuid.uuid4().hex)
        record.claim()
        record.folder.mkdir(_PRIVATE_FOLDER)
        return record

    def claim(self) -> bool:
        """Unless another designer has it. The system lets go of the lock however this one ends."""
        with suppress(Timeout):
            return self._lock.is_locked or bool(self._lock.acquire(timeout=0))
        return False

    def release(self) -> None:
        self._lock.release(force=True)

    @property
    def is_whole(self) -> bool:
        return (self.folder / _INDEX).exists()

    def discard(self) -> None:
        (self.folder / _INDEX).unlink(missing_ok=True)
        shutil.rmtree(self.folder, ignore_errors=True)
        self._forget()

    def set_aside(self) -> Path:
        """One that is damaged is spoken of once, and stays for the user to look into."""
        aside = self.folder.rename(self.folder.with_suffix(".damaged"))
        self._forget()
        return aside

    def write_part(self, kind: str, text: str) -> str:
        """Under a name of its own, so that the index on disk stays true."""
        write_atomic(self.folder / (name := f"{kind}-{uuid.uuid4().hex[:12]}.json"), text, _PRIVATE_FILE)
        return name

    def read_part(self, name: str) -> str:
        return read_text(self.folder / name, "utf-8", max_bytes=MAX_STORED_BYTES)

    def write_index(self, index: Index, *contents: Any) -> None:
        """Then all goes that neither it nor these `contents` of its parts need."""
        write_atomic(self.folder / _INDEX, json.dumps(asdict(index) | {"seconds": time.time()}), _PRIVATE_FILE)
        needed = {self.folder / name for name in (_INDEX, _UPLOADS, index.design, index.comparison)}

        def needing(problem: Problem) -> Problem:
            needed.update(self.folder / path.parent for _, path in problem.files)
            return problem

        _each_problem([index.problem, *contents], needing)
        for path in {*self.folder.iterdir(), *self.folder.glob(f"{_UPLOADS}/*")} - needed:
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def read_index(self) -> Index:
        with suppress(ValueError, TypeError, KeyError, AttributeError, OverflowError, OSError, RecursionError):
            index = Index(**json.loads(self.read_part(_INDEX)))
            Problem.from_json(index.problem)
            time.localtime(index.seconds)
            kinds = {name: get_origin(kind) or kind for name, kind in get_type_hints(Index).items()}
            if all(isinstance(value, kinds[name]) for name, value in vars(index).items()):
                return index
        raise InputError(f"{_INDEX} is damaged")

    def with_copies(self, content: Any, shelf: Shelf) -> Any:
        """JSON in which each specification has a copy of the uploads that it names, and no other upload."""

        def copied(problem: Problem) -> Problem:
            named = problem.mentioned_files
            kept = [(name, path) for name, path in problem.files if name in named or not shelf.holds(path)]
            files = tuple((name, self._copy(path) if shelf.holds(path) else path) for name, path in kept)
            return Problem(problem.name, problem.text, files)

        return _each_problem(content, copied)

    def unpacker(self, shelf: Shelf) -> Callable[[Any], Any]:
        """The reverse of `with_copies`. The uploads go back on the shelf, as the record goes once it is saved."""
        home = shelf.new_folder()
        if (self.folder / _UPLOADS).is_dir():
            shutil.copytree(self.folder / _UPLOADS, home / _UPLOADS)

        def unpacked(problem: Problem) -> Problem:
            return Problem(problem.name, problem.text, tuple((name, home / path) for name, path in problem.files))

        return lambda content: _each_problem(content, unpacked)

    def _copy(self, upload: Path) -> Path:
        """From this folder. An upload never changes, so it is copied once."""
        own = Path(_UPLOADS, _short_digest(upload.parent))
        for source in filter(Path.is_file, (upload, filters_beside(upload))):
            if not (target := self.folder / own / source.name).exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                (draft := scratch_path(target.parent)).touch(_PRIVATE_FILE)
                shutil.copyfile(source, draft).replace(target)
        return own / upload.name

    def _forget(self) -> None:
        self.release()
        with suppress(OSError):
            os.unlink(self._lock.lock_file)


def drawer_for(folder: Path) -> Path:
    """Where the unsaved work is kept that would be saved in this folder."""
    return _state_folder() / "unsaved" / _short_digest(folder)


def records_in(drawer: Path) -> list[Record]:
    return [Record(path) for path in sorted(drawer.glob("*")) if path.is_dir() and not path.suffix]


def _state_folder() -> Path:
    if own := os.environ.get(STATE_VARIABLE):
        return Path(own).absolute()
    variable, usual = {
        "win32": ("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": ("XDG_STATE_HOME", "~/Library/Application Support"),
    }.get(sys.platform, ("XDG_STATE_HOME", "~/.local/state"))
    if not (home := Path(os.environ.get(variable) or os.path.expanduser(usual))).is_absolute():
        raise InputError("this user has no folder for it")
    return home / "sparsebeam"


def _short_digest(path: Path) -> str:
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:16]


def _each_problem(content: Any, change: Callable[[Problem], Problem]) -> Any:
    """JSON with this change to each specification in it."""
    if isinstance(content, list | tuple):
        return [_each_problem(item, change) for item in content]
    if not isinstance(content, dict):
        return content
    if content.keys() == Problem().as_json().keys():
        return change(Problem.from_json(content)).as_json()
    return {key: _each_problem(item, change) for key, item in content.items()}
