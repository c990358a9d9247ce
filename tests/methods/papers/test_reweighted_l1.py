"""Buttazzoni's method: the paper's examples, other masks, and its first program against CVXPY."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, dense_margin_db, example

from sparsebeam.methods.papers.reweighted_elements import SETTINGS, candidate_sites, first_fit, reweighted_l1
from sparsebeam.methods.run import Clock, Run
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.point_sets import least_spacing_wl
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import direction
from sparsebeam.model.demands.conditions import Beam, Method
from sparsebeam.model.demands.region import Mask, Null, Region
from sparsebeam.model.elements.element import Cosine, Oriented
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.catalog import look_up


def solved(spec, seconds=None, **settings):
    run = Run(spec, settings=SETTINGS | settings, clock=Clock(seconds))
    reweighted_l1(run)
    return run


def line(length=8, **keys):
    return Array(shape="line", length=length, **keys)


def outside(low, high, max_db):
    return [Mask(angle=(-90, low), max_db=max_db), Mask(angle=(high, 90), max_db=max_db)]


FLAT = [*outside(-24, 24, -25), Mask(angle=(-12, 12), min_db=-1)]
ARC = 6 * direction(np.linspace(-50, 50, 31))


@pytest.mark.parametrize(
    ("name", "most"), [("flat-top", 19), ("flat-top-steered", 19), ("cosecant", 13), ("planar-flat-top", 62)]
)
def test_the_papers_examples(name, most):
    spec = example(name)
    layout = solved(spec).best.layout
    assert len(layout) <= most
    assert dense_margin_db(spec, layout) > -0.01
    assert least_spacing_wl(layout.positions_wl) > spec.min_spacing_wl - 1e-6


@pytest.mark.parametrize(("name", "count"), [("flat-top", 2001), ("cosecant", 751), ("planar-flat-top", 441)])
def test_the_candidates_are_the_papers(name, count):
    assert len(candidate_sites(example(name))) == count


def test_the_first_program_has_the_optimum_of_the_plain_one():
    spec = Spec(array=line(6, grid=0.1), masks=FLAT)
    peer = runpy.run_path(str(ROOT / "benchmarks" / "cvxpy_reweighted_l1.py"))
    fit = first_fit(spec)
    program = replace(fit.program(0.0, discs=True), costs=np.ones(len(fit.feed)), level_cost=1e3)
    norm = abs(fit.solve(program, 1e-4, lambda _: False).x).sum()
    assert norm == pytest.approx(peer["first_iteration"](spec).solve("CLARABEL"), rel=2e-3)
    assert peer["seconds_per_iteration"](spec) > 0


OTHER_CASES = {
    "steered, with a null": Spec(
        array=line(), beam=Beam(angle=25), masks=outside(14, 37, -22), nulls=[Null(angle=-20, width=3, max_db=-55)]
    ),
    "positive": Spec(array=line(excitation="positive"), beam=Beam(angle=0), masks=outside(-10, 10, -22)),
    "real": Spec(array=line(excitation="real"), masks=FLAT),
    "ceilings alone": Spec(array=line(), masks=outside(0, 22, -20)),
    "floor far below the peak": Spec(array=line(), masks=[*outside(-20, 30, -25), Mask(angle=(-5, 15), min_db=-8)]),
    "grid finer than the spacing": Spec(array=line(12, grid=0.1, min_spacing=0.6), masks=FLAT),
    "conformal": Spec(
        array=Array(positions=ARC, element=Oriented(Cosine(), ARC)),
        beam=Beam(angle=0),
        view=Region(angle=(-180, 180)),
        masks=outside(-10, 10, -20),
    ),
}


@pytest.mark.parametrize("name", OTHER_CASES)
def test_other_masks_take_fewer_elements_than_a_full_aperture(name):
    spec = OTHER_CASES[name]
    layout = solved(spec, starts=1).best.layout
    assert dense_margin_db(spec, layout) > -0.01
    assert len(layout) < 2 * spec.diameter_wl


def test_when_time_is_up_what_there_is_gets_repaired():
    assert solved(Spec(array=line(), masks=FLAT), seconds=0).closest is not None


def test_an_impossible_mask_leaves_the_closest_attempt():
    run = solved(Spec(array=line(2), beam=Beam(angle=0), masks=outside(-3, 3, -30)))
    assert run.best is None and run.closest.verdict.margin_db < -1


@pytest.mark.parametrize(
    ("array", "settings", "message"),
    [
        (line(), {"threshold": 2}, "method.threshold"),
        (line(), {"pitch": -1}, "method.pitch"),
        (line(), {"starts": 0}, "method.starts"),
        (line(), {"pitch": 1e-9}, "wider pitch"),
        (line(grid=0.5), {"pitch": 0.1}, "sites are given"),
        (line(excitation="equal"), {}, "auto"),
        (Array(shape="rings", radius=3), {}, "smooth-l1"),
        (Array(shape="disc", radius=40), {}, "auto"),
        (Array(shape="disc", radius=500), {}, "auto"),
    ],
)
def test_what_it_cannot_take_is_refused(array, settings, message):
    with pytest.raises(InputError, match=message):
        function, checked = look_up(
            spec := Spec(array=array, masks=FLAT, method=Method("auto", settings)), "reweighted-l1"
        )
        function(Run(spec, settings=checked))
