"""Both polarisations, turns, ports and the active match on the page, against closed forms and plain sums."""

from dataclasses import replace

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.model.several import given_layout
from sparsebeam.report import tables
from sparsebeam.report.axial import axial_charts
from sparsebeam.report.facts import facts
from sparsebeam.report.layouts import layout_charts
from sparsebeam.report.match import match_charts
from sparsebeam.report.page import render_page
from sparsebeam.report.paths import cuts_of_paths, maps_of_paths, polar_maps_of_paths
from sparsebeam.report.subarrays import subarray_table
from sparsebeam.report.summary import summary

LEAKY = sb.Polarised("isotropic", "rhcp", -20)
LINEAR = sb.Polarised("cosine", "y")
CROSSED = {"element": "short-dipole-x", "ports": 2}
CIRCULAR = sb.Beam(angle=0, polarisation="rhcp")
LOOSE = [sb.Mask(angle=(60, 90), max_db=-1)]


def line(count, **keys):
    return sb.Array(shape="line", count=count, spacing=0.5, **keys)


def checked(array, beam=None, layout=None, **tables):
    spec = sb.Spec(array=array, beam=beam or sb.Beam(angle=0), **{"masks": LOOSE, **tables})
    return sb.check(spec, replace(given_layout(spec), **layout or {}))


def named(chart):
    return {one.name: one for one in chart.series}


def titled(panels):
    return {chart.title: chart for panel in panels for chart in panel}


def column(table, name):
    return [row.cells[table.header.index(name)] for row in table.rows]


def neighbours(count, share):
    return share * (np.eye(count, k=1) + np.eye(count, k=-1))


def vswr(reflections):
    return np.where(reflections < 1, (1 + reflections) / (1 - reflections), np.inf)


def test_each_limit_is_drawn_and_marked_against_its_own_component():
    masks = [
        sb.Mask(angle=(-20, 20), component="cross", max_db=-23),
        sb.Mask(angle=(40, 60), component="total", max_db=-9),
    ]
    result = checked(line(8, element=LEAKY), masks=masks)
    series = named(cuts_of_paths(result, None)[0])
    co, cross, total = (series[name] for name in ("Co-polar", "Cross-polar", "Total"))
    lobes = co.y > -60
    assert (cross.y - co.y)[lobes] == pytest.approx(-20) and (total.y - co.y)[lobes] == pytest.approx(
        10 * np.log10(1.01)
    )
    for name, span, level_db in (("Cross-polar ceiling", [-20, 20], -23), ("Total ceiling", [40, 60], -9)):
        held = np.isfinite(series[name].y)
        assert series[name].x[held][[0, -1]] == pytest.approx(span, abs=0.01) and set(series[name].y[held]) == {
            level_db
        }
    assert not any(one.kind == "ceiling" for one in series.values())
    assert [*series["Fails"].x, *series["Fails"].y] == pytest.approx([0, -20], abs=0.1)
    assert "mask 1 cross-polar ceiling" in summary(result) and "mask 2 total ceiling" in render_page(result)


def test_the_cross_polar_map_of_a_dipole_has_its_own_regions_and_faults():
    array = sb.Array(shape="rectangle", count=(2, 2), spacing=0.01, element="short-dipole-x")
    result = checked(array, sb.Beam(theta=0), masks=[sb.Mask(theta=(0, 60), component="cross", max_db=-15)])
    (co,), (cross,) = maps_of_paths(result), polar_maps_of_paths(result)
    u, v = np.meshgrid(*[np.linspace(-1, 1, len(cross.image.levels_db))] * 2)
    inner = (np.hypot(u, v) < 0.86) & (abs(u * v) > 0.01)
    expected_db = 20 * np.log10(abs(u * v)[inner] / (1 + np.sqrt(1 - (u * u + v * v)[inner])))
    assert cross.image.levels_db[inner] == pytest.approx(expected_db, abs=0.01)
    assert cross.image.broken[inner][expected_db > -14.9].all() and not co.image.broken.any()
    assert "Fails" in named(cross) and "Fails" not in named(co)


def test_the_axial_ratio_of_crossed_dipoles_is_the_secant_across_the_beam_and_along_the_scan():
    beam, masks = replace(CIRCULAR, max_axial_ratio_db=2), [sb.Mask(angle=(-10, 10), max_axial_ratio_db=1)]
    charts = titled([axial_charts(checked(line(4, **CROSSED), beam, masks=masks, scan=sb.Scan(angle=(-12, 12))))])
    for title, limit_db in (("φ = 0°", 1), ("Along the scan, φ = 0°", 2)):
        trace, ceiling = (named(charts[title])[name] for name in ("Axial ratio", "Ceiling"))
        near = abs(trace.x) < 25
        assert trace.y[near] == pytest.approx(-20 * np.log10(np.cos(np.radians(trace.x[near]))), abs=1e-6)
        assert ceiling.y[np.isfinite(ceiling.y)] == pytest.approx(limit_db)
    assert named(charts["φ = 0°"])["Limit in the beam"].y == [2]
    assert not axial_charts(checked(line(4, element=LINEAR)))


