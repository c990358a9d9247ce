"""An element tabulated at several frequencies, against direct sums of the formula that its files were made from."""

import json
from dataclasses import replace

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.analysis.lobes import magnitude
from sparsebeam.analysis.proof.cell_geometry import vector
from sparsebeam.analysis.proof.element_bounds import enclose_per_site
from sparsebeam.analysis.proof.isotropic_level import isotropic_level
from sparsebeam.analysis.proof.taylor import Taylor, cos_sin
from sparsebeam.analysis.yields.built import built_magnitudes
from sparsebeam.field.covering import cover
from sparsebeam.field.power import power_form
from sparsebeam.field.state import State
from sparsebeam.formats.store import design_json
from sparsebeam.formats.stored_element import analytic_element
from sparsebeam.formulation.sampling import extended, unsampled
from sparsebeam.model.basics.numeric import direction
from sparsebeam.model.demands.points import Sightlines
from sparsebeam.model.elements.element import Product

# By GHz: the level of the pattern, and how far it leans towards +x. Neither is smooth along the band.
SHAPES = {8: (0.5, 0.9), 9: (0.8, 0.6), 9.6: (1.2j**0.1, -0.2 + 0.1j), 10: (1.0, 0.0), 11: (0.7, 0.3j), 12: (0.6, 0.0)}
PLACES = np.outer(np.arange(6) - 2.5, [0.5, 0, 0])
LAYOUT = sb.Layout(PLACES, np.array([0.5, 0.8, 1, 1, 0.8, 0.5]))
BAND = 'band = ["9 GHz", "11 GHz"]'
MASK = "[beam]\nangle = 0\nmax_squint_db = 3\n[[mask]]\nangle = [35, 80]\nmax_db = -15"
EMBEDDED = 'files = "port*.ffd", phase_origin = "array"'
SITES = np.arange(6)


def formula(directions, ghz, site=0, shapes=SHAPES):
    u, _, w = np.moveaxis(directions, -1, 0)
    level = np.interp(ghz, list(shapes), [level for level, _ in shapes.values()])
    lean = np.interp(ghz, list(shapes), [level * lean for level, lean in shapes.values()])
    return (1 + w) / 2 * (level + lean * u * (1 - 0.1 * site))


def direct(directions, ghz, embedded=False):
    phases = np.exp(2j * np.pi * np.asarray(ghz)[..., None] / 10 * (directions @ PLACES.T))
    return sum(formula(directions, ghz, n * embedded) * phases[..., n] * LAYOUT.weights[n] for n in SITES)


def mean_power(ghz, embedded):
    cosines, shares = np.polynomial.legendre.leggauss(24)
    sphere = direction(np.degrees(np.arccos(cosines))[:, None], np.arange(0, 360, 7.5))
    return (abs(direct(sphere, ghz, embedded)) ** 2).mean(1) @ shares / 2


def write_ffd(path, shapes=SHAPES, site=None):
    """Polarised along x. A site's own pattern has its phase about the array's origin."""
    theta, phi = np.meshgrid(np.linspace(0, 180, 19), np.linspace(0, 360, 25), indexing="ij")
    directions, phi = direction(theta.ravel(), phi.ravel()), np.radians(phi.ravel())
    lines = ["0 180 19", "0 360 25", f"Frequencies {len(shapes)}"]
    for ghz in shapes:
        field = formula(directions, ghz, site or 0, shapes) + 0j
        field *= 1 if site is None else np.exp(2j * np.pi * ghz / 10 * directions @ PLACES[site])
        rows = np.stack([field * np.cos(phi), -field * np.sin(phi)], 1).view(float)
        lines += [f"Frequency {ghz * 1e9}", *(" ".join(map(repr, row)) for row in rows.tolist())]
    path.write_text("\n".join(lines))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wideband")
    write_ffd(folder / "shared.ffd")
    for site in SITES:
        write_ffd(folder / f"port{site + 1}.ffd", site=site)
    return folder


@pytest.fixture(scope="module")
def load(folder):
    def load(top=BAND, element='file = "shared.ffd"', rest=MASK, ghz=10):
        array = f'[array]\nshape = "line"\ncount = 6\nspacing = 0.5\nelement = {{ {element} }}'
        (folder / "spec.toml").write_text(f'frequency = "{ghz} GHz"\n{top}\n{array}\n{rest}')
        return sb.load_spec(folder / "spec.toml")

    return load


@pytest.fixture(scope="module", params=[False, True], ids=["shared", "embedded"])
def case(request, load):
    return (load(element=EMBEDDED) if request.param else load()), request.param


