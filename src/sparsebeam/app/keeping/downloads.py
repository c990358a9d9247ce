"""The files that the page hands out. Each is written by the call that the commands use."""

import io
import tempfile
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import NamedTuple

from sparsebeam.app.engine import Line
from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.problem import Problem
from sparsebeam.formats.result_tables import elements_csv
from sparsebeam.formats.spec_writer import save_spec
from sparsebeam.formats.store import design_json
from sparsebeam.formats.stored_element import MAX_STORED_BYTES
from sparsebeam.formats.text import read_bytes
from sparsebeam.model.basics.errors import InputError
from sparsebeam.studies.output import names_for, part_texts, report_html

RENDERERS = {"table": elements_csv, "design": design_json, "page": report_html}


class Download(NamedTuple):
    name: str
    content: bytes


def specification(problem: Problem, _: Line) -> Download:
    """The text as it stands, in one archive with any files that it names. With a mistake it is only the text."""
    named: dict[str, Path] = {}
    with suppress(InputError):
        named = problem.named_files
    own = f"{problem.name}.toml"
    if all(map(stays_inside, named)):
        return bundled(problem.name, {own: problem.text.encode(errors="replace")} | _contents(named))
    with tempfile.TemporaryDirectory() as folder:
        return bundled(problem.name, _contents({one.name: one for one in save_spec(problem.spec, Path(folder, own))}))


def of_design(design: Design, what: str, _: Line) -> Download:
    result = opened(design)
    names = names_for(result)
    files = {getattr(names, what): RENDERERS[what](result)}
    return bundled(Path(names.table).stem, files | (part_texts(result) if what == "table" else {}))


def stays_inside(name: str) -> bool:
    return not any(path.anchor or ".." in path.parts for path in (PurePosixPath(name), PureWindowsPath(name)))


def _contents(paths: Mapping[str, Path]) -> dict[str, bytes]:
    return {name: read_bytes(path, MAX_STORED_BYTES) for name, path in paths.items()}


def bundled(stem: str, contents: Mapping[str, str | bytes]) -> Download:
    """One file as it is, and several in an archive."""
    files = {name: own.encode(errors="replace") if isinstance(own, str) else own for name, own in contents.items()}
    if len(files) == 1:
        return Download(*next(iter(files.items())))
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return Download(f"{stem}.zip", content.getvalue())
