"""What a plot shows, as plain data that both the page's script and Matplotlib draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sparsebeam.field.state import NOMINAL, State
from sparsebeam.model.basics.numeric import Flags, Floats

BLUE, GREY, RED, AMBER, INK, WHITE = "#1a5fb4", "#98a2b0", "#c62f3a", "#d97a00", "#1c2430", "#ffffff"
OTHERS = ("#12907a", "#8a4fc4", "#b0498a", AMBER, "#5c7a1e", "#3b9bd6", "#7a5c44")
# Where a cut has several components, each has its own hue: first at the nominal frequency, then at the others.
HUES = {
    "co": (BLUE, "#7db3f0", "#0b2a55", "#3b9bd6", "#4f6486", "#a9c4e4", "#2038e0", "#16788c"),
    "cross": ("#b0309c", "#e69ad8", "#5c1456", "#e04fb0", "#8a4fc4", "#c3a6e0", "#8a5a7c", "#6420b0"),
    "total": ("#1f8a45", "#86cf97", "#0e4522", "#5c7a1e", "#3dbb6a", "#b5c96a", "#56806a", "#12907a"),
}
MATCH_COLOURS = ("#2f9e7a", "#b7dfa0", "#f7e27a", "#eb9a2e")  # short of the red of a broken limit
LEVEL_COLOURS = ("#1b1440", "#3a3f87", "#2c728e", "#21a585", "#7ad151", "#fde725")
AMPLITUDE_COLOURS = ("#fbf0b8", "#a5d9a0", "#3fb0b5", "#2266ad", "#14235e")  # strong elements stand out on white
PHASE_COLOURS = ("#402a55", "#8a4fc4", "#2b7bd6", "#22a58a", "#d9b310", "#d2502f", "#402a55")  # ends meet

LARGEST_PIXEL = 320  # that a page can hold

Kind = Literal[
    "line", "curve", "dashes", "ceiling", "floor", "stems", "dots", "rings", "crosses", "wedges", "shapes", "sights"
]


@dataclass(frozen=True, eq=False)
class Series:
    """Points of one kind. NaN breaks a line, a curve has dots, shapes are filled, and a limit shades what it forbids.

    `values` colour dots by the chart's scale. A point is called by its `labels` entry, or, if `numbered`, by its
    element number. `elements` says which elements the points are, where they are not all in order.
    A series without a name stays out of the legend.
    """

    name: str
    kind: Kind
    colour: str
    x: Floats
    y: Floats
    values: Floats | None = None
    labels: Sequence[str] = ()
    links: Sequence[str] = ()
    numbered: bool = False
    elements: Sequence[int] = ()


@dataclass(frozen=True)
class Scale:
    label: str
    low: float
    high: float
    colours: Sequence[str] = LEVEL_COLOURS
    is_whole: bool = False


@dataclass(frozen=True, eq=False)
class Image:
    """Levels (rows, columns) from the lowest x and y. `extent` is x from, x to, y from, y to, at pixel centres.

    A `broken` pixel is red, and an infinite one black.
    """

    levels_db: Floats
    broken: Flags
    extent: tuple[float, float, float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Chart:
    """`reads` says what the pointer reads out: every trace at one x, the nearest point, a pixel of a map of
    directions or of any other levels, or one of the cells of any other image.

    The rest lets a place on the plot be edited. A cut turns the first vector of `circle` about the second, and has 0 dB
    at `zero_db`. A plot of the near field has in `span_wl` the point at its origin, and the moves for a unit along x
    and along any y. `steps_wl` are the moves of an element for those units.
    A map shows one `component`, and has the regions that bound it. The last trace, or the map, is of the state `at`.
    Of two sides, it `is_of_sender` if it shows the transmit side alone.
    """

    title: str
    x_label: str
    y_label: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    series: Sequence[Series]
    reads: Literal["traces", "points", "uv", "angles", "levels", "cells"] = "points"
    caption: str = ""
    level_unit: str = "dB"
    to_scale: bool = False
    scale: Scale | None = None
    image: Image | None = None
    x_names: Sequence[str] = ()
    whole_y: bool = False
    highest_y_tick: float | None = None
    circle: Sequence[Sequence[float]] = ()
    zero_db: float = 0.0
    steps_wl: Sequence[Sequence[float]] = ()
    component: str = "co"
    span_wl: Sequence[Sequence[float]] = ()
    at: State = NOMINAL
    is_of_sender: bool = False


def padded(values: Floats, least: float = 1.0, share: float = 0.06) -> tuple[float, float]:
    """A range that holds the values with some room, and is at least `least` long."""
    low, high = float(np.min(values)), float(np.max(values))
    room = max(share * (high - low), (least - (high - low)) / 2)
    return low - room, high + room
