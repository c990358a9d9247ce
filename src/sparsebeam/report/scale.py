"""The scale of a plot's levels: dB from the beam, or dBi where the specification uses it.

dBi = dB + the directivity where the pattern is 0 dB, less any loss in the element. It differs for each scanned beam
and frequency.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.gain import beam_level, gain_db
from sparsebeam.analysis.lobes import magnitude
from sparsebeam.analysis.proof.isotropic_level import isotropic_level
from sparsebeam.field.state import NOMINAL, State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.elements.gain import GainKind
from sparsebeam.model.result import Finding, Result
from sparsebeam.model.spec import Spec
from sparsebeam.report import words


class FrequencyUnit(NamedTuple):
    label: str
    per_ratio: float


def frequency_unit(spec: Spec) -> FrequencyUnit:
    """That of an axis."""
    assert spec.frequency_hz is not None
    name = words.frequency_text(spec.frequency_hz).split()[1]
    return FrequencyUnit(f"Frequency ({name})", spec.frequency_hz / 1000 ** words.HERTZ.index(name))


def unit_of(result: Result) -> str:
    return "dBi" if result.spec.uses_dbi else "dB"


def axis_label(result: Result) -> str:
    if not result.spec.uses_dbi:
        return "Level (dB)"
    return "Gain (dBi)" if result.spec.array.states_loss else "Directivity (dBi)"


def zero_db(result: Result, at: State = NOMINAL, layout: Layout | None = None) -> float:
    """Where 0 dB lies on the scale, for the result's layout or another."""
    spec, layout = result.spec, result.layout if layout is None else layout
    if not spec.uses_dbi:
        return 0.0
    level = beam_level(spec, layout, at) if spec.beam else result.verdict.reference
    if not spec.band_ratios[0] <= at.ratio <= spec.band_ratios[1]:  # the verifier's own mean power ends with the band
        return float(np.nan_to_num(gain_db(spec, layout, GainKind.DIRECTIVITY, level, at))) - element_loss_db(
            spec.array
        )
    return float(
        to_db(level)
        - to_db(isotropic_level(spec, layout).at(at.aim(spec)[None], np.array([at.ratio]), at.to_beam(spec).focus)[0])
    )


def pattern_db(
    result: Result, directions: Floats, at: State, layout: Layout | None = None, component: str = "co"
) -> Floats:
    """Levels against the state's own co-polar beam, or in dBi, for the result's layout or another."""
    spec, layout = result.spec, result.layout if layout is None else layout
    reference = beam_level(spec, layout, at) if spec.beam else result.verdict.reference
    return to_db(magnitude(spec, layout, directions, at, component)) - to_db(reference) + zero_db(result, at, layout)


def placed_db(result: Result, finding: Finding, level_db: float) -> float:
    """One of a finding's levels, on the scale."""
    if finding.name == GainKind.DIRECTIVITY.key:
        return level_db - element_loss_db(result.spec.array)
    return level_db if finding.absolute else level_db + zero_db(result, State.of(result.spec, finding))
