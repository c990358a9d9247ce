"""Writing a specification, its files and its design where the commands look for them, and over nothing unseen."""

import hashlib
import os
import stat
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from sparsebeam.app.engine import Line
from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.problem import Problem
from sparsebeam.app.shelf import problem_at
from sparsebeam.formats.spec_file import MAX_SPEC_BYTES
from sparsebeam.formats.text import decode, encoded_like, read_bytes
from sparsebeam.model.basics.atomic import write_atomic
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.thresholds import MAX_PATTERN_BYTES
from sparsebeam.studies.output import check_folder, files_in_the_way, save


class Clash(NamedTuple):
    """What stands in the way of a save: the work's own file that has `changed`, or other `files`, or a `design`.

    `found` has the digest of each, by its path. The user's leave to replace them holds for those contents alone.
    """

    kind: Literal["changed", "files", "design"]
    found: dict[str, str]


@dataclass
class Written:
    """The digest of each file by its path, and what the user should know. What `was_there` needed no writing."""

    digests: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    was_there: dict[str, str] = field(default_factory=dict)


def digest_of(path: Path) -> str:
    """Of its content. It is empty for what cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def digests_of(paths: Iterable[Path]) -> dict[str, str]:
    return {str(path): digest_of(path) for path in paths}


def save_specification(problem: Problem, file: Path, is_own: bool, seen: Mapping[str, str], _: Line) -> Written | Clash:
    """With the files that it names and that are not there yet. `seen` are the only ones that it may replace."""
    named, is_sound = _named_files(problem)
    copies = {target: source for name, source in named.items() if (target := _place_for(file.parent, name, source))}
    if not is_own:
        _check_inside(file, file.parent)
    is_new = not _holds(file, problem.text)
    if is_own and is_new and (found := _unseen([file], seen)):
        return Clash("changed", found)
    if found := _unseen([*[file] * is_new, *copies], seen):
        return Clash("files", found)
    modes = {path: _writable_mode(path) for path in (*copies, *[file] * is_new)}
    for target, source in copies.items():
        write_atomic(target.resolve(), read_bytes(source, MAX_PATTERN_BYTES), modes[target])
    written = Written(digests_of(copies))
    content = read_bytes(file, MAX_SPEC_BYTES) if file.exists() else b""
    if is_new:
        if found := _unseen([file], seen):  # the copies may have taken a while
            return Clash("changed" if is_own else "files", found)
        write_atomic(file.resolve(), content := encoded_like(problem.text, content), modes[file])
    (written.digests if is_new else written.was_there)[str(file)] = hashlib.sha256(content).hexdigest()
    if is_sound and (extra := sorted(dict(problem_at(file).files).keys() - named.keys())):
        written.cautions.append(f"In this folder its * also matches {', '.join(extra):.200}, which the design has not.")
    return written


def save_design(design: Design, folder: Path, inputs: list[Path], seen: Mapping[str, str], _: Line) -> Written | Clash:
    """As `sparsebeam design` does, which is never over one of the `inputs`."""
    result = opened(design)
    check_folder(folder, inputs, result.spec)
    if found := _unseen(files_in_the_way(result, folder), seen):
        return Clash("design", found)
    shelves = set(folder.glob("earlier-*"))
    written = Written(digests_of(save(result, folder)))
    if not result.complies:
        written.cautions.append("The design does not comply, so its files are named as the closest attempt.")
    for shelf in set(folder.glob("earlier-*")) - shelves:
        written.cautions.append(f"The design that was there has moved to {folder.name}/{shelf.name}.")
    return written


def _named_files(problem: Problem) -> tuple[dict[str, Path], bool]:
    """And whether that is certain. A text with a mistake is saved too."""
    try:
        return problem.named_files, True
    except InputError:
        return {name: path for name, path in problem.mentioned_files.items() if path.is_file()}, False


def _place_for(folder: Path, name: str, source: Path) -> Path | None:
    """None where the file is there already."""
    target = folder / name
    if target.is_file() and (target.samefile(source) or digest_of(target) == digest_of(source)):
        return None
    _check_inside(target, folder)
    return target


def _check_inside(path: Path, folder: Path) -> None:
    if not Path(os.path.realpath(path)).is_relative_to(folder.resolve()):
        raise InputError(f"{path} leads out of {folder}, and nothing is saved there; use another name")


def _holds(file: Path, text: str) -> bool:
    try:
        return file.is_file() and decode(read_bytes(file, MAX_SPEC_BYTES)) == text
    except InputError:
        return False


def _unseen(paths: Iterable[Path], seen: Mapping[str, str]) -> dict[str, str]:
    found = digests_of(filter(Path.is_file, paths))
    return {path: digest for path, digest in found.items() if seen.get(path) != digest}


def _writable_mode(path: Path) -> int | None:
    """Of a file that is there. Renaming another over it would pay no heed to its being read-only."""
    if not path.exists():
        return None
    if not path.is_file():
        raise InputError(f"{path} is there, and is not a file; use Save as, with another name")
    if not (mode := stat.S_IMODE(path.stat().st_mode)) & 0o222 or not os.access(path, os.W_OK):
        raise InputError(f"{path} is read-only; allow writing to it, or use Save as, with another name")
    return mode
