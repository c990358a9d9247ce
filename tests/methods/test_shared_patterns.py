"""Several patterns from one layout: what is refused, the verdict, and the searches."""

from dataclasses import replace

import numpy as np
import pytest
from sharing_support import FLAT, JAMMER, assert_meets_on_a_line, designed, line, sidelobes, steered
from support import accelerated, briefly, until

import sparsebeam as sb
from sparsebeam.analysis.yields.tolerance import monte_carlo
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.levels import Levels
from sparsebeam.formulation.unknowns.draft import Draft
from sparsebeam.methods.accelerators.large.auto import large_search
from sparsebeam.methods.accelerators.large.refiner import Refiner
from sparsebeam.methods.accelerators.large.shared import pose_patterns
from sparsebeam.methods.accelerators.thinning.table import Table
from sparsebeam.methods.run import Clock
from sparsebeam.methods.sizing import sizing_of

FREE = sb.Array(shape="line", length=6)
TWO = [steered(-15, name="left"), steered(20, name="right")]
X = (np.arange(12) - 5.5) / 2


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    briefly(monkeypatch)


def tapered(angle):
    return np.hanning(14)[1:-1] ** 0.5 * np.exp(-2j * np.pi * X * np.sin(np.radians(angle)))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"masks": sidelobes()}, r"\[\[mask\]\] stands beside \[\[pattern\]\].*\[\[pattern.mask\]\]"),
        ({"nulls": [JAMMER]}, r"\[\[null\]\] stands beside"),
        ({"beam": sb.Beam(angle=0)}, r"\[beam\] stands beside.*\[pattern.beam\]"),
        ({"patterns": [TWO[0], TWO[1], TWO[0]]}, "patterns 1 and 3 are both named 'left'"),
        ({"patterns": [steered(0), steered(5, name="pattern 1")]}, "both named"),
        ({"patterns": [steered(0)] * 1025}, "1,025 patterns exceed the limit of 1,024"),
        ({"patterns": [TWO[0], sb.Pattern(name="idle")]}, 'pattern "idle": nothing is asked'),
        ({"patterns": [steered(0, frequency_hz=1e9)]}, "pattern 1 has a frequency, and the specification none"),
        ({"patterns": [steered(0, frequency_hz=4)], "frequency_hz": 1e9}, "give its unit"),
        ({"patterns": [sidelobes()[0]]}, "a list of sparsebeam.Pattern"),
        ({"array": line(weights=np.ones(12), other_weights=np.ones((2, 12)))}, "3 sets of weights for 2 patterns"),
        ({"goal": "lowest-sidelobes", "array": line()}, "nothing to lower"),
        ({"goal": "fewest-moves", "array": line(), "patterns": [TWO[0], FLAT]}, r'pattern "flat": .* needs a \[beam\]'),
        ({"patterns": [], "masks": sidelobes(), "array": line(shared_amplitudes=True)}, "ties several"),
    ],
)
def test_mistakes_get_one_line(keys, words):
    with pytest.raises(sb.InputError, match=words) as raised:
        sb.Spec(**{"array": FREE, "patterns": TWO} | keys)
    assert "\n" not in str(raised.value)


def test_an_impossible_pattern_is_named_before_the_search():
    blind = sb.Pattern(name="blind", beam=sb.Beam(angle=0), nulls=[sb.Null(angle=0, max_db=-30)])
    with pytest.raises(sb.InputError, match=r'^pattern "blind": '):
        designed(sb.Spec(array=FREE, patterns=[TWO[0], blind]))


def test_published_methods_refuse_several_patterns():
    with pytest.raises(sb.InputError, match=r"no term for several \[\[pattern\]\]"):
        sb.design(sb.Spec(array=FREE, patterns=TWO), method="reweighted-l1")


