"""Judging, reserves, starts and notes, with a focus, points, a feed or filters."""

from dataclasses import replace

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.analysis.pencil_masks import fitted_to
from sparsebeam.analysis.proof.verifier import verify
from sparsebeam.methods.warm.carrying import carried_over
from sparsebeam.model.basics.numeric import direction
from sparsebeam.workflow.notes.advice import advice
from sparsebeam.workflow.reserves.reserve import Reserve, grown, ripple_room_db, tightened
from sparsebeam.workflow.usable_sites import on_usable_sites, with_failed_elements

LINE = {"shape": "line", "count": 8, "spacing": 0.5}
X = (np.arange(8) - 3.5) / 2
BAND = {"frequency_hz": 1000, "band_hz": (700, 1300), "sample_rate_hz": 4000}
PASSING = np.tile(np.eye(9)[4] / 8, (8, 1))
LOOSE = [sb.Mask(angle=(40, 90), max_db=-8)]


def filtered(array=None, beam=None, masks=LOOSE, **keys):
    array = sb.Array(**LINE | {"taps": 9} | (array or {}))
    return sb.Spec(array=array, beam=sb.Beam(**{"angle": 0} | (beam or {})), masks=masks, **BAND | keys)


def focused(mask, focus=(0, 0, 3), array=LINE, **keys):
    return sb.Spec(array=sb.Array(**array), beam=sb.Beam(focus=focus), masks=[sb.Mask(**mask)], **keys)


def with_taps(filters):
    return sb.Layout(X, filters @ (-1j) ** np.arange(filters.shape[1]), filters=filters)


def notes_of(spec, layout=None):
    return " ".join(sb.check(spec, layout or spec.given).notes)


def test_filters_alone_are_judged_and_only_where_there_are_taps():
    result = sb.check(filtered(), sb.Layout(X, np.arange(8), filters=PASSING))
    assert result.complies and result.layout.weights == pytest.approx(np.full(8, 1 / 8))
    assert "not those that its filters give" in result.notes[-1]
    notes = notes_of(filtered({"taps": None}), with_taps(PASSING))
    assert "filters were not judged" in notes and "sample_rate had no effect" in notes


def test_failed_elements_leave_and_come_back_with_their_filters():
    taps = PASSING * np.arange(1, 9)[:, None]
    spec = filtered({"filters": taps, "failed": [3]}, goal="fewest-weight-changes")
    usable = on_usable_sites(spec).given
    assert usable.filters == pytest.approx(np.delete(taps, 2, 0))
    assert with_failed_elements(spec, usable).filters == pytest.approx(taps * (np.arange(8) != 2)[:, None])


def test_a_reserve_lowers_every_ceiling_on_points_but_one_over_the_focus():
    masks = [sb.Mask(off_focus=(0, 0.1), min_db=-1, max_db=0), sb.Mask(x=0, y=0, z=(1, 2), min_db=1, max_db=4)]
    spec = replace(focused({"x": 2, "y": 0, "z": 1, "max_db": 0}), masks=[*masks, sb.Mask(angle=(0, 9), max_db=0)])
    strict = tightened(spec, grown(spec, Reserve(), Reserve(2, 0.5, 0, 1)))
    assert [mask.max_db for mask in strict.masks] == [0, 3.5, -2] and strict.beam.max_squint_db is None
    assert ripple_room_db(spec) == 1 and ripple_room_db(replace(spec, masks=masks[1:])) == 1.5


def test_a_start_keeps_its_taper_and_takes_the_new_focus_and_feed():
    spec, taper = focused({"x": 2, "y": 0, "z": 3, "max_db": -3}), np.hanning(10)[1:-1]
    start = sb.check(spec, replace(spec.given, weights=taper * spec.given.weights))
    moved = focused({"x": 3, "y": 0, "z": 3, "max_db": -3}, (1, 0, 2), LINE | {"feed": {"position": (0, 0, 4), "q": 1}})
    sent = carried_over(moved, start).weights * np.exp(-2j * np.pi * (np.hypot(X - 1, 2) + np.hypot(X, 4)))
    assert sent / sent[0] == pytest.approx(taper / taper[0])


@pytest.mark.parametrize("has_filters", [True, False])
def test_a_start_gets_filters_that_pass_the_new_beam_without_distortion(has_filters):
    start = sb.check(filtered(), with_taps(PASSING)) if has_filters else sb.Layout(X, np.exp(-2j * np.pi * X * 0.2))
    if has_filters:
        assert (carried_over(filtered(), start).filters == PASSING).all()
    taps = carried_over(filtered({"taps": 12}, {"angle": np.degrees(np.arcsin(0.2))}), start).filters
    for ratio in (0.7, 0.93, 1.3):
        each = taps @ np.exp(-2j * np.pi * ratio * (np.arange(12) - 5.5) / 4) * np.exp(2j * np.pi * ratio * X * 0.2)
        assert each == pytest.approx(np.full(8, 1 / 8), abs=1e-3)


