"""Subarrays: what is refused, the verdict, groups that are scanned as wholes, and the searches."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog
from sharing_support import (
    FLAT,
    assert_meets_on_a_line,
    assert_well_grouped,
    designed,
    line,
    panel,
    scanned_as_wholes,
    sidelobes,
    steered,
)
from support import briefly, until

import sparsebeam as sb
from sparsebeam.analysis.proof.verifier import verify
from sparsebeam.analysis.yields.errors import drawn_errors
from sparsebeam.field.direct import ROUGH_ERROR, direct_sum
from sparsebeam.methods.general.neighbourhoods.partition import Links, Partition
from sparsebeam.model.basics.numeric import direction

BROADSIDE = {"beam": sb.Beam(angle=0), "masks": sidelobes()}
TILTED = {"beam": sb.Beam(theta=6, phi=30), "masks": [sb.Mask(off_axis=(35, 180), max_db=-17)]}
FEWEST = {"goal": "fewest-subarrays"}
LOWEST = {"goal": "lowest-sidelobes", "beam": sb.Beam(angle=0), "masks": sidelobes(max_db="minimize")}
LOOSE = {"beam": sb.Beam(theta=0, max_squint_db=3), "masks": [sb.Mask(theta=89, phi=0, max_db=0)]}


@pytest.fixture
def brief(monkeypatch):
    briefly(monkeypatch)


def faults_of(array, labels, weights=None, goal="fewest-subarrays"):
    spec = sb.Spec(goal=goal, array=array, **LOOSE)
    weights = np.ones(len(labels)) if weights is None else weights
    return verify(spec, sb.Layout(array.sites, weights, subarrays=labels)).faults


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (FEWEST | {"array": sb.Array(shape="line", length=6)}, "groups a given array"),
        (FEWEST | {"array": line(subarrays=3)}, "finds the groups"),
        (FEWEST | {"array": line(), "masks": sidelobes(max_db="minimize")}, "no meaning for fewest-subarrays"),
        ({"array": line(max_subarray_size=3)}, "applies to subarrays"),
        ({"array": line(subarray_labels=[1, 1, 2, 2, 1, 1] * 2)}, "elements 1 and 5 is in pieces"),
        ({"array": line(subarrays=[4, 1], max_subarray_size=3)}, "has 4 elements, above"),
        ({"array": line(subarrays=[2, 2])}, "a line has one"),
        ({"array": line(subarrays=[3, 1], keep_out=[{"centre": [-2.25, 0], "radius": 0.1}])}, "in pieces"),
        ({"array": sb.Array(positions=[0, 0.5, 1.3], subarrays=[2, 1])}, "no even rows"),
        ({"array": line(subarrays=4), "goal": "fewest-weight-changes"}, "not a number"),
        (FEWEST | {"array": line(excitation="positive"), "beam": sb.Beam(angle=5)}, "exact steering"),
    ],
)
def test_mistakes_get_one_line(keys, words):
    with pytest.raises(sb.InputError, match=words) as raised:
        designed(sb.Spec(**BROADSIDE | keys))
    assert "\n" not in str(raised.value)


def test_too_few_groups_for_their_size_are_refused_at_once():
    with pytest.raises(sb.InputError, match="need 4 connected groups of at most 3"):
        designed(sb.Spec(array=line(subarrays=3, max_subarray_size=3), **LOWEST))


@pytest.mark.parametrize(
    ("array", "labels", "weights", "fault"),
    [
        (line(4), [1, 1, 2, 2], [1, 1, 0.5, 0.5], None),
        (line(4), [1, 2, 1, 2], None, "subarray 1 is in pieces: no path joins elements 1 and 3"),
        (line(4), [1, 1, 2, 2], [1, 1, 0.5, 0.5001], "subarray 2 has more than one weight"),
        (line(4, max_subarray_size=2), [1, 2, 2, 2], None, "subarray 2 has 3 elements, above max_subarray_size = 2"),
        (line(4, subarray_shares="amplitude"), [1, 1, 2, 2], [1, np.exp(0.1j), 1, 1], None),
        (line(4, subarray_shares="amplitude"), [1, 1, 2, 2], [1, 0.9, 1, 1], "subarray 1 has more than one amplitude"),
        (line(4, failed=[2]), [1, 1, 1, 2], [1, 0, 1, 1], None),
        (panel(2, 2), [1, 2, 2, 1], None, "subarray 2 is in pieces: no path joins elements 2 and 3"),
        (panel(2, 2, spacing=[0.5, 0.9]), [1, 2, 1, 2], None, None),
        (sb.Array(positions=[[0, 0], [0.5, 0], [0, 0.9], [0.5, 0.9]]), [1, 2, 1, 2], None, None),
        (panel(2, 2, spacing=[0.5, 0.9], lattice="triangular"), [1, 2, 2, 3], None, None),
        (sb.Array(positions=[0, 0.5, 1.1]), [1, 2, 2], None, "subarray 2 is in pieces: no path joins elements 2 and 3"),
    ],
)
def test_the_rules_of_groups(array, labels, weights, fault):
    assert faults_of(array, labels, weights) == (() if fault is None else (fault,))


def test_stated_groups_are_held_to():
    assert faults_of(line(4, subarrays=2), [1, 2, 3, 3], goal="fewest-elements") == (
        "there are 3 subarrays, more than the 2 asked for",
    )
    assert faults_of(line(4, subarrays=[2, 1]), [1, 1, 1, 2], goal="fewest-elements") == (
        "subarray 1 is not one of the given groups",
    )


def test_blocks_count_from_the_lowest_corner():
    labels = panel(3, 4, spacing=[0.5, 0.7], subarrays=[2, 3]).given_subarrays
    assert labels.reshape(4, 3).tolist() == [[0, 0, 1], [0, 0, 1], [0, 0, 1], [2, 2, 3]]


@pytest.mark.parametrize("seed", range(6))
def test_every_edit_keeps_groups_whole_and_small_enough(seed):
    rng = np.random.default_rng(seed)
    most, array = int(rng.integers(3, 9)), panel(*rng.integers(4, 8, 2).tolist())
    links = Links(sb.Spec(array=replace(array, max_subarray_size=most), **FEWEST, **LOOSE))
    partition, wanted = Partition(links, np.arange(len(array.sites))), -(-len(array.sites) // most) + 1
    partition.merge_down(wanted, rng.normal(size=(len(array.sites), 2)), rng, 0.3)
    assert len(partition) == wanted
    for _ in range(10):
        partition.shift_border(rng, 2)
    partition.split(int(partition.sizes.argmax()), rng)
    assert len(partition) == wanted + 1
    assert not faults_of(replace(array, max_subarray_size=most), partition.labels)
    assert [sorted(group) for group in partition.groups] == [
        np.flatnonzero(partition.labels == label).tolist() for label in range(wanted + 1)
    ]


def test_rough_sums_keep_to_their_error():
    rng = np.random.default_rng(0)
    places, waves = rng.uniform(-900, 900, (1, 4)), rng.uniform(-2, 2, (200_000, 4))
    rough, exact = (direct_sum(places, np.ones(1), waves, rough) for rough in (True, False))
    assert abs(rough - exact).max() < ROUGH_ERROR / 2


def test_pairs_that_are_scanned_as_wholes_have_the_quantisation_lobe_of_the_closed_form():
    """Pairs one wavelength apart repeat the beam at u - 1, where each pair's own cos(πu/2) sets the level."""
    mask = sb.Mask(u=-1.0, width=1e-6, max_db="minimize")
    spec = sb.Spec(**LOWEST | {"masks": [mask]}, array=line(16, subarrays=[2, 1]), scan=sb.Scan(max_theta=20))
    sine = np.sin(np.radians(20))
    level_db = sb.check(spec, spec.given).verdict.minimized_db
    assert level_db == pytest.approx(20 * np.log10(np.tan(np.pi * sine / 2)), abs=0.01)
    alone = replace(spec, array=replace(spec.array, subarray_shares="amplitude"))
    assert sb.check(alone, alone.given).verdict.minimized_db < -60


