"""Designs with turns, two ports and coupling, against exhaustive search, CVXPY and plain sums."""

from dataclasses import replace
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from coupled_lines import mutual
from support import briefly, until

import sparsebeam as sb
from sparsebeam.analysis.proof.reflection import mismatches
from sparsebeam.field.reflection import active_reflections
from sparsebeam.formulation.sampling import unsampled
from sparsebeam.formulation.turning import elements_of
from sparsebeam.methods.accelerators.convex.weights import convex_weights
from sparsebeam.methods.accelerators.table import search_for
from sparsebeam.methods.general.neighbourhoods.rolls import _Priced

CIRCULAR = sb.Polarised("cosine", "rhcp", cross_db=-12)
LINEAR = sb.Polarised("cosine", "x")
LINE = sb.Array(shape="line", count=8, spacing=0.5)
ANGLES = np.radians(np.linspace(-90, 90, 721))
SIDELOBES = sb.Mask(off_axis=(20, 90), max_db="minimize")


def terms(positions_wl, angles=ANGLES):
    return np.exp(2j * np.pi * np.outer(np.sin(angles), positions_wl[:, 0])) * np.cos(angles)[:, None]


def db(values):
    return 20 * np.log10(abs(values).max())


def designed(spec, **options):
    result = sb.design(spec, workers=1, **options)
    assert result.complies, result.verdict.faults
    return result


def test_listed_turns_reach_the_best_of_all_choices(monkeypatch):
    briefly(monkeypatch, 0.1)
    array = replace(LINE, element=CIRCULAR, excitation="equal", rotations=(0, 90, 180, 270))
    cross = sb.Mask(angle=(-90, 90), component="cross", max_db="minimize")
    result = designed(sb.Spec(goal="lowest-sidelobes", array=array, beam=sb.Beam(angle=0), masks=[cross]))
    # Once its phase is made up for, a quarter turn changes only the sign of an element's cross-polar field.
    best_db = min(db(terms(array.sites) @ signs / 8) for signs in product((1, -1), repeat=8)) - 12
    assert result.verdict.minimized_db == pytest.approx(best_db, abs=0.01)
    made_up = result.layout.weights * np.exp(1j * np.radians(result.layout.rotations_deg))
    assert made_up == pytest.approx(np.full(8, made_up[0]))


def test_turning_equal_elements_makes_the_taper_of_positive_weights(monkeypatch):
    briefly(monkeypatch)
    spec = sb.Spec(goal="lowest-sidelobes", array=LINE, beam=sb.Beam(angle=0), masks=[SIDELOBES])
    tapered = designed(replace(spec, array=replace(LINE, element="cosine", excitation="positive")))
    turned = designed(replace(spec, array=replace(LINE, element=LINEAR, excitation="equal", rotations="free")))
    assert turned.verdict.minimized_db == pytest.approx(tapered.verdict.minimized_db, abs=0.1)
    assert turned.layout.amplitudes == pytest.approx(np.ones(8))
    assert any("other polarisation" in note for note in turned.notes)


def test_an_axial_ratio_that_no_element_has_is_met_by_turning_them(monkeypatch):
    until(monkeypatch)
    array, beam = replace(LINE, element=LINEAR), sb.Beam(angle=0, polarisation="lhcp", max_axial_ratio_db=0.5)
    spec = sb.Spec(goal="lowest-sidelobes", array=replace(array, rotations=(0, 90)), beam=beam, masks=[SIDELOBES])
    layout = designed(spec).layout
    x, y = (layout.weights[layout.rotations_deg == turn_deg].sum() for turn_deg in (0, 90))
    assert y / x == pytest.approx(1j, abs=0.06)


def test_two_ports_reach_the_convex_optimum_of_the_whole_field(monkeypatch):
    briefly(monkeypatch)
    array, beam = replace(LINE, element=sb.Polarised("cosine", "x", -10), ports=2), sb.Beam(angle=10, polarisation=30)
    masks = [replace(SIDELOBES, component="total"), sb.Mask(angle=(0, 20), component="cross", max_db=-45)]
    result = designed(sb.Spec(goal="lowest-sidelobes", array=array, beam=beam, masks=masks))

    share, slant = 10**-0.5, np.radians(30)
    ports = np.array([[1, share], [-share, 1]]) @ [[np.cos(slant), -np.sin(slant)], [np.sin(slant), np.cos(slant)]]
    fields, level = cp.Variable((8, 2), complex=True) @ ports, cp.Variable()
    side, near = (
        terms(array.sites, np.radians(own)) @ fields for own in (np.r_[-80:-9.9:0.25, 30:90:0.25], np.r_[:21])
    )
    limits = [cp.norm(side, axis=1) <= level, cp.abs(near[:, 1]) <= 10**-2.25, near[10, 0] == 1]
    cp.Problem(cp.Minimize(level), limits).solve()
    assert result.verdict.minimized_db == pytest.approx(db(level.value), abs=0.1)
    assert (result.elements, len(result.layout)) == (8, 16)