def test_only_the_tables_that_span_the_band_are_kept(load):
    assert load().element.frequencies_hz == (9e9, 9.6e9, 10e9, 11e9)
    between = load('band = ["10.2 GHz", "11.1 GHz"]', ghz=10.5).element
    assert between.frequencies_hz == (10e9, 11e9, 12e9)
    assert between.field(direction(np.array([30.0]), 0)) == pytest.approx(formula(direction(30, 0), 10.5), abs=1e-4)
    assert not load("").element.table_ratios


def test_plots_trials_and_power_see_each_frequency(case):
    spec, embedded = case
    cut = direction(np.linspace(-80, 80, 33))
    for ratio in (0.9, 0.93, 1.07):
        wanted = abs(direct(cut, 10 * ratio, embedded))
        assert magnitude(spec, LAYOUT, cut, State(None, ratio)) == pytest.approx(wanted, abs=1e-3)
        exact = replace(spec, tolerance=sb.Tolerance(phase_deg=1e-9))
        built = next(built_magnitudes(exact, LAYOUT, Sightlines(cut, ratio * cut, np.full(33, ratio)), 1, 0))
        assert built[0] == pytest.approx(wanted, abs=1e-3)
        matrix = power_form(spec.element, ratio, PLACES).matrix(PLACES, None)
        assert LAYOUT.weights @ matrix @ LAYOUT.weights == pytest.approx(mean_power(10 * ratio, embedded), rel=1e-3)


def test_the_proof_finds_the_worst_frequency(case):
    spec, embedded = case
    ghz, cut = np.linspace(9, 11, 41)[:, None], direction(np.linspace(35, 80, 451))
    worst_db = 20 * np.log10(abs(direct(cut, ghz, embedded) / direct(direction(0), ghz, embedded)).max())
    finding = sb.check(spec, LAYOUT).verdict.findings[0]
    assert finding.level_db == pytest.approx(worst_db, abs=0.02)
    assert worst_db - 0.005 <= finding.proved_db


def test_each_row_of_a_search_has_the_level_of_its_own_frequency(case):
    spec, embedded = case
    points = cover(spec, spec.limits[0], 0.03)
    samples, ghz = extended(spec, unsampled(spec, 0.03), [points]), 10 * points.ratio
    rows, beams = (abs(part.fields(PLACES, LAYOUT.weights)) for part in (samples.rows, samples.beams))
    wanted = abs(direct(points.direction, ghz, embedded) / direct(direction(0), ghz, embedded))
    assert {9, 11} <= set(ghz)
    assert rows / beams[samples.beam] / samples.upper == pytest.approx(wanted * 10 ** (15 / 20), abs=1e-3)


def test_a_layout_that_complies_with_the_middle_table_fails_at_an_edge(load):
    mask = MASK.replace("-15", "-20")
    middle = sb.check(load(element='file = "shared.ffd", frequency = "10 GHz"', rest=mask), LAYOUT)
    assert middle.verdict.complies
    assert any(note.startswith("One table of shared.ffd serves all of 9000 to 11000 MHz") for note in middle.notes)
    whole = sb.check(load(rest=mask), LAYOUT)
    assert not whole.verdict.complies
    assert whole.verdict.findings[0].frequency_hz == pytest.approx(9e9, rel=1e-3)
    assert not any("tables" in note for note in whole.notes)


def test_gains_are_lowest_where_the_formula_has_them(case):
    spec, embedded = case
    spec = replace(spec, beam=replace(spec.beam, min_directivity_dbi=5.0, min_snr_gain_db=1.0))
    ghz = np.linspace(9, 11, 21)
    at_beam = abs(direct(direction(0), ghz, embedded)) ** 2
    wanted = {
        "min_directivity_dbi": (at_beam / [mean_power(one, embedded) for one in ghz]).min(),
        "min_snr_gain_db": at_beam.min() / (abs(LAYOUT.weights) ** 2).sum(),
    }
    found = {one.name: one.proved_db for one in sb.check(spec, LAYOUT).verdict.findings}
    assert {name: found[name] for name in wanted} == pytest.approx(
        {name: 10 * np.log10(gain) for name, gain in wanted.items()}, abs=0.01
    )