def test_the_wrong_hand_has_no_axial_ratio_to_print():
    result = checked(line(4, element=LEAKY), sb.Beam(angle=0, polarisation="lhcp", max_axial_ratio_db=3))
    assert "margin -inf dB" in summary(result) and column(tables.regions(result), ">Worst (dB)")[1] == "inf"
    assert "Fails" in named(axial_charts(result)[0])


def test_a_needle_lies_along_each_turned_polarisation():
    result = checked(line(3, element=LINEAR, rotations="free"), layout={"rotations_deg": [0, 30, -45]})
    needles = next(one for one in titled(layout_charts(result))["Turns"].series if one.kind == "line")
    across, up = (np.diff(part.reshape(-1, 3)[:, :2])[:, 0] for part in (needles.x, needles.y))
    assert np.degrees(np.arctan2(up, across)) == pytest.approx([90, 120, 45])
    assert column(tables.elements(result), ">Turn (deg)") == ["0.00", "30.00", "-45.00"]
    assert (facts(result)["Turns"], facts(result)["Co-polar"]) == ("free", "y")


def test_two_ports_are_counted_and_touched_as_one_site():
    weights = np.tile([1, -1j], 4) * np.where(np.arange(8) == 5, 0.5, 1)
    array = line(4, weights=np.tile([1, -1j], 4), **CROSSED)
    result = checked(array, CIRCULAR, {"weights": weights}, goal="fewest-weight-changes")
    assert "1 of 4 elements changed" in summary(result) and "Changed: 3\n" in summary(result)
    assert [row.cells[:2] for row in tables.touched(result).rows] == [["3", "1"], ["3", "2"]]
    second = named(titled(layout_charts(result))["Amplitude, port 2"])
    assert list(second["After"].y) == [1, 1, 0.5, 1] and second["After"].labels == ["1", "2", "3", "4"]
    assert list(second["Changed"].x) == [0.25]
    groups = subarray_table(checked(line(4, subarrays=(2, 1), **CROSSED), CIRCULAR))
    assert [[row.cells[place] for place in (0, 1, 4)] for row in groups.rows[2:]] == [
        ["2, port 1", "2", "3–4"],
        ["2, port 2", "2", "3–4"],
    ]


@pytest.mark.parametrize("scan", [sb.Scan(angle=(-20, 40)), None])
def test_the_vswr_of_each_element_along_the_scan_is_that_of_a_plain_sum(scan):
    matrix, taper = neighbours(5, 0.3j), np.array([0.25, 1, 1, 1, 0])
    array = line(5, coupling=sb.Coupling(matrix, radiates="embedded"), max_active_reflection_db=-6)
    result = checked(array, layout={"weights": taper}, scan=scan)
    (by_element,), (cells,), (curves,) = match_charts(result)
    angles = np.linspace(*cells.image.extent[:2], cells.image.levels_db.shape[1])
    assert angles[[0, -1]].tolist() == (list(scan.angle) if scan else [-60, 60])
    assert ("beyond what was proved" in cells.caption) == (scan is None)
    fed = taper[:, None] * np.exp(-1j * np.pi * np.outer(range(5), np.sin(np.radians(angles))))
    expected = abs((matrix @ fed)[:4] / fed[:4])
    assert cells.image.levels_db[:4] == pytest.approx(vswr(expected)) and np.isnan(cells.image.levels_db[4]).all()
    assert (cells.image.broken[:4] == (expected > 10 ** (-5.99 / 20))).all()
    assert named(curves)["Worst port"].y == pytest.approx(20 * np.log10(expected.max(0)))
    assert list(named(by_element)["Gets back more than it is fed"].x) == [-1]
    assert column(tables.elements(result), ">Active VSWR")[::2] == ["∞", "4.00", "–"]
    assert "gets back more than it is fed" in summary(result) and "active reflection ceiling" in summary(result)


def test_the_match_along_the_band_follows_the_file_for_the_side_that_has_one():
    coupling = sb.Coupling([neighbours(2, 0.1), neighbours(2, 0.3)], [0.9e9, 1.1e9], "current", "pair.s2p")
    sender, beam = line(2, element=LEAKY, coupling=coupling), sb.Beam(angle=0, min_realised_gain_dbi=0)
    result = checked(line(3), beam, transmit=sender, frequency_hz=1e9, band_hz=(0.9e9, 1.1e9))
    cells = titled(match_charts(result))["Transmit side: Active VSWR against frequency"]
    assert cells.image.extent == pytest.approx((0.9, 1.1, 1, 2))
    assert cells.image.levels_db[0] == pytest.approx(vswr(np.linspace(0.1, 0.3, cells.image.levels_db.shape[1])))
    assert column(tables.elements(result), ">Active VSWR") == ["1.86"] * 2 + ["–"] * 3
    assert facts(result)["Transmit coupling"] == "pair.s2p, 2 ports; the currents (I − S) a radiate"
    assert "realised gain floor" in summary(result) and "<h2>Active match</h2>" in render_page(result)
    assert "Active VSWR" in [axes.get_ylabel() for axes in sb.plot_layout(result).axes]
    assert "Axial ratio (dB)" in [axes.get_ylabel() for axes in sb.plot_pattern(result).axes]