def test_the_verdict_is_that_of_each_pattern_and_names_the_one_that_fails():
    layout = sb.Layout(X, tapered(-15), other_weights=[np.exp(-2j * np.pi * X * np.sin(np.radians(20)))])
    result = sb.check(sb.Spec(array=FREE, patterns=TWO), layout)
    alone = [
        sb.check(sb.Spec(array=FREE, beam=one.beam, masks=one.masks), sb.Layout(X, weights))
        for one, weights in zip(TWO, layout.weight_sets, strict=True)
    ]
    assert [own.complies for own in alone] == [True, False]
    assert [own.verdict for own in result.patterns] == [own.verdict for own in alone]
    assert result.verdict.faults == tuple(f'pattern "right": {fault}' for fault in alone[1].verdict.faults)
    assert result.margin_db == alone[1].margin_db
    assert {finding.pattern for finding in result.verdict.findings if not finding.holds} == {"right"}
    assert result.notes[0].startswith('pattern "right": ')
    np.testing.assert_array_equal(sb.pattern_db(result, [3, 40]), sb.pattern_db(alone[0], [3, 40]))


def test_a_fault_of_the_hardware_is_said_once_and_fails_every_pattern():
    layout = sb.Layout(X, tapered(-15), other_weights=[tapered(20)])
    result = sb.check(sb.Spec(array=replace(FREE, min_spacing=0.6), patterns=TWO), layout)
    assert len(result.verdict.faults) == 1 and result.verdict.faults[0].startswith("two elements are 0.5")
    assert not any(own.complies for own in result.patterns)


def test_shared_amplitudes_are_judged_up_to_each_patterns_drive():
    spec = sb.Spec(array=replace(FREE, shared_amplitudes=True), patterns=TWO)
    assert sb.check(spec, sb.Layout(X, tapered(-15), other_weights=[3 * tapered(20)])).complies
    uneven = tapered(20) * np.where(np.arange(12) == 4, 1.001, 1)
    (fault,) = sb.check(spec, sb.Layout(X, tapered(-15), other_weights=[uneven])).verdict.faults
    assert fault == 'pattern "right" does not share the amplitudes of pattern "left": see element 5'


def test_weights_for_too_few_patterns_are_refused_and_spare_ones_are_noted():
    with pytest.raises(sb.InputError, match="weights for 1 of 2 patterns"):
        sb.check(sb.Spec(array=FREE, patterns=TWO), sb.Layout(X, tapered(-15)))
    plain = sb.Spec(array=FREE, beam=TWO[0].beam, masks=TWO[0].masks)
    result = sb.check(plain, sb.Layout(X, tapered(-15), other_weights=[tapered(20)]))
    assert result.complies and "only the first were judged" in result.notes[-1]


def test_a_patterns_frequency_scales_the_array_and_not_its_rules():
    """At twice the frequency a half-wave line has a grating lobe at the horizon, and at half it keeps its spacing."""
    patterns = [steered(0, 0.6, frequency_hz=500), steered(0, frequency_hz=2000)]
    spec = sb.Spec(array=FREE, frequency_hz=1000, patterns=patterns)
    result = sb.check(spec, sb.Layout(X, tapered(0), other_weights=[tapered(0)]))
    low, high = result.patterns
    assert low.complies and high.margin_db == pytest.approx(-18, abs=0.01)
    assert result.figures["least_spacing_wl"] == pytest.approx(0.5)
    assert low.layout.positions_wl * low.spec.wavelength_m == pytest.approx(
        result.layout.positions_wl * spec.wavelength_m
    )


def test_the_yield_counts_builds_that_pass_in_every_pattern():
    errors = sb.Tolerance(amplitude_db=0.8, phase_deg=4, trials=200)
    layout = sb.Layout(X, tapered(-15), other_weights=[tapered(20)])
    study = monte_carlo(sb.Spec(array=FREE, patterns=TWO, tolerance=errors), layout)
    alone = [
        monte_carlo(sb.Spec(array=FREE, beam=one.beam, masks=one.masks, tolerance=errors), sb.Layout(X, weights)).passed
        for one, weights in zip(TWO, layout.weight_sets, strict=True)
    ]
    assert 0 < study.yield_share < 1
    np.testing.assert_array_equal(study.passed, alone[0] & alone[1])


