"""The output folder: which files a result becomes, and how an earlier run's are treated."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count, product
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from sparsebeam.formats.beams.codes import BeamCodes
from sparsebeam.formats.beams.writer import BEAM_TITLES
from sparsebeam.formats.layouts.taps import holds_taps
from sparsebeam.formats.result_tables import TILE_TITLES, beams_csv_of, elements_csv, filters_csv, tiles_csv
from sparsebeam.formats.store import design_json, read_design
from sparsebeam.formats.text import AnyPath
from sparsebeam.model.basics.atomic import scratch_path, write_atomic
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.result import Result, expect_result
from sparsebeam.model.spec import Spec


class Names(NamedTuple):
    table: str
    design: str
    page: str

    def beside(self, part: str) -> str:
        """The file of one of the `_PARTS`."""
        return f"{part}.csv" if self == COMPLIANT else f"{Path(self.table).stem}-{part}.csv"


class _Part(NamedTuple):
    """A file that only some designs have. One of its name that it does not `own` is another's, and is left alone."""

    is_asked: Callable[[Spec], bool]
    text: Callable[[Result], str | None]
    owns: Callable[[Path], bool]


COMPLIANT = Names("elements.csv", "design.json", "report.html")
ATTEMPT = Names("closest-attempt.csv", "closest-attempt.json", "closest-attempt.html")
DAMAGED = Names("dead-elements.csv", "dead-elements.json", "dead-elements.html")


def save(result: Result, folder: AnyPath) -> list[Path]:
    """Write elements.csv, design.json, report.html and any filters.csv, beams.csv and tiles.csv, and return them.

    A result that does not comply is written as closest-attempt.csv, .json, .html and so on instead, and the files of
    an earlier design move to the subfolder earlier-1 (or -2, and so on).
    One that was judged `without` some elements is written as dead-elements.csv and so on, and leaves the rest alone.
    """
    expect_result(result)
    folder, names = Path(folder), names_for(result)
    parts = part_texts(result)
    _make_way(folder, names)
    for name, text in parts.items():
        write_atomic(folder / name, text)
    # The page comes last, so that stopping while it is drawn does not lose the design.
    for name, render in zip(names, (elements_csv, design_json, report_html), strict=True):
        write_atomic(folder / name, render(result))
    return [folder / name for name in (*names, *parts)]


def report_html(result: Result) -> str:
    """The page, with the codes that beams.csv has."""
    from sparsebeam.report.page import render_page

    spec = result.spec
    codes = None if spec.table is None else BeamCodes(spec, result.layout, spec.frequency_hz).settings
    return render_page(result, codes)


def part_texts(result: Result) -> dict[str, str]:
    """By name, the files that this result has beyond those that all have."""
    names = names_for(result)
    return {names.beside(name): text for name, part in _PARTS.items() if (text := part.text(result))}


def file_names(result: Result) -> list[str]:
    names = names_for(result)
    return [*names, *(names.beside(name) for name, part in _PARTS.items() if part.is_asked(result.spec))]


def files_in_the_way(result: Result, folder: Path) -> list[Path]:
    """Those that `save` would replace, move or clear away."""
    kinds = (DAMAGED,) if names_for(result) == DAMAGED else (COMPLIANT, ATTEMPT)
    return sorted({*files_of(folder, kinds), *filter(os.path.lexists, (folder / name for name in file_names(result)))})


def files_of(folder: Path, kinds: Sequence[Names] = (COMPLIANT, ATTEMPT)) -> list[Path]:
    """What an earlier run has left there."""
    paths = [folder / name for names in kinds for name in names if os.path.lexists(folder / name)]
    return paths + [path for names in kinds for path in _parts_in(folder, names)]


def default_folder(spec_path: Path) -> Path:
    """Where the design of this specification goes, from the current folder."""
    return Path(f"{spec_path.stem}-design")


def load_design(path: AnyPath) -> Result:
    """Open a design.json, or the folder that holds one. The verdict is the stored one."""
    path = Path(path)
    if path.is_dir():
        if not (path / COMPLIANT.design).exists():
            if (path / ATTEMPT.design).exists():
                raise InputError(
                    f"{path} holds no design that complies; name {path / ATTEMPT.design} to open the attempt"
                )
            raise InputError(f"{path} holds no {COMPLIANT.design}; name a folder that `sparsebeam design` wrote")
        path /= COMPLIANT.design
    return read_design(path)


def names_for(result: Result) -> Names:
    if result.verdict.dead_elements:
        return DAMAGED
    return COMPLIANT if result.complies else ATTEMPT


def check_folder(
    folder: AnyPath,
    inputs: Sequence[AnyPath] = (),
    spec: Spec | None = None,
    kinds: Sequence[Names] = (COMPLIANT, ATTEMPT),
) -> None:
    """Find out now, and without making it, that `save` could not use this folder or would replace an input."""
    folder = Path(folder)
    try:
        outputs = [folder / name for names in kinds for name in names]
        for names, (name, part) in product(kinds, _PARTS.items()):
            if part.owns(path := folder / names.beside(name)) or spec is None or part.is_asked(spec):
                outputs.append(path)
        for output in filter(Path.exists, outputs):
            if output.is_dir():
                raise InputError(f"{output} is a folder, where a file must go; choose another output folder")
            if any(Path(path).exists() and output.samefile(path) for path in inputs):
                raise InputError(f"{output} is an input, and the output would replace it; choose another output folder")
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder; choose another output folder")
        probe = scratch_path(nearest)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}; choose another output folder") from None


def _make_way(folder: Path, names: Names) -> None:
    """Leave nothing of an earlier run that could pass for part of this one."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = [folder / name for name in COMPLIANT if (folder / name).exists()]
        earlier += _parts_in(folder, COMPLIANT)
        if names == ATTEMPT and earlier:
            shelf = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
            shelf.mkdir()
            for path in earlier:
                path.rename(shelf / path.name)
        kinds = (DAMAGED,) if names == DAMAGED else (COMPLIANT, ATTEMPT)
        stale = [path for own in kinds for path in _parts_in(folder, own)]
        for path in [folder / name for name in (names.page, *kinds[-1])] + stale:
            path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{error.filename} cannot be written: {error.strerror}; close it elsewhere, or choose another folder"
        ) from None


def _parts_in(folder: Path, names: Names) -> list[Path]:
    return [path for name, part in _PARTS.items() if part.owns(path := folder / names.beside(name))]


def _begins_with(titles: Sequence[str], path: Path) -> bool:
    start = ",".join(titles).encode()
    try:
        with path.open("rb") as file:
            return file.read(len(start)) == start
    except OSError:
        return False


_PARTS = {
    "filters": _Part(attrgetter("has_filters"), filters_csv, holds_taps),
    "beams": _Part(lambda spec: spec.table is not None, beams_csv_of, partial(_begins_with, BEAM_TITLES)),
    "tiles": _Part(lambda spec: spec.tile is not None, tiles_csv, partial(_begins_with, TILE_TITLES)),
}
