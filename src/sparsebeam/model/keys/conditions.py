"""The keys of `[beam]`, `[scan]` and `[tolerance]`."""

from sparsebeam.model.basics.thresholds import HIGHEST_GAIN_DB, LOWEST_LEVEL_DB, MAX_BEAMS, MAX_TRIALS
from sparsebeam.model.elements.jones import LUDWIG, SPHERICAL
from sparsebeam.model.keys.element import polarisations
from sparsebeam.model.keys.forms import (
    Choice,
    Either,
    Length,
    ListOf,
    Number,
    Numbers,
    Whole,
    decibels,
    degrees,
    pair,
    word,
)
from sparsebeam.model.keys.regions import AXIAL_RATIO, BELOW_THE_BEAM, GAIN_DBI, IN_SPACE, PHI, POINT, THETA
from sparsebeam.model.keys.table import Key, Table, grouped

_GAIN_DBI = Either(GAIN_DBI, word("maximize"))
_GAIN_DB = Either(decibels(LOWEST_LEVEL_DB, HIGHEST_GAIN_DB), word("maximize"))
_BEAMWIDTH = degrees(1e-3, 180)  # from far under that of the largest aperture, to half a turn
_RIPPLE = decibels(1e-3, 6)  # at the highest, a beam that is silent would all but pass
_SINES, _PLACES = Numbers(Number(-1, 1), 2), Numbers(IN_SPACE, 2)
_ENTRIES = f"a list of 1 to {MAX_BEAMS:,} of them"
IN_FRONT = degrees(-90, 90)

