"""A written specification reads back as the same problem."""

from dataclasses import replace

import numpy as np
import pytest
from support import example

import sparsebeam as sb
from sparsebeam.formats.store import stored_spec
from sparsebeam.studies.examples import examples


def written(spec, folder):
    return sb.load_spec(sb.save_spec(spec, folder / "copy.toml")[0])


@pytest.mark.parametrize("name", examples())
def test_examples_read_back_exactly(name, tmp_path):
    copy, first = (stored_spec(spec) for spec in (written(example(name), tmp_path), example(name)))
    if "coupling" in first["array"]:
        first["array"]["coupling"]["source"] = "copy-array.s12p"
    assert copy == first


def test_sites_weights_and_a_turned_table_go_beside_it(tmp_path):
    rng = np.random.default_rng(0)
    table = sb.Tabulated(np.arange(0, 181, 30), np.arange(0, 360, 30), rng.normal(size=(7, 12)) + 1j, "x")
    weights = rng.normal(size=5) + 1j * rng.normal(size=5)
    array = sb.Array(
        positions=rng.normal(size=(5, 3)), weights=weights, element=sb.Oriented(table, rng.normal(size=(5, 3)))
    )
    spec = sb.Spec(array=array, masks=[sb.Mask(theta=[100, 180], max_db=-3)], frequency_hz=2.4e9)
    back, towards = written(spec, tmp_path), np.array([[0.6, 0, 0.8]])
    assert np.array_equal(back.array.sites, array.sites) and np.allclose(back.array.weights, weights, rtol=1e-12)
    assert np.allclose(back.element.field(towards), spec.element.field(towards), rtol=1e-12)
    (tmp_path / "copy-array-element.json").write_text('{"element": {"values": 3}}')
    with pytest.raises(sb.InputError, match="is damaged"):
        sb.load_spec(tmp_path / "copy.toml")


def test_a_uniform_array_with_weights_becomes_a_table(tmp_path):
    spec = example("wide-nulls-20")
    spec = replace(spec, array=replace(spec.array, weights=np.hanning(22)[1:-1]))
    back = written(spec, tmp_path)
    assert np.allclose(back.given.weights, spec.given.weights) and back.min_spacing_wl == spec.min_spacing_wl
    assert np.array_equal(back.given.positions_wl, spec.given.positions_wl)


def test_the_masks_found_for_a_pencil_beam_are_left_out(tmp_path):
    x_wl = 0.5 * np.arange(20)
    checked = sb.check(example("pencil"), sb.Layout(x_wl, np.exp(-2j * np.pi * x_wl * np.sin(np.radians(15)))))
    assert checked.spec.masks and stored_spec(written(checked.spec, tmp_path)) == stored_spec(example("pencil"))
