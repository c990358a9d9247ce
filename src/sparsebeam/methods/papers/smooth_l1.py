"""Smooth reweighted l1 for concentric rings, as published.

A mask that is not circular is replaced by its tightest circular envelope.
"""

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.methods.accelerators.rings.fit import proved
from sparsebeam.methods.accelerators.rings.program import ITERATIONS, RADIAL_STEP_WL, RingProgram, ring_designs
from sparsebeam.methods.run import Run
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.spec import Spec

SETTINGS = {"radial_step": RADIAL_STEP_WL, "iterations": ITERATIONS, "population": "auto"}


def smooth_l1(run: Run) -> None:
    """Pinchera, Migliore, Lucido, Schettino and Panariello, "Efficient large sparse arrays synthesis by means of
    smooth re-weighted L1 minimization", 2019.

    Over closely spaced continuous rings with excitations e, repeat (12 to 16):

        minimise Σ |eₖ| / max(zₖ, η)   subject to   |Σ eₖ J₀(2π rₖ w)| ≤ mask(w),   Σ eₖ = 1,

    where z is the last |e|, smoothed. Each cluster that remains becomes a ring, populated so that its first harmonic
    is under a threshold T (17 to 20). The paper's T of a hundredth of the sidelobe level neither gives its counts
    nor ensures the mask, so T is searched for: each population is fitted again to the true two-dimensional
    pattern, and the smallest that complies is kept.
    """
    spec, settings = run.spec, {**SETTINGS, **run.settings}
    _check(spec)
    step_wl = settings["radial_step"]
    iterations = settings["iterations"]
    rule = settings["population"]
    equal = not Excitation.of(spec).tapered
    if equal and rule == "tapered":
        raise InputError(
            f'method.population = "tapered" cannot give {spec.array.excitation} weights; use "isophoric"',
            key=("method", "population"),
        )
    isophoric = equal or rule == "isophoric"
    program = RingProgram.of(spec, step_wl, isophoric)
    for feed, fits in ring_designs(spec, program, isophoric, run.clock, iterations):
        for fitted in fits:
            if run.offer(proved(spec, feed, fitted, run.clock)) or run.clock.expired:
                return


def _check(spec: Spec) -> None:
    if spec.array.shape not in ("rings", "disc") or spec.array.sites is not None:
        raise InputError(
            'smooth-l1 places rings freely, so it needs shape = "rings" or "disc"; use method auto',
            key=("method", "name"),
        )
    if spec.has_floors:
        raise InputError(
            "smooth-l1 takes upper limits only, and this mask has a min_db; use method auto", key=("method", "name")
        )
