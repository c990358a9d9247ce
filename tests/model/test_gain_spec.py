"""Gain, dBi and off_axis as users state them: refusals, margins, yield, advice and stored files."""

import json
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from support import uniform_line

import sparsebeam as sb
from sparsebeam.analysis.yields.tolerance import monte_carlo
from sparsebeam.field.spreading import spread_over
from sparsebeam.formats.spec_file import spec_from_tables, tables_of
from sparsebeam.formats.store import design_json
from sparsebeam.studies.sweep_keys import with_values
from sparsebeam.workflow.reserves.reserve import Reserve, tightened
from sparsebeam.workflow.screening.screen import screen

DISC = {"shape": "disc", "radius": 10, "element": "cosine"}
LINE = {"shape": "line", "count": 16, "spacing": 0.5}
ENVELOPE = {"off_axis": [5, 48, 180], "max_dbi": [14.52, -10, -10], "log_scale": True}
FRONT = {"theta": 0}
MOST = FRONT | {"min_directivity_dbi": "maximize"}


def spec_of(array=DISC, beam=FRONT, mask=(), **tables):
    return spec_from_tables({"array": array, "mask": list(mask), **({"beam": beam} if beam else {}), **tables})


def table(theta_deg, phi_deg):
    return sb.Tabulated(theta_deg, phi_deg, np.ones((len(theta_deg), len(phi_deg))))


def test_an_envelope_at_broadside_is_a_plain_region_clipped_to_the_view():
    (limit,) = spec_of(mask=[ENVELOPE]).limits
    assert (limit.patch.kind, limit.patch.first, limit.absolute) == ("theta", (5, 48, 90), True)
    (narrow,) = spec_of(mask=[ENVELOPE], view={"theta": [8, 30]}).limits
    for one in (limit, narrow):
        angles = np.array([8.0, 12, 30])
        assert one.level_db(angles) == pytest.approx(32 - 25 * np.log10(angles), abs=0.03)


def test_each_limit_of_a_mixed_region_can_be_told_apart():
    spec = spec_of(LINE, {"angle": 20}, [{"off_axis": [0, 2], "min_db": -3, "max_db": 0, "min_dbi": 5, "max_dbi": 20}])
    assert len({(one.name, one.sense, one.absolute, one.patch) for one in spec.limits}) == len(spec.limits) == 8
    assert spec_of(mask=[{"off_axis": [0, 2], "min_dbi": 5}]).has_floors


@pytest.mark.parametrize("theta", [40, -40])
def test_a_sector_starts_on_the_side_of_rising_theta(theta):
    spec = spec_of(beam={"theta": theta, "phi": 30}, mask=[{"off_axis": [10, 80], "phi": 0, "max_db": -20}])
    first, directions = spread_over(spec.limits[0].patch, 0.05)
    assert first.max() <= 50 + 1e-6
    np.testing.assert_allclose(np.degrees(np.arccos(directions[:, 2])), 40 + first, atol=1e-6)


def test_a_turned_patch_locates_its_own_points_and_bounds_the_distance_to_them():
    spec = spec_of(beam={"theta": 50, "phi": 200}, mask=[{"off_axis": [20, 70], "phi": [300, 100], "max_db": -20}])
    first, inside = spread_over(patch := spec.limits[0].patch, 0.03)
    np.testing.assert_allclose(patch.locate(inside), first, atol=1e-6)
    others = np.random.default_rng(0).normal(size=(300, 3))
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    assert (patch.distance(others) <= np.linalg.norm(others[:, None] - inside, axis=2).min(1) + 1e-9).all()
    assert np.array_equal(patch.distance(others) == 0, np.isfinite(patch.locate(others)))
    side = spread_over(replace(patch, first=(60, 60)), 0.03)[1]
    np.testing.assert_allclose(side @ spec.aim, 0.5)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"beam": None, "mask": [ENVELOPE]}, r"mask 1: off_axis is measured from the beam; add a \[beam\]"),
        ({"mask": [{"off_axis": [100, 180], "max_db": -9}]}, "wholly outside the view"),
        ({"mask": [{"off_axis": [0, 9], "max_db": [-1, -9], "log_scale": True}]}, "no value where off_axis is 0"),
        ({"mask": [ENVELOPE | {"log_scale": "yes"}]}, "not true or false"),
        ({"mask": [ENVELOPE | {"theta": 3}]}, "is not a region"),
        ({"mask": [ENVELOPE | {"min_dbi": 0}]}, "min_dbi is above max_dbi"),
        ({"mask": [ENVELOPE], "view": {"off_axis": [0, 50]}}, "view: off_axis"),
        ({"mask": [ENVELOPE], "view": {"theta": 60}}, "plane cut through the beam"),
        ({"mask": [ENVELOPE], "view": {"angle": [-90, 90]}, "scan": {"max_theta": 9}}, "out of the view's cut"),
        ({"mask": [ENVELOPE], "array": LINE, "view": {"theta": [0, 90]}}, "fan beam"),
        ({"null": [{"theta": 30, "min_dbi": 0}]}, "a null has no min_dbi"),
        ({"beam": FRONT | {"min_snr_gain_db": "max"}}, 'a number or "maximize"'),
        ({"beam": FRONT | {"min_snr_gain_db": float("nan")}}, "not finite"),
        ({"beam": MOST}, "no meaning for fewest-elements"),
        ({"beam": MOST, "goal": "highest-gain"}, "highest-gain needs array.count"),
        ({"array": LINE, "mask": [ENVELOPE], "goal": "highest-gain"}, "nothing to raise"),
        ({"array": LINE, "beam": MOST | {"min_snr_gain_db": "maximize"}, "goal": "highest-gain"}, "both"),
        (
            {"array": LINE, "beam": MOST, "goal": "highest-gain", "mask": [{"angle": 40, "max_db": "minimize"}]},
            "no meaning",
        ),
    ],
)
def test_mistakes_get_one_line(tables, words):
    with pytest.raises(sb.InputError, match=words) as caught:
        spec_of(**tables)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("array", "key", "possible", "impossible", "words"),
    [
        (LINE, "min_snr_gain_db", 12.04, 12.06, "16 elements can give"),
        (LINE, "min_eirp_gain_db", 24.08, 24.1, "16 elements can give"),
        (LINE, "min_directivity_dbi", 12.04, 12.07, "any weights on these sites"),
        ({"shape": "line", "length": 10}, "min_snr_gain_db", 13.22, 13.3, "21 elements"),
        ({"shape": "line", "length": 10}, "min_directivity_dbi", 14, 17, "superdirective"),
        (DISC, "min_directivity_dbi", 36.3, 39, "superdirective"),
    ],
)
def test_a_gain_out_of_reach_is_refused(array, key, possible, impossible, words):
    screen(spec_of(array, FRONT | {key: possible}))
    with pytest.raises(sb.InputError, match=f"{key}.*{words}"):
        screen(spec_of(array, FRONT | {key: impossible}))


