"""The files that the page hands out. Each is written by the call that the commands use."""

import io
import tempfile
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

from sparsebeam.app.engine import Line
from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.problem import Problem
from sparsebeam.formats.exports import EXPORT_FORMATS, export
from sparsebeam.formats.result_tables import elements_csv
from sparsebeam.formats.spec_writer import save_spec
from sparsebeam.formats.store import design_json
from sparsebeam.formats.stored_element import MAX_STORED_BYTES
from sparsebeam.formats.text import advising, read_bytes
from sparsebeam.model.basics.errors import InputError, choice
from sparsebeam.studies.output import names_for, part_texts, report_html

_EXPORT_NAMES = {
    "csv": "Table in metres",
    "matlab": "MATLAB",
    "hfss-array": "HFSS array",
    "hfss-sources": "HFSS sources",
    "cst": "CST array",
    "nec": "NEC deck",
    "dxf": "DXF drawing",
    "wav": "Filters as WAV",
    "c-header": "C header",
    "json": "Beams as JSON",
    "adar1000": "ADAR1000 memory",
}
_RENDERERS = {"table": elements_csv, "design": design_json, "page": report_html}


class Download(NamedTuple):
    name: str
    content: bytes


def export_menu() -> dict[str, Any]:
    return {name: _EXPORT_NAMES.get(name, name) for name in EXPORT_FORMATS}


def specification(problem: Problem, _: Line) -> Download:
    """The text as it stands, in one archive with any files that it names. With a mistake it is only the text."""
    named: dict[str, Path] = {}
    with suppress(InputError):
        named = problem.named_files
    own = f"{problem.name}.toml"
    if all(map(_stays_inside, named)):
        return _bundled(problem.name, {own: problem.text.encode(errors="replace")} | _contents(named))
    with tempfile.TemporaryDirectory() as folder:
        return _bundled(problem.name, _contents({one.name: one for one in save_spec(problem.spec, Path(folder, own))}))


def of_design(design: Design, what: str, _: Line) -> Download:
    result = opened(design)
    if choice("download", what, (*_RENDERERS, *EXPORT_FORMATS)) in _RENDERERS:
        names = names_for(result)
        files = {getattr(names, what): _RENDERERS[what](result).encode(errors="replace")}
        if what == "table":
            files |= {name: text.encode() for name, text in part_texts(result).items()}
        return _bundled(Path(names.table).stem, files)
    with tempfile.TemporaryDirectory() as folder, advising({"frequency": "the frequency in the form"}):
        return _bundled(what, _contents({path.name: path for path in export(result, what, folder)}))


def _stays_inside(name: str) -> bool:
    return not any(path.anchor or ".." in path.parts for path in (PurePosixPath(name), PureWindowsPath(name)))


def _contents(paths: Mapping[str, Path]) -> dict[str, bytes]:
    return {name: read_bytes(path, MAX_STORED_BYTES) for name, path in paths.items()}


def _bundled(stem: str, files: Mapping[str, bytes]) -> Download:
    if len(files) == 1:
        return Download(*next(iter(files.items())))
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return Download(f"{stem}.zip", content.getvalue())
