"""Notes on feeds and filters."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sparsebeam.analysis.filter_figures import nyquist_zone
from sparsebeam.analysis.lobes import lobe_width
from sparsebeam.field.near_covering import outline_wl
from sparsebeam.field.state import State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.elements.gain import GainKind
from sparsebeam.model.filters import tap_periods
from sparsebeam.model.result import Finding
from sparsebeam.model.spec import Spec

_HIGHEST_OFFER_DB = 6.0  # past which the beam may vanish
_NOTABLE_GAIN_DB = 10.0  # of a filter outside its band, over the highest of any inside
_NOISY_DB = -10.0  # of gain against noise, at which errors of 1 dB or 6 degrees spoil a pattern
_LOW_SHARE = 0.1  # of the band
_IN_LOBE = 0.5


def mirror_lobe(spec: Spec, layout: Layout, towards: Floats) -> str | None:
    """Weights of ±1 on a plane are real, so each direction has the level of its mirror about the specular one."""
    array, feed = spec.array, spec.array.source
    if array.phase_bits != 1 or feed is None or feed.is_horn or spec.transmit is not None:
        return None
    if spec.beam is None or spec.is_focused or len(axes := list(array.spread)) > 2:
        return None
    mirror, reach = -(spec.aim + 2 * feed.target)[axes], _IN_LOBE * lobe_width(layout)
    if not np.linalg.norm(towards[axes] - mirror) < reach < np.linalg.norm(spec.aim[axes] - mirror) / 2:
        return None
    return (
        "That is the beam's mirror lobe, which no setting of one bit removes under a plane wave. "
        "A horn, or array.phase_bits = 2, would remove it."
    )


def filter_advice(spec: Spec, failed: Sequence[Finding], buildable: bool) -> Iterator[str]:
    """The ripple that would pass is offered only if the layout breaks nothing else."""
    if not spec.has_filters:
        return
    if ripples := [finding for finding in failed if finding.kind == "ripple"]:
        level_db = max(finding.proved_db for finding in ripples) + 0.01
        offer = f": beam.max_ripple_db = {level_db:.2f} would pass" * (buildable and level_db < _HIGHEST_OFFER_DB)
        yield f"The filters distort the beam by more than {spec.max_ripple_db:g} dB{offer}."
    short = list(_too_short(spec))
    yield from short or ["More taps, or a larger beam.max_ripple_db, would leave the filters more freedom."]


def _too_short(spec: Spec) -> Iterator[str]:
    """Half of a filter lies before its middle tap, and half after it."""
    for table, side in spec.sides.items():
        if side.array.taps:
            places_wl, feed = outline_wl(side.array), side.array.source
            delays = side.states.leads_wl(places_wl) - (0.0 if feed is None else feed.rays(places_wl).paths_wl)
            if (needed := int(np.ceil(2 * abs(delays).max() / tap_periods(side))) + 1) > side.array.taps:
                yield (
                    f"The delays that form the beam, counted from the origin, take about {needed} taps across this "
                    f"aperture: raise {table}.taps from {side.array.taps}."
                )


def low_frequency_advice(spec: Spec, worst: Finding) -> Iterator[str]:
    (low, high), ratio = spec.band_ratios, State.of(spec, worst).ratio
    if spec.has_filters and worst.kind != "min" and ratio < low + _LOW_SHARE * (high - low):
        yield (
            f"That is at the bottom of the band, where the aperture is {ratio * spec.diameter_wl:.3g} wavelengths "
            "across. A region can have a band of its own, or widen with the wavelength by scales = true."
        )


def filter_cautions(spec: Spec, figures: Mapping[str, float]) -> Iterator[str]:
    if (over_db := figures.get("out_of_band_gain_db", -np.inf) - figures.get("filter_gain_db", 0.0)) > _NOTABLE_GAIN_DB:
        yield (
            f"Outside the band a filter has {over_db:.0f} dB more gain than any has in it. "
            "Remove those frequencies before the filters, or widen the band, or use fewer taps."
        )
    name = "lowest_" + "receive_" * (spec.transmit is not None) + GainKind.SNR.value
    is_held = any(floor.kind is GainKind.SNR for floor in spec.gain_floors)
    if spec.array.taps and not is_held and (gain_db := figures.get(name, 0.0)) < _NOISY_DB:
        yield (
            f"In part of the band the filters pass {-gain_db:.0f} dB more noise than one element does, and need "
            f"elements that match as finely. For tamer ones, set beam.{GainKind.SNR.key} = {_NOISY_DB:g} or more."
        )


def sampling_notes(spec: Spec) -> Iterator[str]:
    if any(side.array.taps and nyquist_zone(side)[0] > 0 for side in spec.sides.values()):
        yield (
            "The band lies above half the sample_rate. That is right for bandpass sampling, which needs an analogue "
            "filter before each converter; if it is not meant, raise the sample_rate."
        )
