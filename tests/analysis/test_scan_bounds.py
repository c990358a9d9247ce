"""The bounds that settle many beams at once, against the levels at points inside their cells."""

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.analysis.proof.excess import Excess
from sparsebeam.analysis.proof.field_bounds import FieldBounds
from sparsebeam.analysis.proof.offset_regions import excesses_of
from sparsebeam.analysis.proof.subdivision import maximum
from sparsebeam.field.pattern import field
from sparsebeam.model.basics.numeric import direction, to_db

BAND = {"frequency_hz": 1e9, "band_hz": (0.9e9, 1.15e9)}
SCANS = [sb.Scan(max_theta=55), sb.Scan(u=(-0.2, 0.6), v=(-0.3, 0.1)), sb.Scan(angle=(-20, 45))]
REGIONS = [
    {"w": (0.3, 0.5, 1)},
    {"u": (0.2, 0.4, 0.9), "v": (-1, 0.3)},
    {"off_axis": (20, 50, 120)},
    {"w": (0, 0.1, 0.2)},
]


def lopsided_table():
    theta, phi = np.arange(0, 181, 10.0), np.arange(0, 360, 15.0)
    x, y, z = np.moveaxis(direction(theta[:, None], phi), -1, 0)
    return sb.Tabulated(theta, phi, 1 + 0.8 * z + 0.4j * x + 0.3 * x * y)


def scanned_case(seed):
    """A panel with any shared element, scan and region; some in a band, and some of like or of unlike groups."""
    rng = np.random.default_rng(seed)
    element = ["isotropic", sb.Cosine(1.4), "3gpp", lopsided_table()][seed // 4 % 4]
    groups = (2, 2) if seed % 5 < 2 else None
    key = "min_db" if seed % 4 == 3 else "max_db"
    spec = sb.Spec(
        array=sb.Array(shape="rectangle", count=(4, 4), spacing=0.45, element=element, subarrays=groups),
        beam=sb.Beam(theta=0, steering=str(rng.choice(["phase", "delay"]))),
        scan=SCANS[seed % 3],
        masks=[sb.Mask(**REGIONS[seed % 4], **{key: rng.uniform(-20, -3, 3)})],
        **(BAND if seed % 7 < 3 else {}),
    )
    given, weights = spec.given, rng.uniform(0.5, 1, 16) * np.exp(0.3j * rng.normal(size=16))
    if seed % 5 == 0:
        weights = weights[given.subarrays]
    return spec, sb.Layout(given.positions_wl, weights, subarrays=given.subarrays)


def parts_of(spec, layout):
    return excesses_of(spec, FieldBounds(spec, layout), spec.limits[0], abs(field(spec, layout, spec.aim[None])[0]))


@pytest.mark.parametrize("seed", range(32))
def test_cells_of_any_width_enclose_their_points_and_lose_none_in_narrowing(seed):
    rng = np.random.default_rng(seed)
    for excess in parts_of(*scanned_case(seed)):
        half_widths = 0.5 * 10 ** rng.uniform(-2.5, 0, (len(excess.varying), 600))
        half_widths[2:, ::3] = 0.5
        centres = rng.uniform(half_widths, 1 - half_widths)
        found = excess.enclose(centres, half_widths)
        for _ in range(8):
            steps = rng.normal(0, 1, centres.shape).clip(-1, 1)
            values = excess.values(centres + half_widths * steps)
            assert (values <= found.bounds + 1e-9).all()
            middles, shares = found.stretches_above(values - 1e-9)
            assert (abs(steps - middles) <= shares + 1e-12).all()


@pytest.mark.parametrize("seed", range(32))
def test_the_levels_are_those_of_a_plain_sum(seed):
    spec, layout = scanned_case(seed)
    excess = parts_of(spec, layout)[0]
    places = np.random.default_rng(seed).uniform(0, 1, (len(excess.varying), 500))
    values, at = excess.values(places), excess.points(places)
    levels = [
        field(spec, layout, towards, wave, ratios=at.ratio)
        for towards, wave in ((at.direction, at.wave), (at.beam_direction, at.beam_wave))
    ]
    plain_db = (to_db(levels[0] / levels[1]) - excess.limit.level_db(at.first)) * (-1 if seed % 4 == 3 else 1)
    error_db = 1e-4 if excess.field.array.is_rough else 1e-6
    assert plain_db[values > -100] == pytest.approx(values[values > -100], abs=error_db)


@pytest.mark.parametrize("seed", [0, 1, 2, 8, 9, 14])
def test_wave_vectors_cover_the_region_in_a_band(seed):
    spec, layout = scanned_case(seed)
    parts = parts_of(spec, layout)
    as_stated = Excess(spec, parts[0].field, spec.limits[0], parts[0].reference)
    places = np.random.default_rng(seed).uniform(-0.2, 1.2, (len(as_stated.varying), 20_000)).clip(0, 1)
    found = [maximum(part, 0.5) for part in parts]
    assert as_stated.values(places).max() <= max(one.bound_db for one in found)
    assert max(one.reached_db for one in found) < as_stated.values(places).max() + 2


def test_points_in_the_beam_move_onto_the_stated_angle_from_it():
    (ring, *_), rng = parts_of(*scanned_case(6)), np.random.default_rng(0)
    places = rng.uniform(0, 1, (len(ring.varying), 200))
    places[0] = 0.1
    before_deg, after_deg = (
        np.degrees(np.arccos((at.direction * at.beam_direction).sum(1)))
        for at in map(ring.points, (places, ring.onto_edges(places)))
    )
    assert np.mean(before_deg < 20) > 0.5
    assert after_deg[before_deg < 20] == pytest.approx(20, abs=0.05)