@pytest.mark.parametrize("shared_amplitudes", [False, True])
def test_the_large_searchs_joint_gradient_matches_finite_differences(shared_amplitudes):
    patterns = [steered(10, nulls=[replace(JAMMER, max_db=-90)], frequency_hz=hertz) for hertz in (800, 1300)]
    spec = sb.Spec(array=replace(FREE, shared_amplitudes=shared_amplitudes), frequency_hz=1000, patterns=patterns)
    problem, rng = pose_patterns(spec, sizing_of(spec), Excitation.COMPLEX, np.array([3.0])), np.random.default_rng(3)
    tapers = rng.uniform(0.4, 1, 9) * np.exp(0.3j * rng.normal(size=(2, 9)))
    cost = Refiner(problem, Clock(), rng).cost(Draft(np.linspace(-2.6, 2.6, 9)[:, None], tapers, np.arange(9)), 0.1)
    point = np.zeros(cost.variables.lower.size)
    way = 1e-3 * rng.normal(size=len(point))
    assert len(point) == 9 * (4 if shared_amplitudes else 5)
    assert (cost(point + way)[0] - cost(point - way)[0]) / 2 == pytest.approx(cost(point)[1] @ way, rel=0.02)


@pytest.mark.parametrize("method", ["auto", "reweighted-l1"])
def test_one_pattern_gives_what_the_plain_specification_gives(method):
    plain = sb.design(sb.Spec(array=FREE, beam=TWO[0].beam, masks=TWO[0].masks), method=method, workers=1)
    single = sb.design(sb.Spec(array=FREE, patterns=TWO[:1]), method=method, workers=1)
    np.testing.assert_array_equal(single.layout.positions_wl, plain.layout.positions_wl)
    np.testing.assert_array_equal(single.layout.weights, plain.layout.weights)
    assert (single.patterns[0].verdict, single.figures) == (plain.verdict, plain.figures)


