"""What comes back to the amplifiers of arrays as built, trial by trial, for the Monte Carlo yield."""

from collections.abc import Iterator, Sequence

import numpy as np

from sparsebeam.analysis.lobes import telling_ratios
from sparsebeam.analysis.proof.reflection import match_findings
from sparsebeam.analysis.yields.errors import drawn_errors
from sparsebeam.field.reflection import port_waves, reflected_share
from sparsebeam.field.state import State, extreme_states
from sparsebeam.model.arrays.array_checks import MATCH_KEYS
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.spec import Spec

_RATIOS = 5  # across a band


def built_reflections(spec: Spec, layout: Layout, states: Sequence[State], trials: int, seed: int) -> Iterator[Floats]:
    """For each trial (2, states): the worst active reflection, and the root of the share of the power reflected."""
    for errors in (whole.along(spec, layout) for whole in drawn_errors(spec, layout, trials, seed)):
        found = np.empty((len(errors.factors), 2, len(states)))
        for place, at in enumerate(states):
            incident, reflected = port_waves(spec, layout, at, errors.factors_at(at.ratio))
            found[:, 0, place] = (abs(reflected) / np.where(incident == 0, np.inf, abs(incident))).max(1)
            found[:, 1, place] = np.sqrt(reflected_share(incident, reflected))
        yield from found


def built_match_margins_db(spec: Spec, layout: Layout, trials: int, seed: int) -> Iterator[float]:
    """Each trial's least margin, over states all across band and scan and those where the design is at its worst."""
    states = extreme_states(spec, max(_RATIOS, len(telling_ratios(spec, *spec.band_ratios))), spec.states.spread)
    states += [State.of(spec, finding) for finding in match_findings(spec, layout)]
    limits_db = [spec.array.match_limits_db.get(key, np.inf) for key in MATCH_KEYS]
    for found in built_reflections(spec, layout, states, trials, seed):
        yield float((limits_db - to_db(found.max(1))).min())
