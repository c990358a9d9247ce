"""What the files that are chosen under Open are: a specification, those that it names, and a design to show."""

import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from shutil import copyfile, copyfileobj
from typing import NamedTuple

from sparsebeam.app.engine import Line
from sparsebeam.app.pickled import Design, closed
from sparsebeam.app.problem import Problem, filters_name
from sparsebeam.app.shelf import problem_at
from sparsebeam.app.tasks import judged_again
from sparsebeam.app.work import Work
from sparsebeam.formats.array_files import FREQUENCY_ADVICE
from sparsebeam.formats.spec_file import MAX_SPEC_BYTES, read_tables
from sparsebeam.formats.spec_writer import save_spec
from sparsebeam.formats.stored_element import MAX_STORED_BYTES
from sparsebeam.formats.text import advising, read_bytes, read_text, too_large
from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.basics.thresholds import MAX_PATTERN_BYTES
from sparsebeam.model.result import Result
from sparsebeam.model.spec import Spec
from sparsebeam.studies.beam_check import read_built
from sparsebeam.studies.output import ATTEMPT, COMPLIANT, load_design
from sparsebeam.workflow.design import check
from sparsebeam.workflow.screening.bounds import with_lower_bound

_TABLE_STEMS = tuple(Path(names.table).stem for names in (COMPLIANT, ATTEMPT))
_MOST_MEMBERS = 100_000  # of an archive
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class Opened(NamedTuple):
    """`problem` is None where the design is one for the specification on screen. Without `work`, it is new work."""

    problem: Problem | None
    design: Design | None = None
    notice: str = ""
    work: Work | None = None


def open_files(files: Mapping[str, Path], on_screen: Problem | None, folder: Path, _: Line) -> Opened:
    """`folder` is for what has to be written. No stored verdict is trusted."""
    files = _with_filters_beside(_unpacked(files, folder), folder)
    with Problem(files=tuple(files.items())).in_its_own_names():
        own = next((name for name in files if name.lower().endswith(".toml")), None)
        own = own or next((name for name in files if _is_specification(files[name])), None)
        if own is not None:
            return _with_specification(own, files)
        name = min(files, key=lambda name: (not _is_design(files[name]), _is_beams(name)))
        notice = _unused([other for other in files if other != name])
        if _is_design(files[name]):
            return open_design(files[name], PurePosixPath(name).stem, folder, _)._replace(notice=notice)
        if on_screen is None or name.lower().endswith(".html"):
            raise InputError(f"{name} holds no specification; choose a .toml file, with any design, or a design.json")
        design, unused = _design_among(on_screen.spec, name, files)
        return Opened(None, design, _unused(unused))


def open_design(path: Path, name: str, folder: Path, _: Line) -> Opened:
    """With its own specification, which is written to `folder`."""
    stored, target = load_design(path), folder / f"{name}.toml"
    save_spec(stored.spec, target)
    problem = problem_at(target)
    return Opened(problem, closed(judged_again(problem.spec, stored)))


def _with_specification(own: str, files: Mapping[str, Path]) -> Opened:
    """It names files from where it lies in an archive. One that has a mistake opens all the same, to be mended."""
    home = own.removesuffix(PurePosixPath(own).name)
    others = {name.removeprefix(home): path for name, path in files.items() if name != own}
    problem = Problem(PurePosixPath(own).stem, read_text(files[own], max_bytes=MAX_SPEC_BYTES), tuple(others.items()))
    designs = [name for name in others if _is_design(others[name])]
    try:
        spare = [name for name in others if name not in problem.named_files]
    except InputError:
        return Opened(problem, notice=_unused(designs))
    designs += [name for name in spare if PurePosixPath(name).name.startswith(_TABLE_STEMS) and not _is_beams(name)]
    designs += filter(_is_beams, spare)
    if (chosen := next((name for name in designs if name in spare), None)) is None:
        return Opened(problem, notice=_unused(spare))
    design, unused = _design_among(problem.spec, chosen, {name: others[name] for name in spare})
    return Opened(problem, design, _unused(unused))


def _judged(spec: Spec, path: Path, beams: Path | None = None) -> Result:
    """A stored design, or a table of elements or of beams or both, as `sparsebeam check` would judge it."""
    if _is_design(path):
        stored = load_design(path)
        with naming(path):
            return judged_again(spec, stored)
    with advising(FREQUENCY_ADVICE | {"unit": "the unit in its titles, as in x_mm,"}):
        built = read_built(spec, path, beams, {})
        with naming(path):
            return with_lower_bound(check(*built), thorough=True)


def _design_among(spec: Spec, chosen: str, others: Mapping[str, Path]) -> tuple[Design, list[str]]:
    """With the names of the other files that it has no use for. A table of elements takes one of beams along."""
    takes_beams = spec.table is not None and not _is_design(others[chosen])
    beams = next((name for name in others if takes_beams and name != chosen and _is_beams(name)), None)
    design = closed(_judged(spec, others[chosen], None if beams is None else others[beams]))
    return design, [name for name in others if name not in (chosen, beams)]


def _is_beams(name: str) -> bool:
    return PurePosixPath(name).stem.endswith("beams")


def _is_design(path: Path) -> bool:
    return path.suffix.lower() == ".json" and b'"format_version"' in read_bytes(path, MAX_STORED_BYTES)


def _is_specification(path: Path) -> bool:
    with suppress(InputError):
        return isinstance(read_tables(path).get("array"), dict)
    return False


def _unused(names: list[str]) -> str:
    return f"Not used: {', '.join(names):.200}." if names else ""


def _unpacked(files: Mapping[str, Path], folder: Path) -> dict[str, Path]:
    """With what each archive holds in its place."""
    found: dict[str, Path] = {}
    for place, (name, path) in enumerate(files.items()):
        try:
            found |= _members(name, path, folder / str(place)) if name.lower().endswith(".zip") else {name: path}
        except InputError:
            raise
        except _UNREADABLE:
            raise InputError(f"{name} cannot be read as a ZIP archive; unpack it, and choose its files") from None
    if not found:
        raise InputError("the archive is empty; choose a specification")
    return found


def _with_filters_beside(files: dict[str, Path], folder: Path) -> dict[str, Path]:
    """Each upload has a folder of its own, but a table's filters are looked for beside it, and go with it."""
    found = dict(files)
    for place, (name, path) in enumerate(files.items()):
        if (filters := filters_name(name)) != name and filters in files:
            (own := folder / f"filtered-{place}").mkdir()
            found[name] = copyfile(path, own / path.name)
            copyfile(files[filters], own / Path(filters).name)
            found.pop(filters, None)
    return found


def _members(name: str, path: Path, folder: Path) -> dict[str, Path]:
    """Each goes to a numbered folder under its last name alone, so the archive cannot choose where."""
    found = {}
    with zipfile.ZipFile(path) as archive:
        members = [one for one in archive.infolist() if not (one.is_dir() or one.filename.startswith("__MACOSX/"))]
        if len(members) > _MOST_MEMBERS or sum(one.file_size for one in members) > MAX_PATTERN_BYTES:
            raise too_large(f"what {name} holds", MAX_PATTERN_BYTES)
        for place, member in enumerate(members):
            (own := folder / str(place)).mkdir(parents=True)
            found[member.filename] = target = own / Path(member.filename).name
            with archive.open(member) as packed, target.open("wb") as file:
                copyfileobj(packed, file)
    return found
