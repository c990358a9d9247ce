"""The exports, with the settings that the dialog gives them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sparsebeam.app.asked import Asked, expected
from sparsebeam.app.described import located
from sparsebeam.app.engine import Line
from sparsebeam.app.keeping.downloads import Download, bundled
from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.problem import Problem
from sparsebeam.formats.exports.cautions import export_cautions
from sparsebeam.formats.exports.settings import SETTINGS
from sparsebeam.formats.exports.writer import EXPORT_TITLES, export_contents
from sparsebeam.formats.text import advising
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.result import Result
from sparsebeam.report.words import shortened

_MOST_NAMES = 6  # a table has a file for each beam


class Export(NamedTuple):
    """A format with its `settings` as they were typed. These can name no file but the `uploads`."""

    to: str
    settings: Mapping[str, str]
    uploads: Mapping[str, Path]

    @classmethod
    def of(cls, to: str, asked: Asked, uploads: Mapping[str, Path]) -> "Export":
        typed = {key: expected(str, asked.get(key, "")).strip() for key in SETTINGS}
        return cls(to, {key: text for key, text in typed.items() if text}, dict(uploads))

    def tried(self, design: Design, _: Line) -> dict[str, Any]:
        """The files that it would give and what to know of them, or else why it cannot."""
        result = opened(design)
        try:
            names = list(self._contents(result))
        except InputError as error:
            return {"files": [], "cautions": [], "mistake": located(error)}
        files = list(shortened(names, _MOST_NAMES))
        return {"files": files, "cautions": export_cautions(result, self.to), "mistake": None}

    def download(self, design: Design, _: Line) -> Download:
        return bundled(self.to, self._contents(opened(design)))

    def _contents(self, result: Result) -> dict[str, str | bytes]:
        spellings = {key: setting.label.lower() for key, setting in SETTINGS.items()}
        with advising(spellings), Problem(files=tuple(self.uploads.items())).in_its_own_names():
            return export_contents(result, self.to, **{key: self._value(key) for key in self.settings})

    def _value(self, key: str) -> str | Path:
        text, names_file = self.settings[key], SETTINGS[key].names_file
        if names_file is None or not names_file(text):
            return text
        if text not in self.uploads:
            line = f"{text!r:.80} is not a file that has been brought in; choose the file, or give names with {{n}}"
            raise InputError(line, key=(key,))
        return self.uploads[text]


def export_description() -> dict[str, Any]:
    """What the dialog is made from."""
    served = {key: [to for to in EXPORT_TITLES if setting.serves(to)] for key, setting in SETTINGS.items()}
    return {"titles": EXPORT_TITLES, "settings": SETTINGS, "served": served}
