"""A long table of patterns: find the layout for a few that span it, and then fit that to them all."""

from dataclasses import replace

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import Arrangement
from sparsebeam.formulation.unknowns.shared import SharedArrangement
from sparsebeam.methods.groups.fits import GroupFits
from sparsebeam.methods.run import Run
from sparsebeam.methods.shared.fits import SharedFits
from sparsebeam.methods.sharing.walking import has_groups, walk
from sparsebeam.model.layout import steering
from sparsebeam.model.numeric import Floats, Indices
from sparsebeam.model.pattern import scaled_aims
from sparsebeam.model.spec import Spec

_MOST_AT_ONCE, _FEW = 8, 5  # patterns
_FEW_SHARE, _FEW_EFFORT = 0.3, 0.5  # of the time left, and of the work without a limit


def walk_with_few_first(run: Run) -> Arrangement | None:
    """Changes and moves start from the given array anyway, so they take all the patterns at once."""
    spec = run.spec
    if len(spec.patterns) <= _MOST_AT_ONCE or spec.modifies:
        return walk(run)
    few = _spanning(spec)
    fewer = replace(
        spec, array=replace(spec.array, other_weights=None), patterns=[spec.patterns[place] for place in few]
    )
    state = walk(run.stage(fewer, _FEW_SHARE), effort=_FEW_EFFORT)
    return walk(run, None if state is None else _for_all(run, state, few))


def _traits(spec: Spec) -> Floats:
    """For each pattern, numbers in which it is like those that ask much the same of the layout."""
    kinds = [(one.has_floors, one.beam is None, one.seeks_level, len(one.limits)) for one in spec.by_pattern]
    return np.c_[scaled_aims(None, spec.patterns, spec.frequency_hz), spec.frequency_ratios, kinds]


def _spanning(spec: Spec) -> Indices:
    """Each is as unlike those before it as can be. The first has the level to seek, if any has."""
    traits = _traits(spec)
    seeks = np.array([own.seeks_level for own in spec.by_pattern])
    chosen = [int(np.lexsort((np.linalg.norm(traits - traits.mean(0), axis=1), seeks))[-1])]
    while len(chosen) < _FEW:
        distances = np.linalg.norm(traits[:, None] - traits[chosen], axis=2).min(1)
        distances[chosen] = -1
        chosen.append(int(distances.argmax()))
    return np.sort(chosen)


def _for_all(run: Run, state: Arrangement, few: Indices) -> Arrangement:
    """Each pattern starts with the taper of the likest of the few, steered to its own beam."""
    spec, traits = run.spec, _traits(run.spec)
    likest = np.linalg.norm(traits[:, None] - traits[few], axis=2).argmin(1)
    likest[few] = np.arange(len(few))
    if not has_groups(spec):
        fits = SharedFits(spec, run.clock)
        state = state.unfolded(Excitation.of(spec))
        fresh = fits.for_patterns(state.each[0]).each
        own = [state.each[place] for place in likest]
        parts = [
            replace(new, amplitudes=old.amplitudes, phases=old.phases, gain=old.gain)
            for new, old in zip(fresh, own, strict=True)
        ]
        return SharedArrangement.of(parts)
    groups, aims = GroupFits(spec, run.clock), scaled_aims(None, spec.patterns, spec.frequency_hz)
    labels = groups.labels(state)
    tapers = np.array([np.append(state.each[place].tapers, 0)[labels] for place in likest]).T
    if spec.shares_weights and Excitation.of(spec).phased:  # these tapers carry the steering
        tapers *= steering(np.asarray(spec.array.sites)[~spec.blocked], (aims - aims[few[likest]]).T)
    return groups.grouped([Excitation.of(spec)] * len(likest), labels, tapers)
