"""A specification as the page has it: text, and the only files that it may name."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from sparsebeam.formats.folders import GivenFiles
from sparsebeam.formats.layouts.taps import filters_beside, holds_taps
from sparsebeam.formats.spec_file import parse_tables, spec_from_tables
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.spec import Spec


@dataclass(frozen=True)
class Problem:
    """`name` is the stem of its file. `files` pair each name with where that file is kept."""

    name: str = "array"
    text: str = ""
    files: tuple[tuple[str, Path], ...] = ()

    @classmethod
    def from_json(cls, content: Any) -> "Problem":
        if not all(isinstance(content[key], str) for key in ("name", "text")):
            raise TypeError("a specification has a name and a text")
        return cls(
            content["name"], content["text"], tuple((name, Path(path)) for name, path in content["files"].items())
        )

    def as_json(self) -> dict[str, Any]:
        return {"name": self.name, "text": self.text, "files": {name: str(path) for name, path in self.files}}

    @property
    def is_empty(self) -> bool:
        """Whether it states nothing yet, though it may have comments."""
        return all(line.strip()[:1] in ("", "#") for line in self.text.split("\n"))

    @property
    def spec(self) -> Spec:
        return _loaded(self)[0]

    @property
    def named_files(self) -> dict[str, Path]:
        return _loaded(self)[1]

    @property
    def mentioned_files(self) -> dict[str, Path]:
        """Those that it may be naming, with their filters. This reads no table, and bears with any mistake."""
        may_name_all = "*" in self.text or "{file}" in self.text
        files = {name: path for name, path in self.files if may_name_all or Path(name).name in self.text}
        beside = {filters_name(name): filters_beside(path) for name, path in files.items()}
        return files | {name: path for name, path in beside.items() if holds_taps(path)}

    @contextmanager
    def in_its_own_names(self) -> Iterator[None]:
        """Errors speak of each file as the user knows it."""
        try:
            yield
        except InputError as error:
            line = str(error)
            for name, path in self.files:
                line = line.replace(str(path), name)
            raise error.reworded(line) from None


@lru_cache(2)
def _loaded(problem: Problem) -> tuple[Spec, dict[str, Path]]:
    folder = GivenFiles(dict(problem.files))
    with problem.in_its_own_names():
        spec = spec_from_tables(parse_tables(problem.text), folder)
    beside = {filters_name(name): filters_beside(path) for name, path in folder.named.items()}
    return spec, folder.named | {name: path for name, path in beside.items() if spec.has_filters and holds_taps(path)}


def filters_name(table_name: str) -> str:
    """That of the file of filters which is read with a table of elements."""
    return filters_beside(Path(table_name)).as_posix()
