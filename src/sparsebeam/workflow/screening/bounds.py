"""Lower bounds as the user meets them: beside a count, in a refusal, and in the advice on a failure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.count_bound import least_elements
from sparsebeam.analysis.pencil_masks import stated_widths_deg, with_pencil_masks
from sparsebeam.methods.bounds.best import best_certificate
from sparsebeam.methods.bounds.rays import rays_of
from sparsebeam.methods.general.assembler import least_count
from sparsebeam.model.result import Result, expect_result, goal_count
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.pencil_beams.pencil_guess import lengths_for_widths_wl
from sparsebeam.workflow.screening.impossible import ImpossibleError


def lower_bound(spec: Spec, thorough: bool = False) -> int | None:
    """On the count that the goal lowers. None where nothing is known but that it is at least 1."""
    if spec.goal == "fewest-subarrays":
        least = least_count(spec)
    else:
        least = least_elements(spec, best_certificate(spec, thorough)) if spec.goal == "fewest-elements" else 1
    return least if least > 1 else None


def with_lower_bound(result: Result, thorough: bool = False) -> Result:
    """A count that equals its bound is proved least, and one that a search has proved least is its own bound."""
    spec, count = result.spec, goal_count(result)
    if spec.seeks_level:
        return result
    least = count if result.proved_optimal else lower_bound(spec, thorough)
    certificate = best_certificate(spec, thorough) if spec.goal == "fewest-elements" else None
    is_least = result.complies and count == least
    return replace(result, lower_bound=least, certificate=certificate, proved_optimal=is_least)


def check_bound(result: Result) -> int:
    """The fewest elements that any design can have, worked out anew from the result's certificate and specification."""
    expect_result(result)
    return least_elements(result.spec, result.certificate)


def hopeless_count(spec: Spec) -> ImpossibleError | None:
    count = spec.total_count
    if count is None or spec.keeps_given or spec.modifies or spec.transmit is not None:
        return None
    if count >= (least := least_elements(spec, best_certificate(spec))):
        return None
    stated = f"array.count = {count:,}" if spec.array.tiles is None else f"array.tiles = {spec.array.tiles:,}"
    return ImpossibleError(
        f"{stated} is too few: no array of fewer than {least:,} elements can meet these limits, "
        "whatever its positions and weights; raise it, or loosen the masks",
        key=("array", "count" if spec.array.tiles is None else "tiles"),
    )


def bound_advice(spec: Spec) -> Iterator[str]:
    """For one pattern: the aperture and the sites that its limits need, where it has too little."""
    if spec.transmit is not None or spec.modifies:
        return
    # A pencil beam's masks follow one layout's main lobe, and say nothing of what was asked for.
    spec = with_pencil_masks(spec, ()) if spec.is_pencil else spec
    short = [need for need in _needed_lengths(spec) if need[0] > need[1] + spec.min_spacing_wl]
    for needed_wl, extent_wl, where in short[:1]:
        yield (
            f"This beam and these sidelobes need about {needed_wl:.3g} wavelengths {where} by Dolph's "
            f"bound, short of superdirective weights, and the aperture has {extent_wl:.3g}."
        )
    if spec.array.sites is not None and (least := least_elements(spec, best_certificate(spec))) > spec.usable.sum():
        yield f"These limits need at least {least:,} elements, and there are only {spec.usable.sum():,} sites."


def _needed_lengths(spec: Spec) -> Iterator[tuple[float, float, str]]:
    """Each with the aperture's own, and words for its direction."""
    array, widths_deg, level_db = spec.array, stated_widths_deg(spec), spec.beam and spec.beam.max_sidelobe_db
    if widths_deg is not None and isinstance(level_db, float):
        planes = ("in the plane of the beam", "in the cross plane")
        wheres = [f"along {array.line_axis}"] if array.line_axis else planes
        yield from zip(*lengths_for_widths_wl(spec, widths_deg, level_db), wheres, strict=False)
    extents_wl = 2 * array.half_sizes if array.sites is None else np.ptp(array.sites, axis=0)
    for ray, axis in zip(rays_of(spec), array.spread, strict=False):
        yield ray.dolph_length_wl(), extents_wl[axis], f"along {'xyz'[axis]}"