@pytest.mark.parametrize(("seed", "element"), [(0, "isotropic"), (1, "cosine")])
def test_the_proof_over_a_scan_of_groups_brackets_plain_sums(seed, element):
    rng, array = np.random.default_rng(seed), panel(4, 3, element=element)
    links = Links(sb.Spec(array=replace(array, max_subarray_size=3), **FEWEST, **LOOSE))
    (partition := Partition(links, np.arange(12))).merge_down(6, rng.normal(size=(12, 1)), rng, 0.0)
    layout = sb.Layout(array.sites, rng.uniform(0.6, 1, 6)[partition.labels], subarrays=partition.labels)
    beams = direction(np.array([0, 7.5, 15])[:, None], np.arange(0, 360, 5.0)).reshape(-1, 3)
    offsets = np.linspace(0.7, 0.8, 6)[:, None, None] * direction(90, np.arange(0, 360, 2.0))
    theta, phi = np.meshgrid(np.arange(1, 180, 2.0), np.arange(0, 360, 6.0))
    sphere, shares = direction(theta, phi).reshape(-1, 3), np.sin(np.radians(theta)).ravel()

    def field(directions, beam):
        own = np.maximum(directions[:, 2], 0) if element == "cosine" else 1
        return scanned_as_wholes(layout, directions, beam) * own

    highest, least = 0, np.inf
    for beam in beams:
        seen = (offsets + beam).reshape(-1, 3)[:, :2]
        seen = seen[(seen**2).sum(1) <= 1]
        at_beam = field(beam[None], beam)[0]
        highest = max(highest, field(np.c_[seen, np.sqrt(1 - (seen**2).sum(1))], beam).max() / at_beam)
        least = min(least, at_beam**2 / np.average(field(sphere, beam) ** 2, weights=shares))
    highest_db, masks = 20 * np.log10(highest), [sb.Mask(w=(0.7, 0.8), max_db=-1)]
    beam = sb.Beam(theta=0, min_directivity_dbi=0)
    spec = sb.Spec(**FEWEST, array=array, beam=beam, masks=masks, scan=sb.Scan(max_theta=15))
    mask, gain, _ = verify(spec, layout).findings
    assert highest_db - 0.005 <= mask.level_db <= highest_db + 0.05 and mask.proved_db >= highest_db
    assert gain.level_db == pytest.approx(10 * np.log10(least), abs=0.01)


