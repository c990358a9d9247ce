"""Lower bounds on the count: against closed forms, plain sums, and any layout under a mask that it meets."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal.windows import chebwin
from scipy.special import j0
from support import briefly, example

import sparsebeam as sb
from sparsebeam.analysis.count_bound import certified_channels, rank_bound
from sparsebeam.analysis.implied_ceiling import implied_ceiling
from sparsebeam.analysis.power_bound import MeanPowers
from sparsebeam.field.pattern import array_factor
from sparsebeam.formats.store import design_json
from sparsebeam.methods.bounds.best import best_certificate
from sparsebeam.report.summary import summary
from sparsebeam.workflow import deferred_bound
from sparsebeam.workflow.screening.bounds import lower_bound, with_lower_bound

pytestmark = pytest.mark.filterwarnings("ignore:This window is not suitable")


def sides(edge, level_db):
    return [sb.Mask(u=(-1, -edge), max_db=level_db), sb.Mask(u=(edge, 1), max_db=level_db)]


def on_a_line(edge=0.1, level_db=-20, **keys):
    keys = {"array": sb.Array(shape="line", length=20), "beam": sb.Beam(angle=0), "masks": sides(edge, level_db)} | keys
    return sb.Spec(**keys)


@pytest.mark.parametrize(("edge", "level_db", "points"), [(0.095, -20, 11), (0.03, -30, 34), (0.011, -15, 91)])
def test_even_points_on_a_line_give_the_closed_form(edge, level_db, points):
    power = 10 ** ((level_db + 0.01) / 10)
    assert lower_bound(on_a_line(edge, level_db)) == np.ceil(points / (1 + (points - 1) * power))


def test_a_scan_brings_more_offsets_under_the_mask():
    assert lower_bound(on_a_line(0.05, -40, scan=sb.Scan(max_theta=60))) == 38 > lower_bound(on_a_line(0.05, -40))


def test_the_certificate_holds_by_a_plain_sum_over_its_pairs():
    spec = sb.Spec(
        array=sb.Array(shape="disc", radius=8), beam=sb.Beam(theta=0), masks=[sb.Mask(w=(0.1, 1), max_db=-25)]
    )
    certificate = best_certificate(spec)
    weights = np.array(certificate.weights)
    points, weights = np.argwhere(weights) @ np.array(certificate.steps), weights[weights > 0]
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    assert distances.max() <= 1
    ceilings = np.where(distances == 0, 1, 10 ** (np.where(distances < 0.1, 0.11, -24.99) / 20))
    plain = weights.sum() ** 2 / (weights @ ceilings**2 @ weights)
    assert rank_bound(spec, certificate) == pytest.approx(plain)
    assert lower_bound(spec) == np.ceil(plain) > 65


@pytest.mark.parametrize(("key", "gain_db", "count"), [("min_snr_gain_db", 13, 20), ("min_eirp_gain_db", 20, 10)])
def test_a_floor_on_gain_needs_its_elements(key, gain_db, count):
    assert lower_bound(on_a_line(masks=[], beam=sb.Beam(angle=0, **{key: gain_db}))) == count


def random_case(rng):
    """A layout with low sidelobes, and the tightest mask of some form that it meets."""
    is_line, count, pitch = rng.random() < 0.5, int(rng.integers(4, 9)), rng.uniform(0.3, 0.6)
    taper, along = chebwin(count, rng.uniform(15, 40)), (np.arange(count) - (count - 1) / 2) * pitch
    x, y = (along, 0 * along) if is_line else (part.ravel() for part in np.meshgrid(along, along))
    keys = {"element": str(rng.choice(["isotropic", "cosine", "3gpp"])), "min_spacing": 0.1}
    array = sb.Array(shape="line", length=9, **keys) if is_line else sb.Array(shape="disc", radius=9, **keys)
    edge, kind = min(rng.uniform(1, 1.6) / (count * pitch), 0.8), rng.choice(["plain", "steered", "scan", "band"])
    beam = sb.Beam(theta=rng.uniform(3, 10) * (kind == "steered"), phi=0, max_squint_db=6)
    regions = [{"u": (-1, -edge)}, {"u": (edge, 1)}] if is_line else [{"w": (edge, 1)}]
    more = {"scan": {"scan": sb.Scan(max_theta=20)}, "band": {"frequency_hz": 1e9, "band_hz": (0.9e9, 1.2e9)}}
    masks = [sb.Mask(**region, max_db=0) for region in regions]
    spec = sb.Spec(array=array, beam=beam, masks=masks, **more.get(kind, {}))
    weights = (taper if is_line else np.outer(taper, taper).ravel()) * np.exp(-2j * np.pi * x * spec.aim[0])
    layout = sb.Layout(np.c_[x, y, 0 * x], weights)
    findings = zip(masks, sb.check(spec, layout).verdict.findings, strict=False)
    return replace(spec, masks=[replace(mask, max_db=min(one.proved_db, 0)) for mask, one in findings]), layout


def test_no_design_that_complies_passes_its_ceiling_or_lies_below_its_bound():
    rng, shares = np.random.default_rng(0), []
    for _ in range(24):
        spec, layout = random_case(rng)
        if sb.check(spec, layout).complies:
            axes = list(spec.array.spread)
            offsets = np.r_[np.zeros((1, len(axes))), rng.uniform(-1.5, 1.5, (2000, len(axes)))]
            levels = abs(array_factor(layout.positions_wl[:, axes], layout.weights, spec.aim[axes] + offsets))
            assert (levels / levels[0] <= implied_ceiling(spec, spec.aim, offsets)).all()
            shares.append((lower_bound(spec, thorough=True) or 1) / len(layout))
    assert len(shares) > 12 and 0.5 < max(shares) <= 1


def test_a_shaped_beam_counts_from_its_floor():
    spec = on_a_line(beam=None, masks=[sb.Mask(u=(-0.02, 0.02), min_db=-3), *sides(0.095, -23)])
    assert lower_bound(spec) == lower_bound(on_a_line(0.095, -20)) == 10
    assert lower_bound(replace(spec, masks=sides(0.095, -23))) is None


def test_the_edges_of_a_flat_top_give_a_matrix_of_full_rank_whatever_the_phases():
    spec = example("flat-top")
    certificate = best_certificate(spec, thorough=True)
    points, references = np.array(certificate.points)[:, 0], np.array(certificate.references)[:, 2]
    sines = abs(references + points[:, None] - points)
    assert sines.max() <= 1 + 1e-12 and sines.diagonal().max() <= np.cos(np.radians(70))
    ceilings = 10 ** (np.where(sines < np.cos(np.radians(65)), 0.01, -29.99) / 20) * (1 - np.eye(len(points)))
    assert abs(np.linalg.eigvals(ceilings)).max() < 10 ** (-0.4655 / 20)
    assert lower_bound(spec) == 3 and 7 <= lower_bound(spec, thorough=True) == len(points) <= 13
    twice = replace(certificate, points=certificate.points * 2, references=certificate.references * 2)
    off_floor = replace(certificate, references=((0.0, 0.0, 1.0),) * len(points))
    assert certified_channels(spec, twice) == certified_channels(spec, off_floor) == 1


@pytest.mark.parametrize(("count", "is_line"), [(5, True), (8, True), (13, True), (4, False)])
def test_no_windowed_flat_top_lies_below_its_bound(count, is_line):
    along = (np.arange(count) - (count - 1) / 2) / 2
    taper, edge = np.sinc(0.7 * along) * np.kaiser(count, 2), min(0.35 + 2.4 / count, 0.9)
    x, y = (along, 0 * along) if is_line else (part.ravel() for part in np.meshgrid(along, along))
    layout = sb.Layout(np.c_[x, y, 0 * x], taper if is_line else np.outer(taper, taper).ravel())
    array = sb.Array(shape="line", length=9) if is_line else sb.Array(shape="disc", radius=3)
    top = sb.Mask(u=(-0.25, 0.25), min_db=-30) if is_line else sb.Mask(w=(0, 0.25), min_db=-30)
    masks = [top, *(sides(edge, -1) if is_line else [sb.Mask(w=(edge, 1), max_db=-1)])]
    floor, *lobes = sb.check(spec := sb.Spec(array=array, masks=masks), layout).verdict.findings[: len(masks)]
    ceilings = [replace(mask, max_db=one.proved_db) for mask, one in zip(masks[1:], lobes, strict=True)]
    spec = replace(spec, masks=[replace(top, min_db=floor.proved_db), *ceilings])
    assert sb.check(spec, layout).complies and 2 <= lower_bound(spec, thorough=True) <= len(layout)


@pytest.mark.parametrize("element", ["isotropic", sb.Cosine(1), sb.Cosine(2.5)], ids=str)
@pytest.mark.parametrize("pitch", [0.5, 0.85])
@pytest.mark.parametrize("is_line", [True, False])
def test_no_lattice_in_phase_lies_below_the_bound_from_its_own_gain_and_lobes(element, pitch, is_line):
    along = (np.arange(24 if is_line else 8) - (11.5 if is_line else 3.5)) * pitch
    x, y = (along, 0 * along) if is_line else (part.ravel() for part in np.meshgrid(along, along))
    layout, keys = sb.Layout(np.c_[x, y, 0 * x], np.ones(len(x))), {"element": element, "min_spacing": pitch}
    shape = {"shape": "line", "length": 12 * pitch * 2} if is_line else {"shape": "disc", "radius": 5 * pitch}
    masks = sides(1 / np.ptp(along), -12) if is_line else [sb.Mask(w=(1 / np.ptp(along), 0.8), max_db=-12)]
    spec = sb.Spec(array=sb.Array(**shape, **keys, excitation="positive"), beam=sb.Beam(theta=0), masks=masks)
    gain_dbi = sb.check(spec, layout).figures["directivity_dbi"]
    spec = replace(spec, beam=sb.Beam(theta=0, min_directivity_dbi=gain_dbi))
    assert sb.check(spec, layout).complies and lower_bound(spec) < lower_bound(spec, thorough=True) <= len(layout)
    powers = MeanPowers.of(spec)
    on_sphere = powers.sphere_kernel(np.hypot(x[:, None] - x, y[:, None] - y)).mean()
    assert -10 * np.log10(on_sphere) == pytest.approx(gain_dbi, abs=0.01)


def test_prices_hold_by_a_plain_sum_at_close_distances():
    spec = replace(example("disc-equal"), beam=sb.Beam(theta=0, min_directivity_dbi=25.64))
    certificate = best_certificate(spec, thorough=True)
    sines, prices, distances = np.array(certificate.sines), np.array(certificate.prices), np.r_[0, 0.5:11:1e-3]
    kernel = j0(2 * np.pi * np.outer(distances, sines)) @ prices + certificate.sphere_price * np.sinc(2 * distances)
    budget = prices.clip(0) @ np.where(sines < 0.108, 1, 10**-2.35) + certificate.sphere_price * 10**-2.563
    plain = (kernel[0] - kernel[1:].min()) / (budget - kernel[1:].min())
    assert 0.99 * plain < certified_channels(spec, certificate) <= plain and 72 < plain < 113
    for other in (
        replace(spec, array=replace(spec.array, excitation="complex")),
        replace(spec, beam=replace(spec.beam, theta=10)),
        replace(spec, beam=sb.Beam(theta=0)),
    ):
        assert certified_channels(other, certificate) == 1
    in_a_sector, unmasked = replace(spec, masks=[replace(spec.masks[0], phi=(-30, 30))]), replace(spec, masks=[])
    assert certified_channels(in_a_sector, certificate) == certified_channels(unmasked, certificate) < plain


@pytest.mark.parametrize(("name", "key"), [("flat-top", "edge_certificate"), ("disc-equal", "power_certificate")])
def test_each_kind_of_certificate_is_stored_under_its_own_key(name, key, tmp_path):
    result = with_lower_bound(sb.check(example(name), sb.Layout(np.zeros((1, 3)), np.ones(1))), thorough=True)
    (path := tmp_path / "design.json").write_text(design_json(result))
    stored, document = sb.load_design(path), json.loads(path.read_text())
    assert stored.certificate == result.certificate and sb.check_bound(stored) == result.lower_bound
    assert "certificate" not in document
    document[key]["pattern"] = 1
    path.write_text(json.dumps(document))
    with pytest.raises(sb.InputError, match=r"damaged \(certificate"):
        sb.load_design(path)


def test_two_sides_need_the_root_of_the_channels_each():
    side = sb.Array(shape="line", length=20)
    assert lower_bound(on_a_line(0.03, -30, transmit=side)) == np.ceil(2 * np.sqrt(lower_bound(on_a_line(0.03, -30))))


def test_the_bound_is_shown_and_stored_with_its_certificate(monkeypatch, tmp_path):
    briefly(monkeypatch)
    shown = []
    result = sb.design(on_a_line(0.24, -15), workers=1, on_progress=shown.append)
    assert result.complies and result.lower_bound == shown[-1].lower_bound == 5 <= result.elements
    assert result.proved_optimal == (result.elements == 5)
    assert "no design can have fewer than 5 elements" in summary(replace(result, proved_optimal=False))
    assert "Lower bound" not in summary(replace(result, proved_optimal=False, lower_bound=2))
    sb.save(result, tmp_path)
    stored = sb.load_design(path := tmp_path / "design.json")
    assert (stored.lower_bound, stored.certificate, sb.check_bound(stored)) == (5, result.certificate, 5)
    assert sb.check_bound(replace(stored, spec=on_a_line(0.5, -15))) < 5
    document = json.loads(path.read_text())
    document["certificate"]["steps"] = [[0.1]]
    path.write_text(json.dumps(document))
    with pytest.raises(sb.InputError, match=r"damaged \(certificate"):
        sb.load_design(path)


@pytest.mark.parametrize(("head_start", "limit"), [(np.inf, None), (0, None), (0, 1.0)])
def test_the_bound_waits_for_the_first_design_and_heeds_the_time_limit(head_start, limit, monkeypatch):
    briefly(monkeypatch)
    shown, sought = [], []

    def seek(spec, thorough):
        sought.append((len(shown), thorough))
        return lower_bound(spec, thorough)

    monkeypatch.setattr(deferred_bound, "lower_bound", seek)
    monkeypatch.setattr(deferred_bound, "_HEAD_START_SECONDS", head_start)
    result = sb.design(on_a_line(0.24, -15), workers=1, time_limit_s=limit, on_progress=shown.append)
    ((before, thorough),) = sought
    first = [one.best is not None for one in shown].index(True)
    assert before == (len(shown) - 1 if head_start else first + 1) and thorough == (limit is None)
    assert [one.lower_bound for one in shown] == [None] * before + [result.lower_bound] * (len(shown) - before)


def test_a_count_that_equals_its_bound_is_proved_least(monkeypatch):
    briefly(monkeypatch)
    result = sb.design(on_a_line(masks=[], beam=sb.Beam(angle=0, min_snr_gain_db=6.5)), workers=1)
    assert (result.elements, result.lower_bound, result.proved_optimal) == (5, 5, True)


def test_a_hopeless_count_is_refused_at_once():
    array, null = sb.Array(shape="line", length=20, count=8), sb.Null(angle=40, width=2, max_db="minimize")
    with pytest.raises(sb.InputError, match=r"array\.count = 8 is too few: no array of fewer than 10 elements"):
        sb.design(on_a_line(0.095, -20, goal="lowest-sidelobes", array=array, nulls=[null]))


def test_a_failure_says_how_long_an_aperture_its_mask_needs():
    spec = on_a_line(0.05, -30, array=sb.Array(shape="line", count=8, spacing=0.5))
    notes = " ".join(sb.check(spec, spec.given).notes)
    needed_wl = float(notes.split("need about ")[1].split()[0])
    assert needed_wl == pytest.approx(np.arccosh(10**1.5) / (np.pi * 0.05), rel=0.03)
    assert "at least 20 elements, and there are only 8 sites" in notes
