"""Fill a template with text, which is escaped, and with charts, which are packed for the page's script."""

import re
from base64 import b64encode
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.basics.version import VERSION
from sparsebeam.report.chart import LARGEST_PIXEL, Image

NO_LEVEL = -32768
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(.+)";\n', re.MULTILINE)
_JSDOC = re.compile(r"/\*\*.*?\*/\s*", re.DOTALL)


def asset(name: str) -> str:
    return files("sparsebeam.report").joinpath("templates", name).read_text("utf-8")


def _joined_modules(entry: str) -> str:
    """A module after all that it imports, as one, since a page that is opened from disk can import nothing.

    So the report's modules share one set of top-level names, and import them without `as`.
    """

    def needed(name: str) -> list[str]:
        return [*(inner for imported in _IMPORT.findall(asset(name)) for inner in needed(imported)), name]

    return _JSDOC.sub("", _IMPORT.sub("", "\n".join(map(asset, dict.fromkeys(needed(entry))))))


def _as_base64(values: Floats) -> str:
    return b64encode(values.astype("<f4").tobytes()).decode()


def packed(value: Any, pack_array: Callable[[Floats], Any] = _as_base64) -> Any:
    """JSON, with the levels of an image in hundredths of a dB, and by default other arrays in single precision."""
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, Image):
        hundredths = np.nan_to_num(np.clip(value.levels_db, -LARGEST_PIXEL, LARGEST_PIXEL) * 100, nan=NO_LEVEL).round()
        return {
            "columns": value.levels_db.shape[1],
            "extent": packed(value.extent),
            "levels": b64encode(hundredths.astype("<i2").tobytes()).decode(),
            "broken": b64encode(np.packbits(value.broken).tobytes()).decode() if value.broken.any() else "",
        }
    if isinstance(value, State):
        return {key: np.asarray(part).tolist() for key, part in vars(value).items()}
    if is_dataclass(value):
        return {entry.name: packed(getattr(value, entry.name), pack_array) for entry in fields(value)}
    if isinstance(value, np.ndarray):
        return pack_array(value)
    if isinstance(value, list | tuple):
        return [packed(item, pack_array) for item in value]
    return value.item() if isinstance(value, np.generic) else value


@cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["packed"] = packed
    environment.globals |= {"asset": asset, "joined_modules": cache(_joined_modules), "version": VERSION}
    return environment


def render(template: str, **context: Any) -> str:
    return str(_environment().get_template(template).render(context))


def render_from(load: Callable[[str], str], template: str, **context: Any) -> str:
    """A page whose templates are kept elsewhere, and which uses the report's styles and scripts."""
    import jinja2

    return str(_environment().overlay(loader=jinja2.FunctionLoader(load)).get_template(template).render(context))