def cells(size, count=150):
    """Of theta, phi and the frequency ratio, many across kinks and past the last table; and points within them."""
    rng = np.random.default_rng(0)
    centres = rng.uniform([0, 0, 0.88], [1.5, 6.3, 1.12], (count, 3)).T
    centres[2, ::3] = rng.choice([0.9, 0.96, 1, 1.1], count // 3) + size * rng.uniform(-1, 1, count // 3)
    halves = size * rng.uniform(0, 1, (3, count))
    steps = np.clip(rng.uniform(-1.5, 1.5, (20, 3, count)), -1, 1)
    return centres, halves, steps


def assert_enclosed(enclosure, step, values):
    linear = enclosure.value + np.einsum("pc...,pc->c...", enclosure.slopes, step)
    assert (abs(values - linear) <= enclosure.errors.sum(0) + 1e-12).all()


@pytest.mark.parametrize("size", [0.1, 0.003])
def test_enclosures_hold_across_the_kinks(case, size):
    element = case[0].element
    if not element.site_count:
        element = Product(element, sb.Oriented(element, [[0, 0, 1], [0.3, 0.1, 1]]))
    centres, halves, steps = cells(size)
    theta, phi, ratio = (Taylor.parameter(axis, centres[axis], halves[axis], 3) for axis in range(3))
    (cos, sin), (cos_phi, sin_phi) = cos_sin(theta), cos_sin(phi)
    towards = vector([sin * cos_phi, sin * sin_phi, cos])
    enclosure = enclose_per_site(element, towards, ratio, np.arange(element.site_count))
    for step in steps:
        *angles, ratios = centres + step * halves
        assert_enclosed(enclosure, step, element.field_at(direction(*np.degrees(angles)), ratios))


def test_the_level_of_0_dbi_is_enclosed_across_the_kinks(load):
    level = isotropic_level(load(rest=MASK.replace("max_db", "max_dbi")), LAYOUT)
    assert level.doubt_db < 0.005
    ratios, half = np.linspace(0.93, 1.07, 57), 0.03
    fixed = Taylor.parameter(None, 0 * ratios, 0, 1)
    enclosure = level.enclose([fixed, fixed, Taylor.parameter(0, ratios, half, 1)])
    for step in np.linspace(-1, 1, 25):
        values = level.at(np.tile(direction(0), (57, 1)), ratios + step * half)
        assert_enclosed(enclosure, np.full((1, 57), step), np.log(values))
    assert values**2 == pytest.approx([mean_power(10 * (one + half), False) for one in ratios], rel=1e-3)


def test_each_pattern_has_the_element_at_its_own_frequencies(load):
    regions = MASK.replace("[beam]", "[pattern.beam]").replace("[[mask]]", "[[pattern.mask]]")
    own = ['frequency = "8.5 GHz"', 'frequency = "11 GHz"\nband = ["10.5 GHz", "11.5 GHz"]']
    spec = load("", rest="".join(f"[[pattern]]\n{one}\n{regions}\n" for one in own))
    low, high = (one.element for one in spec.by_pattern)
    cut = direction(np.linspace(-80, 80, 9))
    assert low.field(cut) == pytest.approx(formula(cut, 8.5), abs=1e-3)
    assert high.field_at(cut, 11.5 / 11) == pytest.approx(formula(cut, 11.5), abs=1e-3)


def test_the_notes_tell_what_the_file_lacks(load, folder):
    notes = " ".join(sb.check(load('band = ["7 GHz", "11 GHz"]'), LAYOUT).notes)
    assert "reach from 8000 to 11000 MHz, so the nearest one serves the rest of 7000 to 11000 MHz" in notes
    write_ffd(folder / "poor.ffd", {9: (0, 0), 10: (1, 0), 11: (1j, 0)})
    notes = " ".join(sb.check(load(element='file = "poor.ffd"'), LAYOUT).notes)
    assert "the pattern at 9000 MHz is left out" in notes
    assert "at 10000 and 11000 MHz differ so much that the field between them dips by 3.0 dB" in notes


def test_it_is_stored_whole_and_never_as_one_table(case, tmp_path):
    spec = case[0]
    sb.save_spec(spec, tmp_path / "spec.toml")
    (tmp_path / "design.json").write_text(design_json(sb.check(spec, LAYOUT)))
    cut, ratios = direction(np.linspace(-80, 80, 9)), np.linspace(0.9, 1.1, 9)
    for opened in (sb.load_spec(tmp_path / "spec.toml"), sb.load_design(tmp_path / "design.json").spec):
        assert np.array_equal(opened.element.field_at(cut, ratios), spec.element.field_at(cut, ratios))
    # A release that knows one table takes an element without values for an analytic one.
    stored = json.loads((tmp_path / "design.json").read_text())["specification"]["array"]["element"]
    assert "values" not in stored
    with pytest.raises(sb.InputError, match="is not known"):
        analytic_element(stored)
