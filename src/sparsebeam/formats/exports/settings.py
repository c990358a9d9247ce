"""The settings of the exports, for the command's flags and the designer's fields alike."""

from collections.abc import Callable
from typing import NamedTuple

from sparsebeam.formats.exports.hfss import SOLUTIONS, names_file
from sparsebeam.formats.exports.nec import DIPOLE_OPTIONS


class Setting(NamedTuple):
    """It serves one format, or all. Of any `choices` the first is the default.

    One that can be read from a file has `names_file`, which tells whether a value is the name of one.
    """

    label: str
    purpose: str
    format: str | None = None
    choices: tuple[str, ...] = ()
    names_file: Callable[[str], bool] | None = None

    def serves(self, to: str) -> bool:
        return self.format in (None, to)


SETTINGS = {
    "frequency": Setting("Frequency", 'for a design that states none, such as "28 GHz"'),
    "sources": Setting(
        "Sources",
        "names with {n} for the number (default Port{n}:1), or a file that lists them",
        "hfss-sources",
        names_file=names_file,
    ),
    "solution": Setting(
        "Solution", "modal (default; writes watts) or terminal (writes volts)", "hfss-sources", SOLUTIONS
    ),
} | {key: Setting(key.replace("_", " ").capitalize(), purpose, "nec") for key, purpose in DIPOLE_OPTIONS.items()}