def test_the_bound_on_given_sites_is_that_of_diagonal_loading():
    x = np.arange(6) * 0.1
    coupling, towards = np.sinc(2 * (x[:, None] - x)), np.exp(-2j * np.pi * x)
    weights = np.linalg.solve(coupling + 1e-3 * np.eye(6), towards)
    power = abs(weights @ towards.conj()) ** 2
    best_dbi, snr_db = (10 * np.log10(power / (weights.conj() @ one @ weights).real) for one in (coupling, np.eye(6)))
    array, beam = {"shape": "line", "count": 6, "spacing": 0.1}, {"angle": 90, "min_snr_gain_db": snr_db}
    screen(spec_of(array, beam | {"min_directivity_dbi": best_dbi}))
    with pytest.raises(sb.InputError, match="any weights on these sites can give with min_snr_gain_db"):
        screen(spec_of(array, beam | {"min_directivity_dbi": best_dbi + 0.05}))


@pytest.mark.parametrize("seed", range(12))
def test_no_gain_that_an_array_has_is_refused(seed):
    rng = np.random.default_rng(seed)
    sites = rng.uniform(-1, 1, (int(rng.integers(2, 9)), 1 + seed % 3)) * rng.choice([0.2, 1, 3])
    element = [
        sb.Cosine(1),
        "isotropic",
        sb.Cosine(9),
        sb.Oriented(sb.Cosine(2), rng.normal(size=(len(sites), 3)) + np.r_[0, 0, 3]),
    ][seed % 4]
    spec = sb.Spec(array=sb.Array(positions=sites, element=element), beam=sb.Beam(theta=25, min_snr_gain_db=-99))
    figures = sb.check(spec, spec.given).figures
    floors = {f"min_{name}": figures[name] for name in ("directivity_dbi", "snr_gain_db", "eirp_gain_db")}
    screen(replace(spec, beam=sb.Beam(theta=25, **floors)))


def test_levels_conflict_only_on_one_scale():
    top = {"theta": [0, 2]}
    screen(spec_of(mask=[top | {"min_dbi": 20}, {"theta": [1, 9], "min_db": -60, "max_db": -1}]))
    screen(spec_of(mask=[top | {"max_dbi": -5}]))
    for beam, masks, words in [
        (FRONT, [top | {"min_dbi": 20}, {"off_axis": [1, 9], "max_dbi": 10}], "overlaps"),
        (FRONT | {"min_directivity_dbi": 30}, [top | {"max_dbi": 25}], "contains the beam, which is 30 dBi or more"),
        (FRONT | {"min_directivity_dbi": 30}, [top | {"min_db": -3}, {"theta": [1, 9], "max_dbi": 20}], "overlaps"),
        (FRONT, [top | {"min_dbi": 45}], "min_dbi = 45 would need superdirective"),
    ]:
        with pytest.raises(sb.InputError, match=words):
            screen(spec_of(beam=beam, mask=masks))