BEAM = Table(
    (
        *grouped(
            "Direction",
            Key("angle", "Angle", "The direction of 0 dB, from +z towards +x", THETA),
            Key("theta", "Theta", "The direction of 0 dB, from +z", THETA),
            Key("phi", "Phi", "With `theta`, from +x towards +y", PHI, "0"),
            Key("focus", "Focus", "`[x, y, z]`: the [point of 0 dB](near-field.md), in place of a direction", POINT),
        ),
        *grouped(
            "A pencil beam",
            Key(
                "max_beamwidth_deg",
                "Beamwidth",
                "The widest that the beam may be between half-power points, in each principal plane. "
                "A pair bounds `beamwidth_deg` and `cross_beamwidth_deg` in turn",
                Either(_BEAMWIDTH, pair(_BEAMWIDTH, "one width, or a pair for the two planes")),
            ),
            Key(
                "max_sidelobe_db",
                "Sidelobes",
                "The highest that any sidelobe in the view may be; or `minimize`, under `lowest-sidelobes`",
                Either(decibels(LOWEST_LEVEL_DB, 0, BELOW_THE_BEAM), word("minimize")),
            ),
        ),
        *grouped(
            "Gain",
            Key(
                "min_directivity_dbi",
                "Directivity",
                "A floor on \\|F(beam)\\|² over the mean of \\|F\\|² on the sphere, with both polarisations",
                _GAIN_DBI,
            ),
            Key(
                "min_realised_gain_dbi",
                "Realised gain",
                "A floor on the directivity, less [what is reflected](coupling.md#limits) or lost",
                _GAIN_DBI,
            ),
            Key(
                "min_snr_gain_db",
                "White-noise gain",
                "A floor on \\|F(beam)\\|² / Σ\\|w\\|², which stops superdirective weights",
                _GAIN_DB,
            ),
            Key(
                "min_eirp_gain_db",
                "EIRP gain",
                "A floor on \\|F(beam)\\|² / max\\|w\\|²: the EIRP over that of one element at full drive",
                _GAIN_DB,
            ),
        ),
        *grouped(
            "Polarisation",
            Key(
                "polarisation",
                "Co-polar",
                "[What is co-polar](polarisation.md#the-element): `x`, `y`, `rhcp`, `lhcp`, `theta`, `phi` or degrees "
                "of slant",
                polarisations(*LUDWIG, *SPHERICAL),
            ),
            Key("max_axial_ratio_db", "Axial ratio", "How pure a circular beam must be", AXIAL_RATIO),
        ),
        *grouped(
            "Other limits",
            Key(
                "max_squint_db",
                "Squint",
                "How far the pattern's peak may exceed 0 dB. A focus has no such rule",
                decibels(0, 200),
                "0.1, plus the given array's own for changes and moves",
            ),
            Key(
                "max_gain_loss_db",
                "Loss of gain",
                "For changes and moves: bounds the fall of \\|F(beam)\\| / max\\|w\\| from the given array",
                decibels(0, 200),
            ),
            Key(
                "steering",
                "Steering",
                "Over a `band`: by `phase` shifters, whose beam drifts with frequency, or by true time `delay`",
                Choice(("phase", "delay")),
                "`phase`",
            ),
            Key(
                "max_ripple_db", "Ripple", "Bounds the [distortion of filters](filters.md) in the beam", _RIPPLE, "0.5"
            ),
        ),
    )
)
SCAN = Table(
    (
        *grouped(
            "Range",
            Key("max_theta", "Cone", "A cone about +z. 0 is the same as no scan", degrees(0, 90)),
            Key("angle", "Angle", "`[from, to]` along the cut from +z towards +x", Numbers(IN_FRONT, 2)),
            Key("u", "u", "`[from, to]` of a box in u and v", _SINES, "0"),
            Key("v", "v", "Of that box", _SINES, "0"),
            Key(
                "x",
                "x",
                "`[from, to]` of a box over which a [focus moves](near-field.md), and `off_focus` with it",
                _PLACES,
            ),
            Key("y", "y", "Of that box", _PLACES),
            Key("z", "z", "Of that box", _PLACES),
        ),
        *grouped(
            "A table of beams",
            Key(
                "step_deg",
                "Step",
                "Makes a [table](beam-tables.md) of a range of directions, none of which is farther than this from a "
                "beam",
                degrees(1e-3, 90),
                "half the beamwidth with `phase_bits`, and else no table",
            ),
            Key(
                "beams",
                "Beams",
                "A table: a list of angles or `[theta, phi]` pairs, each with weights of its own",
                ListOf(
                    Either(IN_FRONT, pair(PHI, "an angle or [theta, phi] for each, or points as foci")),
                    _ENTRIES,
                    1,
                    MAX_BEAMS,
                ),
            ),
            Key("foci", "Foci", "A table of `[x, y, z]` points", ListOf(POINT, _ENTRIES, 1, MAX_BEAMS)),
        ),
    )
)
TOLERANCE = Table(
    (
        *grouped(
            "Errors",
            Key("amplitude_db", "Amplitude", "The standard deviation of each element's gain", decibels(0, 20), "0"),
            Key("phase_deg", "Phase", "That of its phase", degrees(0, 180), "0"),
            Key("position", "Position", "That of its position", Length(0, 10), "0"),
            Key("failure_rate", "Failure rate", "The chance that an element is dead", Number(0, 1), "0"),
            Key(
                "trials",
                "Trials",
                "Arrays to draw. To decide `min_yield`, up to 32 times as many are drawn",
                Whole(1, MAX_TRIALS),
                "1000",
            ),
            Key("percentile", "Percentile", "Of the pattern that the report draws", Number(50, 100, "%"), "95"),
        ),
        *grouped(
            "Reserve",
            Key(
                "margin_db",
                "Margin",
                "Reserve under every ceiling that has no floor, and on reflection and axial ratio",
                decibels(0, 60),
                "0",
            ),
            Key("ripple_margin_db", "Margin on floors", "Reserve inside every region's floor", decibels(0, 20), "0"),
            Key(
                "min_yield",
                "Yield",
                "Asks for the least margin with which this share of built arrays complies, by its [lower confidence "
                "bound](report.md#yield)",
                Number(0, 1),
            ),
        ),
    )
)
