"""What is refused before a search or a verdict, with a focus, points, a feed or filters; and what must not be."""

from dataclasses import replace

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.model.elements.element import Oriented
from sparsebeam.workflow.screening.bounds import lower_bound
from sparsebeam.workflow.screening.premises import check_premises
from sparsebeam.workflow.screening.screen import screen

LINE, DISC = {"shape": "line", "count": 8, "spacing": 0.5}, {"shape": "disc", "radius": 3}
FOCUS, BROADSIDE = sb.Beam(focus=(0, 0, 5)), sb.Beam(angle=0)
RING = {"off_focus": (2, 3), "phi": 0}
BAND = {"frequency_hz": 1000, "band_hz": (500, 1500), "sample_rate_hz": 4000}
THETA, PHI = np.arange(0, 41, 5.0), np.arange(0, 360, 30.0)
CAP = sb.Tabulated(THETA, PHI, np.ones((len(THETA), len(PHI))))
TILTED = {"positions": [[0, 0, 0], [4, 0, 0]], "element": Oriented(sb.Piston(radius=1), [[1, 0, 1], [0, 0, 1]])}


def spec_of(array, region=RING, beam=FOCUS, **keys):
    return sb.Spec(array=sb.Array(**array), beam=beam, masks=[sb.Mask(**{"max_db": -10} | region)], **keys)


def point(x, y, z):
    return {"x": x, "y": y, "z": z}


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (spec_of(LINE, point((1.6, 9), (-7, 2), (-1, 0))), r"mask 1 touches the given element at \(1.75, 0, 0\)"),
        (spec_of(LINE, {"off_focus": (0.3, 0.76), "z": 0.005}), "mask 1 touches the given element"),
        (spec_of(LINE, {"angle": (30, 90), "distance": (1, 1.3)}, BROADSIDE), r"at \(1.25, 0, 0\)"),
        (spec_of(LINE, beam=sb.Beam(focus=(0.25, 0, 0))), "beam.focus touches"),
        (spec_of(LINE, scan=sb.Scan(x=(0, 1), z=(0, 5))), r"the focus under the \[scan\] touches"),
        (spec_of(LINE, RING | {"z": 0}, scan=sb.Scan(x=(-0.3, 0))), "as the scan moves it, touches"),
        (spec_of(LINE, {"u": (0.5, 0.6), "distance": 1.75}, BROADSIDE, scan=sb.Scan(max_theta=30)), "moves it"),
        (spec_of(LINE | {"feed": {"position": (0.75, 0, 0.001), "q": 1}}), "array.feed touches"),
        (spec_of(LINE | {"element": sb.Piston(size=(0.4, 6))}, point(0.3, (2.9, 4), 0)), "touches the given element"),
        (spec_of(TILTED, point(-0.6, 0, 0.6)), r"touches the given element at \(0, 0, 0\)"),
        (spec_of(DISC, point(1.234, -2, (-1, 2))), r"touches the aperture at \(1.2, -2, 0\)"),
        (spec_of(DISC | {"element": sb.Piston(radius=0.5)}, point(3.4, 0, 0)), "touches the aperture"),
        (spec_of(DISC | {"grid": 1}, point(1, -2, (-1, 2))), "touches the site"),
        (spec_of(LINE | {"max_move": 0.3}, point(2, 0, 0), goal="fewest-moves"), "the reach of the moves"),
        (spec_of(LINE, point(3, 0, 0), transmit=sb.Array(positions=[0, 3], count=2)), r"element of \[transmit\]"),
        (spec_of(DISC | {"element": "cosine"}, beam=sb.Beam(focus=(0, 0, -5))), "sends anything to the focus"),
        (spec_of(LINE | {"element": "cosine", "feed": {"theta": 120}}), "receives anything from a plane wave"),
        (spec_of(LINE | {"element": CAP}), "mask 1, as the elements see it: the pattern"),
        (spec_of(DISC | {"element": CAP}, beam=sb.Beam(focus=(0, 0, 3))), "beam.focus, as the elements see it"),
        (spec_of(LINE | {"element": CAP, "feed": {"theta": 50}}, point(1, 0, 9)), "array.feed, as the elements see"),
        (spec_of(LINE, {"off_focus": (0, 3)}), "contains the focus"),
        (spec_of(LINE, point((1, 2), 0, (4, 6)), scan=sb.Scan(x=(0, 1.1))), "contains the focus"),
        (spec_of(LINE, {"angle": (-9, 9), "distance": (4, 6)}), "contains the focus"),
        (spec_of(LINE, {"off_focus": (0, 1), "min_db": 1, "max_db": 3}), "lower its floor"),
        (
            replace(spec_of(LINE), masks=[sb.Mask(**RING, max_db=-10), sb.Mask(**point((1, 2), 0, 5), min_db=-3)]),
            "the floor of mask 2 .* overlaps the lower ceiling of mask 1",
        ),
        (spec_of(LINE | {"element": "cosine"}, {"angle": (100, 120), "min_db": -30}), "radiates nothing"),
    ],
)
def test_what_no_search_could_meet_is_named(spec, words):
    with pytest.raises(sb.InputError, match=words):
        screen(spec)