def test_a_limit_on_reflection_binds_over_the_scan_and_counts_a_failed_port(monkeypatch):
    briefly(monkeypatch)
    array = replace(LINE, coupling=mutual(8), failed=[2])
    masks, scan = [replace(SIDELOBES, off_axis=(28, 90))], sb.Scan(angle=(-10, 10))
    spec = sb.Spec(
        goal="lowest-sidelobes", frequency_hz=1e9, array=array, beam=sb.Beam(angle=0), masks=masks, scan=scan
    )

    def worst_db(layout):
        fed = layout.weights * terms(layout.positions_wl, np.radians(np.linspace(-10, 10, 201))).conj()
        return db((fed @ array.coupling.matrices[1].T)[:, layout.weights != 0] / fed[:, layout.weights != 0])

    free = designed(spec)
    assert free.figures["active_reflection_db"] == pytest.approx(worst_db(free.layout), abs=0.01)
    limit_db = worst_db(free.layout) - 1
    held = designed(replace(spec, array=replace(array, max_active_reflection_db=limit_db)))
    assert limit_db - 0.5 < worst_db(held.layout) <= limit_db + 0.01
    assert held.layout.weights[1] == 0


def test_coupling_alone_keeps_the_convex_search_and_is_undone_by_it():
    spec = sb.Spec(goal="lowest-sidelobes", frequency_hz=1e9, array=LINE, beam=sb.Beam(angle=0), masks=[SIDELOBES])
    coupled = replace(spec, array=replace(LINE, coupling=mutual(8, radiates="voltage")))
    assert search_for(coupled) is convex_weights
    ideal, result = designed(spec), designed(coupled)
    voltages = result.layout.weights + mutual(8).matrices[1] @ result.layout.weights
    assert voltages / voltages[3] == pytest.approx(ideal.layout.weights / ideal.layout.weights[3], abs=0.01)


KINDS = {
    "turns": {"element": CIRCULAR, "rotations": (0, 90)},
    "ports": {"element": LINEAR, "ports": 2, "phase_bits": 5},
    "coupled ports": {
        "element": LINEAR,
        "ports": 2,
        "coupling": mutual(16),
        "max_reflected_power_db": -8,
        "failed": [1],
    },
}
GOALS = ("fewest-elements", "highest-gain", "fewest-subarrays", "fewest-weight-changes", "fewest-moves")
MEANINGLESS = {("turns", "fewest-weight-changes"), ("coupled ports", "fewest-moves")}


@pytest.mark.parametrize(("kind", "goal"), sorted(set(product(KINDS, GOALS)) - MEANINGLESS))
def test_every_goal_gives_a_design_that_a_later_search_can_start_from(kind, goal, monkeypatch):
    until(monkeypatch)
    gain = {"min_eirp_gain_db": "maximize"} if goal == "highest-gain" else {}
    array = replace(LINE, **KINDS[kind])
    if (kind, goal) == ("turns", "fewest-moves"):  # under fixed weights, no turn makes a circular beam purer
        array = replace(array, element=sb.Polarised("cosine", "rhcp", -14))
    spec = sb.Spec(
        goal=goal,
        frequency_hz=1e9,
        array=array,
        beam=sb.Beam(angle=0, polarisation="rhcp", max_axial_ratio_db=4, **gain),
        masks=[sb.Mask(off_axis=(25, 90), max_db=-8), sb.Mask(angle=(-5, 5), component="cross", max_db=-13)],
        nulls=[sb.Null(angle=40, max_db=-22)],
    )
    result = designed(spec)
    assert sb.check(spec, result.layout).complies
    assert not [note for note in designed(spec, start=result).notes if "not used" in note]