def test_a_pencil_beam_behind_filters_is_judged_on_its_true_sidelobes_inside_the_band():
    """The taper swings along the band, and its highest sidelobe lies within the main lobe of both edges."""
    taps = np.tile(np.eye(17)[8] / 8, (8, 1))
    taps[:, [0, 16]] += np.r_[3, 1, 1, -5, -5, 1, 1, 3][:, None] / 100
    spec = filtered({"taps": 17}, {"max_sidelobe_db": -1}, (), band_hz=(750, 1250))
    layout, highest, sines = with_taps(taps), 0, np.linspace(0, 1, 801)
    for ratio in np.linspace(0.75, 1.25, 81):
        levels = abs(
            np.exp(2j * np.pi * ratio * np.outer(sines, X)) @ taps @ np.exp(-0.5j * np.pi * ratio * np.arange(17))
        )
        highest = max(highest, levels[(np.diff(levels) > 0).argmax() :].max() / levels[0])
    found = max(one.level_db for one in verify(fitted_to(spec, layout), layout).findings if one.name == "sidelobes")
    assert found == pytest.approx(20 * np.log10(highest), abs=0.02)


@pytest.mark.parametrize(
    ("mask", "words"),
    [
        ({"off_focus": (0.3, 2), "phi": 0, "max_db": -20}, "inside the spot"),
        ({"off_focus": (0.5, 0.6), "phi": 90, "max_db": -20}, "can hardly tell"),
        ({"x": 2, "y": 0, "z": 3, "max_db": -60}, "between the spot and the regions"),
    ],
)
def test_advice_knows_how_small_a_spot_can_be(mask, words):
    assert words in notes_of(focused(mask))


def test_a_focus_is_told_of_its_true_peak_and_not_of_lobes_or_a_view():
    square = {"shape": "rectangle", "count": (6, 6), "spacing": 1}
    notes = notes_of(focused({"off_focus": (5, 6), "max_db": 0}, (0, 0, 14), square, view=sb.Region(theta=(0, 40))))
    assert "The field peaks" in notes and "The [view] had no effect" in notes and "lobe" not in notes


@pytest.mark.parametrize(("height", "is_noted"), [(3.9, True), (4.1, False)])
def test_points_in_a_pistons_own_near_field_are_noted(height, is_noted):
    array = {"positions": [0, 5], "element": sb.Piston(radius=2)}
    assert (
        "own near field" in notes_of(focused({"x": 0, "y": 0, "z": height, "max_db": 40}, (0, 0, 20), array))
    ) is is_noted


@pytest.mark.parametrize("max_db", [-10, 0])
def test_the_mirror_lobe_of_one_bit_is_named(max_db):
    array = sb.Array(shape="line", count=24, spacing=0.4, feed={"theta": 10, "phi": 180}, phase_bits=1)
    spec = sb.Spec(
        array=array, beam=sb.Beam(angle=35, max_squint_db=1), masks=[sb.Mask(angle=(-30, 0), max_db=max_db + 0.0)]
    )
    places = spec.given.positions_wl
    signs = np.sign(np.cos(2 * np.pi * places @ (direction(35) + direction(10, 180))))
    assert "mirror lobe" in notes_of(
        spec if max_db else replace(spec, masks=[sb.Mask(angle=80, max_db=0)]), sb.Layout(places, signs)
    )


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (filtered(), "beam.max_ripple_db = 0.84 would pass"),
        (filtered(beam={"angle": 60}), "take about 14 taps"),
        (filtered(masks=[sb.Mask(angle=(10, 90), max_db=-20)]), "at the bottom of the band"),
    ],
)
def test_advice_on_filters(spec, words):
    layout = with_taps(1.1 * PASSING)
    assert words in " ".join(advice(spec, layout, verify(spec, layout)))


def test_cautions_on_filters():
    spec = filtered(beam={"steering": "delay"}, band_hz=(2980, 3020), frequency_hz=3000)
    loud = PASSING + np.r_[1, 0, 4, 0, 6, 0, 4, 0, 1] / 4  # which has a zero of the fourth order in the band
    notes = notes_of(spec, with_taps(loud))
    for words in ("a filter has 30 dB more gain", "above half the sample_rate", "beam.steering had no effect"):
        assert words in notes