@pytest.mark.parametrize(("shares", "distinct_phases"), [("weight", 2), ("amplitude", 4)])
def test_a_shared_control_has_one_error_for_its_group(shares, distinct_phases):
    errors = sb.Tolerance(amplitude_db=1, phase_deg=5)
    spec = sb.Spec(array=line(4, subarrays=[2, 1], subarray_shares=shares), tolerance=errors, **LOOSE)
    weights = next(drawn_errors(spec, spec.given, 1, 0)).factors[0]
    assert (len(set(abs(weights).round(9))), len(set(np.angle(weights).round(9)))) == (2, distinct_phases)


def lowest_level_db(count, cuts, start):
    """Of one grouping of a line at broadside, from below: a linear program with |F| bounded on 16 sides."""
    x, u = (np.arange(count) - (count - 1) / 2) / 2, np.linspace(start, 1, 60)
    columns = np.add.reduceat(np.exp(2j * np.pi * np.outer(u, x)), [0, *cuts], axis=1)
    rows = (columns * np.exp(2j * np.pi * np.arange(16) / 16)[:, None, None]).real.reshape(-1, len(cuts) + 1)
    beam = [[*np.diff([0, *cuts, count]), 0]]
    cost = [0] * (len(cuts) + 1) + [1]
    found = linprog(cost, np.c_[rows, -np.ones(len(rows))], np.zeros(len(rows)), beam, [1], (None, None))
    return 20 * np.log10(found.fun)


@pytest.mark.parametrize(
    ("count", "start", "max_db", "most"), [(10, 0.25, -17, 10), (9, 0.3, -21, 9), (10, 0.25, -17, 3)]
)
def test_the_count_on_a_short_line_matches_exhaustive_search(monkeypatch, count, start, max_db, most):
    briefly(monkeypatch, 0.25)
    masks = sidelobes(0, start, max_db)
    result = designed(sb.Spec(**FEWEST, array=line(count, max_subarray_size=most), beam=sb.Beam(angle=0), masks=masks))
    assert_well_grouped(result, most)
    # Under a mirrored mask real weights are the best, and a grouping with one group fewer holds all with fewer still.
    fewer = combinations(range(1, count), result.subarrays - 2)
    levels_db = [lowest_level_db(count, cuts, start) for cuts in fewer if np.diff([0, *cuts, count]).max() <= most]
    assert result.subarrays > 1 and min(levels_db, default=0) > max_db + 0.01


