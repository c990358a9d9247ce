"""The keys of an array's `element`."""

from dataclasses import replace

from sparsebeam.model.basics.thresholds import HIGHEST_Q, LOWEST_LEVEL_DB
from sparsebeam.model.elements.jones import LUDWIG, SPHERICAL
from sparsebeam.model.keys.files import PATTERN_SETTINGS
from sparsebeam.model.keys.forms import Choice, Either, File, Length, ListOf, Number, decibels, degrees, pair
from sparsebeam.model.keys.table import Key, Table, grouped

ELEMENT_NAMES = ("isotropic", "short-dipole-z", "short-dipole-x", "short-dipole-y", "cosine", "3gpp", "piston")
_SIDE = Length(is_positive=True)


def polarisations(*names: str) -> Either:
    return Either(Choice(names), degrees(-360, 360, " degrees of slant"))


FILE_POLARISATION = Key(
    "polarisation",
    "Polarisation",
    "The one to use of a file's: `x`, `y`, `rhcp`, `lhcp`, `theta`, `phi`, `co`, `cross` or `total`; else the "
    "strongest",
    polarisations(*LUDWIG, *SPHERICAL, "co", "cross", "total"),
)
_POLARISATION = replace(
    FILE_POLARISATION,
    meaning="`x`, `y`, `rhcp`, `lhcp` or degrees of slant. Of a file's, the one to use, which may also be `theta`, "
    "`phi`, `co`, `cross` or `total`; else the strongest",
)
ANALYTIC_KEYS = grouped(
    "Built in",
    Key(
        "name",
        "Pattern",
        "A [built-in pattern](specification.md#the-element). Only beside `q` may it be left out",
        Choice(ELEMENT_NAMES),
        "`cosine`",
    ),
    Key("q", "Exponent", "Of `cosine`: its field is cos^q θ", Number(0.01, HIGHEST_Q), "1"),
    Key("radius", "Radius", "Of a round `piston`", _SIDE),
    Key("size", "Size", "`[x, y]` of a rectangular `piston`", pair(_SIDE)),
    _POLARISATION,
    Key(
        "cross_db",
        "Cross-polar level",
        "The level of the [other polarisation](polarisation.md#the-element)",
        decibels(LOWEST_LEVEL_DB, 0, " (it is below the co-polar level)"),
    ),
)
ELEMENT = Table(
    (
        *ANALYTIC_KEYS,
        *grouped(
            "From files",
            Key("file", "Pattern file", "One [pattern](patterns.md) that all sites share", File("element")),
            Key(
                "files",
                "Embedded patterns",
                "A pattern file for each site: a list, or a name with `*`",
                Either(ListOf(File("element"), "a list of names"), File("element")),
            ),
            Key(
                "stored",
                "Stored element",
                "An element exactly as `save_spec` or the designer wrote it",
                File("element"),
            ),
        ),
        *PATTERN_SETTINGS,
    )
)
