"""The white-noise gain that a yield needs.

Random errors of variance σ² add a field of σ / √(white-noise gain) to every direction. A search that is only told to
lower its sidelobes may pay with larger weights, and so give the errors all that the reserve took from them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.gain import beam_level, gain_db, with_equal_weights
from sparsebeam.field.state import NOMINAL, State, extreme_states
from sparsebeam.methods.run import Candidate
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import from_db, to_db
from sparsebeam.model.elements.gain import GainKind
from sparsebeam.model.several import each_pattern, with_demands
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement

_ERROR_SHARE = 0.25  # of a ceiling: what the errors may take, beside a reserve of 2.5 dB
_TAPER_DB = 2.0  # below equal weights on the same sites, a design is as quiet as its mask is likely to let it be
_FREQUENCIES = 9
_GIVE_DB = 1.0  # a quiet design may lose this much to its next reserve


def wanted_snr_db(spec: Spec, found: Candidate, reserve_db: float, miss_db: float) -> list[float | None]:
    """For each pattern in the next search, after a design that kept `reserve_db` missed by `miss_db` as built."""
    parts = zip(each_pattern(spec, found.layout), found.verdict.patterns or [found.verdict], strict=True)
    return [_wanted_db(own, Candidate(layout, verdict), reserve_db, miss_db) for (own, layout), verdict in parts]


def _wanted_db(spec: Spec, found: Candidate, reserve_db: float, miss_db: float) -> float | None:
    if spec.beam is None or spec.has_floors or spec.modifies:  # their gain is set by the beam's shape, or is given
        return None
    if spec.states.meets_origin:  # where no gain is defined
        return None
    side, own = spec.sides["array"], found.layout.sides[-1]
    # A floor holds in every state, and these two make the gain differ widely among them.
    states = extreme_states(spec, _FREQUENCIES) if spec.has_filters or spec.states.foci else [NOMINAL]
    own_db = _least_snr_db(side, own, states)
    equal_db = _least_snr_db(side, with_equal_weights(side, own, spec.aim), [replace(at, ratio=1.0) for at in states])
    most_db = equal_db - _TAPER_DB
    errors = max(float(from_db(miss_db) - from_db(-reserve_db)), 1e-3)
    return float(np.clip(own_db + to_db(errors / _ERROR_SHARE), own_db - _GIVE_DB, max(most_db, own_db - _GIVE_DB)))


def _least_snr_db(side: Statement, layout: Layout, states: Sequence[State]) -> float:
    return min(gain_db(side, layout, GainKind.SNR, beam_level(side, layout, at), at) for at in states)


def with_noise_floor(spec: Spec, snr_db: Sequence[float | None]) -> Spec:
    """With one for each pattern, or with none."""
    return with_demands(spec, list(map(_floored, spec.by_pattern, snr_db))) if snr_db else spec


def _floored(spec: Spec, snr_db: float | None) -> Spec:
    """Unless the specification asks as much itself."""
    if snr_db is None or spec.beam is None:
        return spec
    stated = spec.beam.min_snr_gain_db
    if isinstance(stated, str) or (stated is not None and stated >= snr_db):
        return spec
    return replace(spec, beam=replace(spec.beam, min_snr_gain_db=snr_db))
