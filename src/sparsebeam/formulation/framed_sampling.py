"""The samples that the general search needs of one path, less those that its frames' symmetries repeat."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.formulation.samples import Samples
from sparsebeam.formulation.sampling import sample
from sparsebeam.formulation.symmetry import is_circular
from sparsebeam.formulation.unknowns.arrangement import Frame
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.spec import Spec

# Rows for each lobe, on a line and elsewhere. Few pairs reach a virtual array's ends, so its lobes are wider.
_PER_LOBE, _PER_VIRTUAL_LOBE = (10.0, 4.0), (6.0, 2.5)
_PER_LOBE_OF_STATES = 3.5
_CENTRAL_LOBES = 0.3  # rows this near the beam belong to every wedge


def is_mirrored_by(path: Spec, pattern: int, frames: Sequence[Frame]) -> bool:
    """Real tapers that are not steered give the same level on both sides of broadside."""
    return all(
        not frame.excitations[pattern].phased and abs(np.take(frame.carriers[pattern], path.array.spread)).max() < 1e-9
        for frame in frames
    )


def framed_samples(path: Spec, across_wl: float, is_mirrored: bool) -> Samples:
    spread, is_virtual = path.array.spread, len(path.through) > 1
    per_lobe = (_PER_VIRTUAL_LOBE if is_virtual else _PER_LOBE)[len(spread) > 1]
    if path.has_own_terms and path.states.dimensions:  # no state then stands for another, and each fills others' gaps
        per_lobe = min(per_lobe, _PER_LOBE_OF_STATES)
    samples = sample(path, across_wl, per_lobe, is_mirrored)
    if is_virtual and len(spread) > 1 and samples.rows.kind is None and samples.rows.shift is None:
        return _thinned_where_wide(path, samples, per_lobe * np.clip(2 * path.array.half_sizes[:2], 1, across_wl))
    return samples


def _thinned_where_wide(path: Spec, samples: Samples, cells_per_unit: Floats) -> Samples:
    """Radar boards are far wider than tall, so their lobes are wide along one axis."""
    offsets = (samples.rows.wave - path.aim)[:, :2]
    # Of the rows in a cell, a ceiling is hardest to meet next to the beam and a floor far from it.
    hardest = np.argsort(np.hypot(*offsets.T) * np.where(samples.lower > 0, -1, 1), kind="stable")
    keys = np.c_[np.round(offsets * cells_per_unit), samples.limit, samples.beam][hardest]
    return samples.take(np.sort(hardest[np.unique(keys, axis=0, return_index=True)[1]]))


def within_sector(path: Spec, pattern: int, frames: Sequence[Frame], samples: Samples) -> Samples:
    """Of a circular mask, only the wedge that a rotational symmetry repeats."""
    frame = min(frames, key=lambda one: one.order)
    if frame.order == 1 or not is_circular(path):
        return samples
    folds = frame.order if frame.excitations[pattern].phased or path.has_own_terms else np.lcm(frame.copies, 2)
    x, y, _ = samples.rows.wave.T
    # Mirrored samples fill the upper half only, so the wedge must lie there.
    in_wedge = np.arctan2(y + 1e-9, x + 1e-9) % (2 * np.pi) <= 2 * np.pi / folds + 1e-6
    return samples.take(in_wedge | (np.hypot(x, y) < _CENTRAL_LOBES / path.diameter_wl))