NULLED = [sb.Pattern(beam=sb.Beam(angle=angle), nulls=[JAMMER]) for angle in (-20, 10)]
LOWEST = [steered(-15, max_db="minimize"), steered(20, max_db="minimize")]
DIRECTIVE = [steered(angle, max_db=-14, beam={"min_directivity_dbi": "maximize"}) for angle in (0, 25)]
SOUND = [steered(0, 0.5, -14, frequency_hz=hertz) for hertz in (600, 1500)]
PROBLEMS = {
    "free": {"array": FREE, "patterns": [*TWO, FLAT]},
    "sites": {"array": line(14), "patterns": TWO},
    "equal": {"array": replace(FREE, excitation="equal"), "patterns": [steered(a, max_db=-12) for a in (0, 10)]},
    "frequencies": {"array": replace(FREE, min_spacing=0.2), "frequency_hz": 1000, "patterns": SOUND},
    "table": {"array": FREE, "patterns": [steered(angle, nulls=[JAMMER]) for angle in range(-20, 21, 5)]},
    "bits": {"array": replace(FREE, phase_bits=6, amplitude_bits=6), "patterns": TWO},
    "margin": {"array": FREE, "patterns": TWO, "tolerance": sb.Tolerance(margin_db=1)},
    "lowest": {"goal": "lowest-sidelobes", "array": replace(FREE, count=9), "patterns": [LOWEST[0], FLAT]},
    "gain": {"goal": "highest-gain", "array": replace(FREE, count=8), "patterns": DIRECTIVE},
    "failed": {"goal": "lowest-sidelobes", "array": line(failed=[2]), "patterns": LOWEST},
    "changes": {"goal": "fewest-weight-changes", "array": line(), "patterns": NULLED},
    "moves": {"goal": "fewest-moves", "array": line(16), "patterns": NULLED},
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_design_meets_every_pattern_by_plain_sums(name, monkeypatch):
    until(monkeypatch)
    result = designed(sb.Spec(**PROBLEMS[name]))
    assert_meets_on_a_line(result)
    np.testing.assert_array_equal(result.layout.weights, result.patterns[0].layout.weights)
    if result.spec.modifies:
        given = np.exp(-2j * np.pi * np.outer(np.sin(np.radians([-20, 10])), result.spec.array.sites[:, 0]))
        moved = (result.layout.positions_wl != result.spec.array.sites).any(1)
        touched = np.flatnonzero(moved | (abs(result.layout.weight_sets - given) > 1e-6).any(0))
        assert result.verdict.touched == tuple(touched) and 0 < len(touched) < len(moved)


@pytest.mark.parametrize("keys", [{}, {"phase_bits": 6, "amplitude_bits": 6}])
def test_shared_amplitudes_switch_by_phase_alone(keys):
    result = designed(sb.Spec(array=replace(FREE, shared_amplitudes=True, **keys), patterns=[TWO[0], FLAT]))
    assert_meets_on_a_line(result)
    np.testing.assert_allclose(*abs(result.layout.weight_sets), atol=1e-9)


@pytest.mark.parametrize("shared_amplitudes", [False, True])
def test_the_large_search_meets_every_pattern(monkeypatch, shared_amplitudes):
    accelerated(monkeypatch, large_search, True)
    array = replace(FREE, shared_amplitudes=shared_amplitudes)
    assert_meets_on_a_line(designed(sb.Spec(array=array, patterns=TWO)))


def test_each_pattern_of_a_given_array_reaches_dolphs_level():
    patterns = [steered(0, start, "minimize") for start in (0.25, 0.35)]
    result = designed(sb.Spec(goal="lowest-sidelobes", array=line(), patterns=patterns))
    dolph_db = -20 * np.log10(np.cosh(11 * np.arccosh(1 / np.cos(np.pi * np.array([0.25, 0.35]) / 2))))
    assert [own.verdict.minimized_db for own in result.patterns] == pytest.approx(dolph_db, abs=0.02)
    assert result.proved_optimal and result.verdict.minimized_db == pytest.approx(dolph_db[0], abs=0.02)


def test_each_pencil_beam_gets_masks_of_its_own():
    beams = [sb.Beam(angle=angle, max_sidelobe_db=-15, max_beamwidth_deg=width) for angle, width in ((0, 12), (20, 20))]
    result = designed(sb.Spec(array=FREE, patterns=[sb.Pattern(beam=beam) for beam in beams]))
    assert result.complies
    for beam, own in zip(beams, result.patterns, strict=True):
        assert own.figures["beamwidth_deg"] <= beam.max_beamwidth_deg + 0.01
        assert own.figures["peak_sidelobe_db"] <= -14.98


def test_a_table_of_several_patterns_gives_each_ones_levels():
    patterns = [
        steered(0, beam={"min_directivity_dbi": 9}),
        steered(20, beam={"min_directivity_dbi": 8}, frequency_hz=1.2e9),
        sb.Pattern(beam=sb.Beam(angle=-10), masks=[sb.Mask(angle=(30, 90), max_dbi=-3)]),
    ]
    spec = sb.Spec(goal="fewest-elements", frequency_hz=1e9, array=line(24, excitation="equal"), patterns=patterns)
    problem, sites = pose_patterns(spec, sizing_of(spec), Excitation.EQUAL, None), np.arange(24)
    on = np.random.default_rng(0).random(24) < 0.6

    def ratios(problem):
        table = Table.of(problem, [part.samples for part in problem.parts], sites)
        return Levels(table.samples, table.fields[on].sum(0), lambda: table.fed(on)).values

    alone = np.concatenate([ratios(part) for part in problem.parts])
    assert np.sort(ratios(problem)) == pytest.approx(np.sort(alone), rel=1e-5)


@pytest.mark.parametrize("largest_table", [np.inf, 0])
def test_equal_elements_are_thinned_for_every_pattern(monkeypatch, largest_table):
    monkeypatch.setattr("sparsebeam.methods.accelerators.thinning.search._LARGEST_TABLE", largest_table)
    monkeypatch.setattr("sparsebeam.methods.accelerators.thinning.search._WINDOWED_STEPS", 40)
    patterns = [steered(0, 0.1, -11), steered(25, 0.1, -11)]
    result = designed(sb.Spec(goal="fewest-elements", array=line(40, excitation="equal"), patterns=patterns))
    assert_meets_on_a_line(result)
    assert len(result.layout) < 40


def test_changes_on_a_large_array_are_pooled(monkeypatch):
    monkeypatch.setattr("sparsebeam.methods.accelerators.pooled._FEW_ADJUSTABLE", 0)
    patterns = [sb.Pattern(beam=sb.Beam(angle=angle), nulls=[JAMMER]) for angle in (0, 10)]
    spec = sb.Spec(goal="fewest-weight-changes", array=line(16), patterns=patterns)
    result = designed(spec)
    assert_meets_on_a_line(result)
    assert len(result.verdict.touched) <= sum(len(designed(own).verdict.touched) for own in spec.by_pattern)