def test_dbi_needs_the_whole_sphere_or_a_ground_plane():
    thetas, phis, layout = np.arange(0, 91, 10.0), np.arange(0, 360, 30.0), uniform_line(16)
    beam = FRONT | {"min_directivity_dbi": 15}
    grounded = sb.check(spec_of(LINE | {"element": table(thetas, phis)}, beam), layout)
    assert grounded.figures["directivity_dbi"] == pytest.approx(10 * np.log10(32), abs=0.002)
    cut = LINE | {"element": table(thetas, [0, 180])}
    assert sb.check(spec_of(cut, FRONT | {"min_snr_gain_db": 12}), layout).complies
    for spec in (spec_of(cut, beam), spec_of(cut, mask=[ENVELOPE])):
        for judge in (screen, lambda spec: sb.check(spec, layout)):
            with pytest.raises(sb.InputError, match="needs the power on the whole sphere"):
                judge(spec)


def test_margins_tighten_levels_in_dbi():
    spec = spec_of(
        beam=FRONT | {"min_snr_gain_db": 9}, mask=[ENVELOPE, {"theta": [0, 1], "min_dbi": 20, "max_dbi": 24}]
    )
    strict = tightened(spec, Reserve(2, 0.5, 1))
    assert strict.masks[0].max_dbi == pytest.approx((12.52, -12, -12))
    assert (strict.masks[1].min_dbi, strict.masks[1].max_dbi, strict.beam.min_snr_gain_db) == (20.5, 23.5, 10)
    reserved = spec_of(LINE, mask=[{"off_axis": [8, 90], "max_dbi": 0}], tolerance={"margin_db": 2})
    assert "with the margin asked for" in sb.check(reserved, uniform_line(16)).verdict.faults[0]


@pytest.mark.parametrize(
    ("key", "power"), [("min_directivity_dbi", 1), ("min_snr_gain_db", 1), ("min_eirp_gain_db", 2)]
)
def test_the_yield_of_a_gain_under_failures_is_binomial(key, power):
    # A half-wave line with n elements working has the gains n, n and n², and this floor allows one failure.
    beam = FRONT | {key: power * 10 * np.log10(14.5)}
    study = monte_carlo(spec_of(LINE, beam, tolerance={"failure_rate": 0.1, "trials": 2000}), uniform_line(16))
    share = 0.9**16 + 16 * 0.1 * 0.9**15
    assert study.yield_share == pytest.approx(share, abs=NormalDist().inv_cdf(0.9999) * (0.25 / 2000) ** 0.5)
    working = 14.5 * 10 ** (study.gain_margins_db / (10 * power))
    np.testing.assert_allclose(working, working.round(), atol=0.01)


@pytest.mark.parametrize("tables", [{}, {"scan": {"max_theta": 20}}, {"frequency": 1e9, "band": [0.9e9, 1.1e9]}])
def test_small_errors_leave_the_margin_in_dbi_of_the_verdict(tables):
    mask = {"off_axis": [12, 90], "max_dbi": [3, -5], "log_scale": True}
    spec = spec_of(
        LINE, FRONT | {"min_directivity_dbi": 5}, [mask], tolerance={"phase_deg": 0.01, "trials": 20}, **tables
    )
    result = sb.check(spec, uniform_line(16))
    assert monte_carlo(spec, result.layout).margins_db == pytest.approx(result.margin_db, abs=0.15)


def test_an_array_with_nothing_working_fails_a_ceiling_in_dbi():
    spec = spec_of(LINE, mask=[{"off_axis": [8, 90], "max_dbi": 20}], tolerance={"failure_rate": 1, "trials": 20})
    assert monte_carlo(spec, uniform_line(16)).yield_share == 0


def test_advice_offers_levels_that_pass():
    notes = sb.check(spec_of(LINE, FRONT | {"min_snr_gain_db": 13}), uniform_line(16)).notes
    assert notes[0] == "The gain is 0.96 dB short of min_snr_gain_db: min_snr_gain_db = 12.03 would pass."
    assert "Use more elements" in notes[1]
    notes = sb.check(spec_of(LINE, mask=[{"off_axis": [8, 90], "max_dbi": -5}]), uniform_line(16)).notes
    assert "max_dbi = -1.10 would pass" in notes[0]


def test_a_design_is_stored_and_swept_with_its_gains(tmp_path):
    spec = spec_of(LINE, MOST | {"min_eirp_gain_db": 20}, [ENVELOPE | {"max_dbi": [14, 0, 0]}], goal="highest-gain")
    result = sb.check(spec, uniform_line(16))
    sb.save(result, tmp_path)
    again = sb.load_design(tmp_path)
    assert (again.verdict, again.spec.beam, again.spec.masks) == (result.verdict, spec.beam, spec.masks)
    assert again.verdict.maximized_db == pytest.approx(10 * np.log10(16))
    varied = spec_from_tables(with_values(tables_of(spec), {"beam.min_eirp_gain_db": 21, "mask.1.max_dbi.2": -3}))
    assert (varied.beam.min_eirp_gain_db, varied.masks[0].max_dbi) == (21, (14, -3, 0))


def test_a_design_without_the_later_keys_stores_none_of_them():
    text = design_json(sb.check(spec_of(LINE, mask=[{"angle": [8, 90], "max_db": -13}]), uniform_line(16)))
    assert json.loads(text)["format_version"] == 1
    assert not any(key in text for key in ("log_scale", "absolute", "maximized_db"))