def test_given_groups_get_the_weights_of_the_cone_program(brief):
    import cvxpy as cp

    result = designed(sb.Spec(array=line(12, subarrays=[2, 1]), **LOWEST))
    x, weights = (np.arange(12) - 5.5) / 2, cp.Variable(6)
    columns = np.exp(2j * np.pi * np.outer(np.linspace(0.25, 1, 600), x)).reshape(600, 6, 2).sum(2)
    least = cp.Problem(cp.Minimize(cp.max(cp.abs(columns @ weights))), [2 * cp.sum(weights) == 1]).solve()
    assert_well_grouped(result)
    assert result.verdict.minimized_db == pytest.approx(20 * np.log10(least), abs=0.03)


HOLE = [{"centre": [1.25, 1.25], "radius": 0.1}]
PROBLEMS = {
    "panel": FEWEST | TILTED | {"array": panel(max_subarray_size=4)},
    "board": FEWEST | TILTED | {"array": panel(failed=[8], keep_out=HOLE)},
    "grid": FEWEST | TILTED | {"array": sb.Array(shape="disc", radius=1.6, grid=0.5, lattice="triangular")},
    "attenuators": FEWEST | TILTED | {"array": panel(subarray_shares="amplitude", amplitude_bits=5, phase_bits=7)},
    "bits": FEWEST | {"array": line(16, phase_bits=6, amplitude_bits=6), "patterns": [steered(4)]},
    "patterns": FEWEST | {"array": line(16), "patterns": [steered(-3), steered(5), FLAT]},
    "lowest": LOWEST | {"array": line(subarrays=4, max_subarray_size=4)},
    "gain": TILTED
    | {
        "goal": "highest-gain",
        "array": panel(subarrays=9),
        "beam": replace(TILTED["beam"], min_snr_gain_db="maximize"),
    },
    "columns": {
        "goal": "lowest-sidelobes",
        "array": line(subarrays=[2, 1], failed=[1]),
        "patterns": [steered(0, max_db="minimize"), steered(4, max_db=-12)],
    },
    "fewer blocks": BROADSIDE | {"array": line(20, subarrays=[2, 1])},
    "fewer elements": BROADSIDE | {"array": line(20, subarrays=4)},
    "changes": {
        "goal": "fewest-weight-changes",
        "array": line(subarrays=[2, 1]),
        "beam": sb.Beam(angle=0),
        "nulls": [sb.Null(angle=25, max_db=-50)],
    },
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_design_is_well_grouped(brief, name, monkeypatch):
    until(monkeypatch, 19 if name.startswith("fewer") else np.inf)
    result = designed(spec := sb.Spec(**PROBLEMS[name]))
    assert_well_grouped(result, spec.array.max_subarray_size or np.inf)
    assert result.subarrays < result.elements
    assert (result.elements < 20) if name.startswith("fewer") else (result.elements == (~spec.blocked).sum())
    if spec.patterns:
        assert_meets_on_a_line(result)


def test_one_attenuator_leaves_each_element_its_own_steering(brief):
    spec = sb.Spec(**FEWEST, array=line(16, subarray_shares="amplitude"), beam=sb.Beam(angle=35), masks=sidelobes(35))
    result = designed(spec)
    tapers = result.layout.weights * np.exp(2j * np.pi * result.layout.positions_wl[:, 0] * np.sin(np.radians(35)))
    assert result.complies and len(set(tapers.round(9))) == result.subarrays <= 5


def test_a_scanned_design_holds_with_its_groups_steered_as_wholes(brief):
    result = designed(sb.Spec(**FEWEST, **BROADSIDE, array=line(16), scan=sb.Scan(max_theta=6)))
    assert_well_grouped(result)
    seen = direction(np.linspace(-90, 90, 1441))
    for beam in direction(np.linspace(-6, 6, 25)):
        levels = scanned_as_wholes(result.layout, seen, beam) / scanned_as_wholes(result.layout, beam[None], beam)
        assert 20 * np.log10(levels[abs(seen[:, 0] - beam[0]) >= 0.25].max()) <= -17.99
    assert result.subarrays < 16


def test_a_count_that_fills_every_group_is_proved_least(brief):
    result = designed(sb.Spec(**FEWEST, **LOOSE, array=line(10, max_subarray_size=4)))
    assert (result.subarrays, result.proved_optimal) == (3, True)
    assert result.figures["snr_gain_db"] == pytest.approx(10, abs=0.05)  # the mask asks for no taper