def test_a_published_method_refuses_what_its_paper_lacks():
    spec = sb.Spec(array=replace(LINE, element=CIRCULAR, rotations="free"), masks=[sb.Mask(angle=(30, 90), max_db=-10)])
    with pytest.raises(sb.InputError, match=r"no term for array\.rotations"):
        sb.design(spec, method="reweighted-l1")


def test_the_gains_of_a_vector_table_do_not_depend_on_its_basis():
    theta_deg, phi_deg = np.arange(0, 181, 15), np.arange(0, 360, 30)
    field = np.ones((len(theta_deg), len(phi_deg)), complex)
    circular = sb.Tabulated(theta_deg, phi_deg, field, cross_values=0 * field, polarisation="rhcp")
    linear = sb.Tabulated(theta_deg, phi_deg, field / 2**0.5, cross_values=-1j * field / 2**0.5, polarisation="x")
    for table in (circular, linear):
        spec = sb.Spec(
            array=replace(LINE, element=table), beam=sb.Beam(angle=0, polarisation="rhcp", min_snr_gain_db=0)
        )
        figures = sb.check(spec, sb.Layout(LINE.sites, np.ones(8))).figures
        assert (figures["snr_gain_db"], figures["eirp_gain_db"]) == pytest.approx((db(np.sqrt([8])), db(np.r_[8])))


def test_a_refit_keeps_both_ports_of_every_site():
    array = replace(LINE, element=LINEAR, ports=2)
    spec = sb.Spec(array=array, beam=sb.Beam(angle=0, polarisation="rhcp"), masks=[replace(SIDELOBES, max_db=-12)])
    both = sb.Layout(LINE.sites.repeat(2, 0), np.tile([1, -1j], 8), rotations_deg=np.tile([0.0, 90], 8))
    fitted = sb.refit(sb.check(spec, both), sb.Polarised(sb.Cosine(2), "x"))
    assert fitted.complies
    assert fitted.layout.positions_wl == pytest.approx(both.positions_wl)


def test_the_first_samples_hold_the_match_between_their_beams():
    array = sb.Array(shape="rectangle", count=(4, 4), spacing=0.5, coupling=mutual(16), max_active_reflection_db=-6)
    masks, scan = [replace(SIDELOBES, max_db=-1)], sb.Scan(max_theta=40)
    spec = sb.Spec(frequency_hz=1e9, array=array, beam=sb.Beam(theta=0), masks=masks, scan=scan)
    layout = sb.Layout(array.sites, np.random.default_rng(0).uniform(0.1, 1, 16))
    sines = np.random.default_rng(1).uniform(-1, 1, (40_000, 2))
    fed = layout.weights * np.exp(-2j * np.pi * sines[np.hypot(*sines.T) < np.sin(np.radians(40))] @ array.sites.T[:2])
    highest = abs(fed @ array.coupling.matrices[1].T / fed).max(0)

    held = [one.measure.values(None, elements_of(spec, layout)) for one in unsampled(spec, 1.0).requirements]
    assert np.max(held, 0) == pytest.approx(highest, rel=0.03)
    at_faults = np.max([abs(active_reflections(spec, layout, at)) for at in mismatches(spec, layout)], 0)
    assert at_faults[highest > 0.51] == pytest.approx(highest[highest > 0.51], rel=0.01)


def test_a_fault_names_the_site_and_its_port():
    coupling = sb.Coupling(np.diag(0.5 * (np.arange(16) == 5)), radiates="current")
    array = replace(LINE, element=LINEAR, ports=2, coupling=coupling, max_active_reflection_db=-10)
    both = sb.Layout(LINE.sites.repeat(2, 0), np.ones(16), rotations_deg=np.tile([0.0, 90], 8))
    result = sb.check(sb.Spec(array=array, beam=sb.Beam(angle=0), masks=[replace(SIDELOBES, max_db=-3)]), both)
    assert "port 2 of element 3" in result.verdict.faults[0]


def test_a_cycle_of_priced_turns_comes_back_to_its_cost():
    rng = np.random.default_rng(0)
    priced = _Priced.__new__(_Priced)
    priced.table = (rng.normal(size=(20, 1, 3)) + 1j).astype(np.complex64)
    priced._fields = (first := rng.normal(size=20) + 1j).copy()
    for step in range(3000):
        priced.take(0, step % 3, (step + 1) % 3)
    assert priced._fields == pytest.approx(first, abs=1e-11)
