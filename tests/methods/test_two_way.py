"""Transmit and receive arrays, against the product of two plain sums and against exhaustive search."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from board_support import beam_spec, broken_rules, random_board
from support import briefly, uniform_line, until

import sparsebeam as sb

SINES = np.linspace(-1, 1, 4001)


def line(length, count=None, **keys):
    return sb.Array(**{"shape": "line", "length": length, "count": count, "excitation": "equal"} | keys)


def uniform(count, spacing, **keys):
    return sb.Array(shape="line", count=count, spacing=spacing, **keys)


def sums(layout, offsets):
    """The two-way array factor at offsets (u, v) from the beam."""
    sides = (layout.transmit, ~layout.transmit)
    return np.prod(
        [np.exp(2j * np.pi * offsets @ layout.positions_wl[own, :2].T) @ layout.weights[own] for own in sides], 0
    )


def peak_db(layout, edge, is_plane=False):
    if is_plane:
        w, phi = np.meshgrid(np.linspace(edge, 1, 150), np.linspace(0, 2 * np.pi, 600))
        offsets = np.c_[(w * np.cos(phi)).ravel(), (w * np.sin(phi)).ravel()]
    else:
        offsets = np.outer(np.r_[np.linspace(-1, -edge, 4000), np.linspace(edge, 1, 4000)], [1, 0])
    return 20 * np.log10(abs(sums(layout, offsets)).max() / abs(sums(layout, np.zeros((1, 2))))[0])


def designed(spec):
    result = sb.design(spec, workers=1)
    assert result.complies, result.verdict.faults
    for array, side in zip((spec.transmit, spec.array), result.layout.sides, strict=True):
        assert broken_rules(array, side.positions_wl) == []
    return result


def test_a_filled_virtual_array_has_the_sidelobes_of_a_uniform_one():
    layout = sb.Layout.of_sides(uniform_line(3, 2), uniform_line(4))
    result = sb.check(beam_spec(uniform(4, 0.5), 1 / 6, transmit=uniform(3, 2)), layout)
    sines = np.linspace(1 / 6, 1, 20001)
    closed_form = abs(np.sin(6 * np.pi * sines) / (12 * np.sin(np.pi * sines / 2))).max()
    assert result.complies and result.verdict.minimized_db == pytest.approx(20 * np.log10(closed_form), abs=0.005)
    assert (result.figures["virtual_channels"], result.figures["coinciding_channels"]) == (12, 0)


def test_coinciding_channels_are_counted():
    layout = sb.Layout.of_sides(uniform_line(3), uniform_line(4))
    result = sb.check(beam_spec(uniform(4, 0.5), 0.5, transmit=uniform(3, 0.5)), layout)
    assert result.figures["coinciding_channels"] == 12 - 6


@pytest.mark.parametrize("steering", ["phase", "delay"])
def test_the_verdict_over_a_scan_and_a_band_with_an_element_on_each_side(steering):
    rng = np.random.default_rng(1)
    sides = [sb.Layout(np.cumsum(rng.uniform(0.5, 1.2, count)) - 2, np.ones(count)) for count in (3, 4)]
    spec = beam_spec(
        line(10, 4, element=sb.Cosine(1.5)),
        0.3,
        transmit=line(10, 3, element="cosine"),
        beam=sb.Beam(angle=0, steering=steering, max_squint_db=3),
        scan=sb.Scan(max_theta=25),
        frequency_hz=1e9,
        band_hz=(0.95e9, 1.05e9),
    )
    layout, worst = sb.Layout.of_sides(*sides), 0
    for ratio in np.linspace(0.95, 1.05, 11):
        for beam in np.linspace(-1, 1, 41) * np.sin(np.radians(25)):
            sines = np.r_[beam, beam - 0.3, beam + 0.3, SINES[abs(SINES - beam) >= 0.3]]
            offsets = ratio * sines - beam * (ratio if steering == "delay" else 1)
            fields = abs(sums(layout, np.outer(offsets, [1, 0]))) * (1 - sines**2) ** (2.5 / 2)
            worst = max(worst, fields[1:].max() / fields[0])
    assert sb.check(spec, layout).verdict.minimized_db == pytest.approx(20 * np.log10(worst), abs=0.02)


def exhaustive_db(counts, edge, sites=9):
    sines = np.linspace(edge, 1, 1500)
    terms = np.exp(1j * np.pi * np.outer(np.arange(sites), sines))
    one, other = (abs(terms[list(combinations(range(sites), count))].mean(1)) for count in counts)
    return 20 * np.log10(min((fields * other).max(1).min() for fields in one))


@pytest.mark.parametrize(("counts", "edge"), [((3, 4), 0.17), ((2, 5), 0.2), ((4, 4), 0.14)])
def test_the_search_on_a_small_grid_matches_exhaustive_search(counts, edge, monkeypatch):
    until(monkeypatch, (least_db := exhaustive_db(counts, edge)) + 0.005)
    result = designed(beam_spec(line(4, counts[1], grid=0.5), edge, transmit=line(4, counts[0], grid=0.5)))
    assert result.verdict.minimized_db == pytest.approx(least_db, abs=0.01)


def test_the_fewest_elements_on_a_small_grid_match_exhaustive_search(monkeypatch):
    fewest = next(n for n in range(2, 12) if min(exhaustive_db((t, n - t), 0.2) for t in range(1, n // 2 + 1)) < -16)
    until(monkeypatch, fewest)
    assert designed(beam_spec(line(4, grid=0.5), 0.2, -16, transmit=line(4, grid=0.5))).elements == fewest


class TestBriefSearches:
    @pytest.fixture(autouse=True)
    def brief(self, monkeypatch):
        briefly(monkeypatch)

    @pytest.mark.parametrize("seed", range(4))
    def test_each_side_keeps_to_its_own_random_board(self, seed):
        rng = np.random.default_rng(seed)
        keys = [random_board(rng, 1.8, grid) for grid in (0.5 if seed % 2 else None, 0.5 if seed > 1 else None)]
        transmit, receive = (sb.Array(**own, count=5, excitation="equal") for own in keys)
        result = designed(beam_spec(receive, 0.35, transmit=transmit))
        assert [len(side) for side in result.layout.sides] == [5, 5]
        assert result.verdict.minimized_db == pytest.approx(peak_db(result.layout, 0.35, True), abs=0.03)

    @pytest.mark.parametrize("given", ["array", "transmit"])
    @pytest.mark.parametrize("level_db", ["minimize", -12])
    def test_a_given_side_is_kept(self, given, level_db):
        free = line(10, 3 if level_db == "minimize" else None)
        arrays = {"array": free, "transmit": free, given: uniform(4, 0.5, excitation="equal")}
        result = designed(beam_spec(arrays["array"], 0.17, level_db, transmit=arrays["transmit"]))
        kept = result.layout.sides[given == "array"]
        assert sorted(kept.positions_wl[:, 0]) == [-0.75, -0.25, 0.25, 0.75]
        assert peak_db(result.layout, 0.17) < -11.99

    def test_two_given_sides_get_their_weights_and_each_its_own_excitation(self):
        result = designed(beam_spec(uniform(8, 0.5), 0.25, transmit=uniform(4, 1, excitation="equal")))
        transmit, receive = result.layout.sides
        assert np.ptp(transmit.amplitudes) < 1e-9 and np.ptp(receive.amplitudes) > 0.05
        assert peak_db(result.layout, 0.25) < peak_db(sb.Layout.of_sides(uniform_line(4, 1), uniform_line(8)), 0.25) - 1

    def test_crossed_lines_stay_on_their_axes(self):
        spec = beam_spec(line(4, 6, axis="y"), 0.4, transmit=line(4, 6), masks=[sb.Mask(w=(0.4, 1), max_db="minimize")])
        transmit, receive = sb.design(spec, workers=1).layout.sides
        assert not transmit.positions_wl[:, 1:].any() and not receive.positions_wl[:, ::2].any()

    def test_both_sides_are_steered_to_the_beam(self):
        masks = [sb.Mask(u=(-1, 0.3), max_db=-10), sb.Mask(u=(0.7, 1), max_db=-10)]
        layout = designed(sb.Spec(array=line(6), transmit=line(6), beam=sb.Beam(angle=30), masks=masks)).layout
        fields = abs(sums(layout, np.outer(SINES, [1, 0]))) / np.prod([len(side) for side in layout.sides])
        assert fields[3000] == pytest.approx(1) and 20 * np.log10(fields[abs(SINES - 0.5) >= 0.2].max()) < -9.99


def test_a_fault_names_its_side():
    layout = sb.Layout.of_sides(sb.Layout([0, 0.2], [1, 1]), sb.Layout([0, 0.5], [1, 1]))
    (fault,) = sb.check(beam_spec(line(4, 2), 0.5, transmit=line(4, 2)), layout).verdict.faults
    assert fault.startswith("on the transmit side, two elements are 0.2")


MISTAKES = {
    "lowest-sidelobes needs transmit.count": {"transmit": line(4)},
    "transmit.count = 30 cannot fit": {"transmit": line(4, 30)},
    "give transmit.file": {"goal": "fewest-moves"},
    "taylor": {"method": sb.Method(name="taylor")},
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_gets_one_line(cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.design(replace(beam_spec(line(4, 3), 0.3, transmit=line(4, 3)), **MISTAKES[cause]))


def test_a_layout_and_its_specification_must_agree_on_sides():
    two_way, both = (
        beam_spec(line(4, 2), 0.5, transmit=line(4, 2)),
        sb.Layout.of_sides(uniform_line(2), uniform_line(2)),
    )
    with pytest.raises(sb.InputError, match="column transmit"):
        sb.check(two_way, uniform_line(4))
    with pytest.raises(sb.InputError, match=r"add \[transmit\]"):
        sb.check(replace(two_way, transmit=None), both)


@pytest.mark.parametrize("seed", range(3))
def test_a_floor_on_directivity_grows_the_side_that_sends(seed, monkeypatch):
    briefly(monkeypatch, 0.001)
    line = sb.Array(shape="line", count=12, spacing=0.5)
    beam, masks = sb.Beam(angle=0, min_directivity_dbi=9.7), [sb.Mask(off_axis=(20, 90), max_db=-6)]
    result = sb.design(sb.Spec(array=line, transmit=line, beam=beam, masks=masks), seed=seed, workers=1)
    assert result.complies
    assert len(result.layout.sides[0]) >= 10  # N elements half a wavelength apart give at most N
