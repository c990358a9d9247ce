"""The files that the designer has been given: uploads, and what a specification named when it was opened."""

import re
import shutil
import tempfile
from collections.abc import AsyncIterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sparsebeam.app.asked import Asked, expected
from sparsebeam.app.problem import Problem
from sparsebeam.formats.folders import Folder
from sparsebeam.formats.layouts.source import MAX_TABLE_BYTES
from sparsebeam.formats.patterns.paths import pattern_paths
from sparsebeam.formats.spec_file import ARRAYS, MAX_SPEC_BYTES, parse_tables, spec_from_tables
from sparsebeam.formats.stored_element import MAX_STORED_BYTES
from sparsebeam.formats.text import read_text, too_large
from sparsebeam.model.basics.errors import InputError, choice
from sparsebeam.model.basics.thresholds import MAX_PATTERN_BYTES

_LIMITS = {"spec": MAX_SPEC_BYTES, "design": MAX_STORED_BYTES, "sites": MAX_TABLE_BYTES}
_LIMITS |= dict.fromkeys(("element", "coupling"), MAX_PATTERN_BYTES)
_PLAIN_NAME = re.compile(r'[^\0-\x1f/\\:*?"<>|]{0,119}[^\0-\x20/\\:*?"<>|.]')


class Shelf:
    """Each upload has a folder of its own, so that a second file of one name leaves the first for undo."""

    def __init__(self) -> None:
        self._root = Path(tempfile.mkdtemp(prefix="sparsebeam-"))
        self.uploads: dict[str, Path] = {}

    def close(self) -> None:
        shutil.rmtree(self._root, ignore_errors=True)

    def holds(self, path: Path) -> bool:
        return path.is_relative_to(self._root)

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._root))

    async def receive(self, name: str, kind: str, stated_bytes: int, chunks: AsyncIterable[bytes]) -> None:
        """A file counts only once it has come whole."""
        plain_name(name)
        if stated_bytes > (most := _LIMITS[choice("kind", kind, _LIMITS)]):
            raise too_large(name, most)
        path = self.new_folder() / name
        try:
            with path.open("wb") as file:
                async for chunk in chunks:
                    if file.tell() + len(chunk) > most:
                        raise too_large(name, most)
                    file.write(chunk)
            self.uploads[name] = path
        except OSError as error:
            raise InputError(f"{name} cannot be kept: {error.strerror}; make room in the temporary folder") from None
        finally:
            if self.uploads.get(name) != path:
                shutil.rmtree(path.parent, ignore_errors=True)

    def uploaded(self, asked: Asked) -> dict[str, Path]:
        """Those that a request lists."""
        if not (names := [expected(str, name) for name in expected(list, asked.get("files"))]):
            raise InputError("no file was chosen; choose one")
        for name in names:
            if name not in self.uploads:
                raise InputError(f"the file {name!r:.80} has not been uploaded; choose it again")
        return {name: self.uploads[name] for name in names}


def plain_name(name: str) -> str:
    """One that every system takes, and that leads to no other folder."""
    if not _PLAIN_NAME.fullmatch(name):
        raise InputError(f"{name!r:.80} cannot be the name of a file; rename it with letters, digits and spaces")
    return name


def problem_at(path: Path) -> Problem:
    """A specification that the user's own command names, with the files that it names. It may have mistakes."""
    text, folder = read_text(path, max_bytes=MAX_SPEC_BYTES), Folder(path.absolute().parent)
    with suppress(InputError):
        tables = parse_tables(text)
        for array in (tables[key] for key in ARRAYS if isinstance(tables.get(key), dict)):
            _name_files(array, folder)
        _name_files(_table(tables.get("tile")), folder)
        if "{file}" in text:  # the table of sites names the patterns
            spec_from_tables(tables, folder)
    return Problem(path.stem, text, tuple(folder.named.items()))


def _table(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _name_files(array: dict[str, Any], folder: Folder) -> None:
    element, coupling, calibration = _table(array.get("element")), array.get("coupling"), array.get("calibration")
    files = (_table(own).get("file") for own in (array, coupling, calibration))
    for name in (*files, element.get("stored"), calibration):
        if isinstance(name, str):
            folder.file(name)
    with suppress(InputError):
        pattern_paths(element, folder)
