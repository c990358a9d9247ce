"""Re-fits and sweeps of designs with filters, a feed or a focus."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.studies.sweep_table import rows_of

LINE = sb.Array(shape="line", count=6, spacing=0.55)


@pytest.fixture(scope="module")
def filtered():
    spec = sb.Spec(
        array=replace(LINE, taps=3, filters=np.tile([0, 1 / 6, 0], (6, 1))),
        beam=sb.Beam(angle=0, max_ripple_db=0.1),
        masks=[sb.Mask(angle=(30, 50), max_db=-10)],
        frequency_hz=1e9,
        band_hz=(0.95e9, 1.05e9),
        sample_rate_hz=4e9,
    )
    return sb.check(spec, spec.given)


def test_refitted_filters_make_up_for_a_weaker_element(filtered):
    weaker = sb.Tabulated(np.arange(0, 181, 30), np.arange(0, 360, 60), np.full((7, 6), 0.8))
    result = sb.refit(filtered, weaker)
    assert result.complies and np.array_equal(result.layout.positions_wl, filtered.layout.positions_wl)
    response = 0.8 * result.layout.filters.sum(0) @ np.exp(-0.5j * np.pi * np.array([-1, 0, 1]))
    assert abs(response - 1) < 10 ** (0.11 / 20) - 1


def test_a_sweep_has_a_column_for_the_distortion(filtered):
    point = sb.SweepPoint(values={"array.taps": 3}, result=filtered)
    assert rows_of([point])[0]["ripple_db"] == pytest.approx(0, abs=1e-9)


@pytest.mark.skipif(shutil.which("nec2c") is None, reason="nec2c is not installed")
def test_nec_drives_each_wire_with_what_the_feed_delivers():
    array = replace(LINE, feed=sb.Feed(position=(1, 0, 2), q=2))
    spec = sb.Spec(array=array, beam=sb.Beam(angle=0, max_squint_db=1), masks=[sb.Mask(angle=(30, 50), max_db=-8)])
    trip = sb.nec_round_trip(sb.check(spec, spec.given))
    assert trip.result.complies and any("no feed" in note for note in trip.result.notes)
    assert trip.comparisons[0].simulated_db == pytest.approx(trip.comparisons[0].predicted_db, abs=0.02)
