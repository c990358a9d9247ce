"""Each mistake in a specification carries the key that made it."""

import pytest

import sparsebeam as sb
from sparsebeam.app.edits.text import Change, edited
from sparsebeam.app.problem import Problem
from sparsebeam.studies.examples import examples


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("flat-top", ["array", "length"], "3 mm"),
        ("flat-top", ["array", "excitation"], "loud"),
        ("flat-top", ["frequency"], "fast"),
        ("flat-top", ["goal"], "cheapest"),
        ("flat-top", ["mask", 1, "max_db"], 30),
        ("flat-top", ["mask", 2, "theta"], [180, 115]),
        ("pencil", ["beam", "max_beamwidth_deg"], -1),
        ("monopulse", ["pattern", 1, "null", 0, "max_db"], "deep"),
        ("monopulse", ["pattern", 0, "beam", "angle"], 400),
    ],
)
def test_a_mistake_is_placed_at_the_key_that_made_it(name, path, value):
    text = edited(examples()[name], [Change(tuple(path), value)])
    with pytest.raises(sb.InputError) as caught:
        _ = Problem(text=text).spec
    assert caught.value.key == tuple(path)
