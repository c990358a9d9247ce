"""Lit surfaces: the search on bits against exhaustion and rounding, its sums against the definition."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.methods.accelerators.surface import annealing, sums
from sparsebeam.methods.accelerators.surface.search import surface_search
from sparsebeam.methods.accelerators.table import search_for, searches_steps

HORN = {"position": [1, 0, 3], "q": 2}
BEAM = sb.Beam(theta=25, phi=0, max_squint_db=1)


def surface(count=(8, 8), off_axis=24, effort=0.1, tables=None, **keys):
    keys = {"excitation": "phase-only", "phase_bits": 1, "feed": HORN} | keys
    array = sb.Array(shape="rectangle" if np.ndim(count) else "line", count=count, spacing=0.5, **keys)
    stated = {"beam": BEAM, "masks": [sb.Mask(off_axis=(off_axis, 180), max_db="minimize")]} | (tables or {})
    return sb.Spec(goal="lowest-sidelobes", array=array, method=sb.Method(settings={"effort": effort}), **stated)


def terms(positions, angles_deg):
    """(angles, cells) in the xz plane, for isotropic cells under the horn."""
    horn = np.array(HORN["position"])
    ranges = np.linalg.norm(horn - positions, axis=1)
    lit = ((horn - positions) @ horn / ranges / np.linalg.norm(horn)) ** HORN["q"] / ranges
    return lit * np.exp(2j * np.pi * (np.outer(np.sin(np.radians(angles_deg)), positions[:, 0]) - ranges))


def rounded_db(spec, offsets=4):
    """The best of the phases that add up in the beam, rounded at some common offsets."""
    positions, step = spec.given.positions_wl, 2 * np.pi / 2**spec.array.phase_bits
    ideal = -np.angle(terms(positions, [BEAM.theta])[0])
    settings = (np.exp(1j * step * np.round(ideal / step + offset / offsets)) for offset in range(offsets))
    return min(sb.check(spec, sb.Layout(positions, one)).verdict.minimized_db for one in settings)


def test_one_bit_reaches_the_best_of_all_settings():
    spec = surface(12, 14, effort=0.3)
    signs = np.array(list(product([1, -1], repeat=12))).T
    angles = np.linspace(-90, 90, 1801)
    levels = abs(terms(spec.given.positions_wl, angles) @ signs) / abs(terms(spec.given.positions_wl, [25]) @ signs)
    allowed = levels.max(0) <= 10 ** (1 / 20)
    best_db = 20 * np.log10(levels[abs(angles - 25) >= 14 - 1e-9][:, allowed].max(0).min())
    result = sb.design(spec, workers=1)
    assert result.complies and result.verdict.minimized_db == pytest.approx(best_db, abs=0.02)


@pytest.mark.parametrize(("bits", "is_picked"), [(1, False), (1, True), (3, False)])
def test_bits_beat_rounding(monkeypatch, bits, is_picked):
    if is_picked:
        monkeypatch.setattr(sums, "MOST_STORED", 0)
        monkeypatch.setattr(annealing, "MOST_STORED", 0)
    spec = surface((10, 10), 18, phase_bits=bits)
    result = sb.design(spec, workers=1)
    assert result.complies and np.allclose(result.layout.weights ** (2**bits), 1)
    assert result.verdict.minimized_db < rounded_db(spec, offsets=2) - 1


def test_free_amplitudes_add_to_one_bit():
    spec = surface(16, 12, effort=0.2, excitation="complex")
    result, alone = (sb.design(one, workers=1) for one in (spec, surface(16, 12)))
    assert result.complies and np.allclose(result.layout.weights.imag, 0)
    assert result.verdict.minimized_db < alone.verdict.minimized_db - 1


def test_one_bit_keeps_a_null():
    result = sb.design(surface(tables={"nulls": [sb.Null(angle=-30, max_db=-35)]}), workers=1)
    null, beam = abs(terms(result.layout.positions_wl, [-30, 25]) @ result.layout.weights)
    assert result.complies and 20 * np.log10(null / beam) < -34.99


def test_a_level_that_cannot_fall_costs_no_gain():
    """Under a plane wave from above, one bit always has a twin beam. Each then gets 2/π of the field."""
    result = sb.design(surface(effort=0.2, feed={"theta": 0}), workers=1)
    beam = abs(np.exp(2j * np.pi * result.layout.positions_wl @ result.spec.aim) @ result.layout.weights)
    assert result.verdict.minimized_db == pytest.approx(0, abs=0.5) and beam / 64 > 0.6


@pytest.mark.parametrize("focus", [None, (0, 1, 9)])
def test_the_transform_gives_the_stored_sums(monkeypatch, focus):
    masks = [sb.Mask(theta=(30, 90), max_db="minimize")]
    beam = sb.Beam(focus=focus) if focus else sb.Beam(theta=0, phi=0)
    tables = {"frequency_hz": 1e9, "band_hz": (0.98e9, 1.02e9), "beam": beam, "masks": masks}
    spec, rng = surface((6, 5), element="cosine", tables=tables), np.random.default_rng(0)
    grid = sums.Grid.of(spec, 3)
    rows, cells = sums.samples_on(spec, grid).all_rows, spec.given
    monkeypatch.setattr(sums, "MOST_STORED", 0)
    planned, matrix = sums.sum_on(spec, cells, rows, grid), rows.on_layout(spec, cells)
    weights, some = np.exp(1j * rng.uniform(0, 7, 30)), np.r_[: len(rows) - 1 : 7, len(rows) - 1]
    slopes = np.exp(1j * rng.uniform(0, 7, len(some)))
    assert not isinstance(planned, sums.Stored)
    assert np.allclose(planned.values(weights), matrix @ weights, atol=2e-3)
    assert np.allclose(planned.adjoint(some, slopes), slopes @ matrix[some].conj(), atol=5e-3)
    assert np.allclose(planned.columns(np.arange(3, 9), some), matrix[some, 3:9].T, atol=1e-4)


@pytest.mark.parametrize(("excitation", "below_db"), [("phase-only", -17), ("complex", -25)])
def test_weights_without_steps_are_fitted_where_the_surface_is_large(monkeypatch, excitation, below_db):
    monkeypatch.setattr("sparsebeam.methods.accelerators.surface.search.is_large", lambda _: True)
    tables = {"frequency_hz": 1e9, "band_hz": (0.995e9, 1.005e9)}
    spec = surface(24, 9, 0.2, tables, excitation=excitation, phase_bits=None)
    assert search_for(spec) is surface_search
    result = sb.design(spec, workers=1)
    assert result.complies and result.verdict.minimized_db < below_db


def test_free_weights_under_a_feed_are_dolph_chebyshev():
    tables = {"beam": sb.Beam(angle=0)}
    result = sb.design(surface(12, 15, tables=tables, excitation="complex", phase_bits=None), workers=1)
    ratio = np.cosh(11 * np.arccosh(1 / np.cos(np.pi / 2 * np.sin(np.radians(15)))))
    assert result.proved_optimal and result.verdict.minimized_db == pytest.approx(-20 * np.log10(ratio), abs=0.02)


def test_each_pattern_gets_its_own_bits_and_a_start_is_kept():
    mask = sb.Mask(off_axis=(14, 180), max_db="minimize")
    patterns = [
        sb.Pattern(name=f"at {angle}", beam=sb.Beam(angle=angle, max_squint_db=1), masks=[mask]) for angle in (0, 25)
    ]
    spec = surface(16, phase_bits=2, tables={"beam": None, "masks": (), "patterns": patterns})
    assert searches_steps(spec)
    result = sb.design(spec, workers=1)
    assert result.complies and np.allclose(result.layout.weight_sets**4, 1)
    one = surface(16, 14, phase_bits=2)
    again = sb.design(one, workers=1, start=result.patterns[1].layout, seed=1)
    assert again.verdict.minimized_db <= result.patterns[1].verdict.minimized_db + 0.01


def test_attenuators_under_a_feed_are_rounded_afterwards():
    spec = surface(7, 28, 0.05, excitation="complex", phase_bits=3, amplitude_bits=3, amplitude_step_db=2)
    assert not searches_steps(spec) and not searches_steps(replace(spec, array=replace(spec.array, feed=None)))
    result = sb.design(spec, workers=1)
    assert result.complies and result.verdict.minimized_db < rounded_db(surface(7, 28, phase_bits=3))