@pytest.mark.parametrize(
    "spec",
    [
        spec_of(LINE, point((-9, 9), (-9, 9), 0.011)),
        spec_of(LINE, point(0, (-9, 9), (-2, 2))),  # a plane between two elements
        spec_of(TILTED, point(0.6, 0, 0.6)),
        spec_of(DISC | {"keep_out": [{"centre": (0, 0), "radius": 1}]}, point(0, 0, (-2, 2))),
        spec_of({"shape": "circle", "radius": 3}, {"off_focus": (1, 2.9)}, sb.Beam(focus=(0, 0, 0))),
        spec_of(LINE | {"max_move": 0.2}, point(2, 0, 0), goal="fewest-moves"),
        spec_of(LINE | {"element": CAP}, point(1, 0, 9)),  # a focus needs no view
        spec_of(LINE, {"off_focus": (0, 3), "z": (6, 9)}),
        spec_of(LINE, {"angle": (-20, 20)}),  # the far field behind the focus
        spec_of(LINE, {"angle": (-20, 20), "distance": 1}, BROADSIDE),
        spec_of(LINE | {"weights": np.exp(4j * np.arange(8))}, goal="fewest-weight-changes"),
    ],
)
def test_what_comes_close_is_let_through(spec):
    assert screen(spec) is None


def test_a_check_asks_only_about_the_layouts_own_positions():
    spec = spec_of({"shape": "line", "length": 6}, point(1, 0, (0, 1)) | {"max_db": 40})
    assert check_premises(spec) is None and sb.check(spec, sb.Layout([-1, 0, 2], np.ones(3))).complies
    with pytest.raises(sb.InputError, match=r"mask 1 touches the element at \(1, 0, 0\)"):
        sb.check(spec, sb.Layout([-1, 1], np.ones(2)))


def test_elements_near_a_focus_may_pass_the_gain_of_their_count():
    array, beam = {"positions": [[0, 0, 4], [1, 0, 4]]}, sb.Beam(focus=(0, 0, 5), min_snr_gain_db=12)
    spec = spec_of(array, point(0, 0, 50), beam)
    assert screen(spec) is None and lower_bound(spec, True) is None
    assert sb.check(spec, spec.given).complies


def test_equal_weights_that_focus_need_no_symmetric_pattern():
    masks = [sb.Mask(u=0.5, min_db=-20), sb.Mask(u=-0.5, max_db=-22)]
    array = sb.Array(positions=np.arange(8) / 2, excitation="equal")
    spec = sb.Spec(array=array, beam=FOCUS, masks=masks)
    assert screen(spec) is None
    with pytest.raises(sb.InputError, match="symmetric about the beam"):
        screen(replace(spec, beam=BROADSIDE))


def test_filters_are_bound_by_the_top_of_their_band_alone():
    """There one weight each must do, and no other frequency has the same weights."""
    masks = [sb.Mask(off_axis=(10, 180), max_db=-30)]
    filtered = sb.Spec(array=sb.Array(shape="line", length=20, taps=9), beam=BROADSIDE, masks=masks, **BAND)
    at_top = sb.Spec(array=sb.Array(shape="line", length=30), beam=BROADSIDE, masks=masks)
    weighted = replace(filtered, array=replace(filtered.array, taps=None))
    assert 1 < lower_bound(filtered) == lower_bound(at_top) < lower_bound(weighted)


@pytest.mark.parametrize(
    ("spec", "key"),
    [
        (spec_of(LINE), "beam.focus"),
        (spec_of(LINE, point(1, 0, 3), BROADSIDE), "the points of mask 1"),
        (spec_of(LINE | {"feed": {"theta": 9}}, {"angle": 40}, BROADSIDE), "array.feed"),
        (spec_of(LINE | {"taps": 3}, {"angle": 40}, BROADSIDE, **BAND), "array.taps"),
    ],
)
def test_a_published_method_names_the_key_that_it_has_no_term_for(spec, key):
    with pytest.raises(sb.InputError, match=f"has no term for {key},"):
        sb.design(spec, method="reweighted-l1", workers=1)
