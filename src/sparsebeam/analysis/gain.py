"""The gain of a layout, and of equal weights on the same sites to hold it against."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparsebeam.analysis.directivity import mean_power
from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.rules import has_failed
from sparsebeam.field.chain import at_frequency
from sparsebeam.field.pattern import field
from sparsebeam.field.reflection import port_waves, reflected_share
from sparsebeam.field.state import NOMINAL, State
from sparsebeam.field.terms import field_on
from sparsebeam.model.arrays.layout import Layout, steering
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.elements.gain import GainKind, element_peak
from sparsebeam.model.ports import beam_phasors
from sparsebeam.model.statement import Statement


class Gain(NamedTuple):
    """|F|² over its mean on the sphere, NaN where that is not known; and over Σ|w|², the gain against white noise."""

    directivity_dbi: float
    snr_gain_db: float


def gain_of(spec: Statement, layout: Layout, level: float) -> Gain:
    """The gain where |F| is `level`. Against noise, the element's own peak counts as 1."""
    return Gain(*(gain_db(spec, layout, kind, level) for kind in (GainKind.DIRECTIVITY, GainKind.SNR)))


def gain_db(spec: Statement, layout: Layout, kind: GainKind, level: float, at: State = NOMINAL) -> float:
    """An estimate of one gain where |F| is `level`; NaN where it is not known."""
    if kind is GainKind.REALISED:
        if spec.network is None:
            return np.nan
        accepted = max(1 - reflected_share(*port_waves(spec, layout, at))[0], 0)
        return gain_db(spec, layout, GainKind.DIRECTIVITY, level * accepted**0.5, at) - element_loss_db(spec.array)
    if kind is not GainKind.DIRECTIVITY:
        return float(to_db(level / drive_level(spec, at_frequency(spec, layout, at.ratio), kind)))
    power = mean_power(spec, layout, at)
    return float(to_db(level / np.sqrt(power))) if power > 0 else np.nan


def drive_level(spec: Statement, layout: Layout, kind: GainKind) -> float:
    """The |F| at which the snr or the eirp gain is 0 dB, for the weights that are incident at one frequency."""
    largest = float(layout.amplitudes.max())
    spread = float(np.linalg.norm(layout.amplitudes / largest)) if kind is GainKind.SNR else 1.0
    return element_peak(spec.element) * largest * spread


def beam_level(spec: Statement, layout: Layout, at: State) -> float:
    """|F| towards a scanned beam, at one frequency. That at a focus is multiplied by its distance from the origin."""
    if spec.is_focused:
        return float(abs(field_on(spec, layout, at.to_beam(spec))[0]))
    beam = at.aim(spec)[None]
    return float(abs(field(spec, layout, beam, at.waves(spec, beam), ratios=at.ratio)[0]))


def with_equal_weights(spec: Statement, layout: Layout, towards: Floats) -> Layout:
    """The same working elements at amplitude 1, adding in phase in a direction."""
    weights = steering(layout.positions_wl, towards)
    if not (dead := has_failed(spec, layout)).all():
        weights[dead] = 0
    if spec.has_chain:
        weights = weights / beam_phasors(spec, layout)
    elif spec.has_own_patterns:
        weights = weights * np.exp(-1j * np.angle(spec.radiators(layout).field_at(towards[None])[0]))
    return replace(layout, weights=weights, other_weights=None, subarrays=None, delays_periods=None, filters=None)
