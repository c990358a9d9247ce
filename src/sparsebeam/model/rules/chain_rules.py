"""What a feed and filters need of the rest of a specification."""

import numpy as np

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.rules.port_rules import turning_key
from sparsebeam.model.statement import Statement

_KEYS_OF_WEIGHTS = ("excitation", "max_dynamic_range_db", "phase_bits", "amplitude_bits", "shared_amplitudes")


def check_chain(side: Statement) -> None:
    if side.array.feed is not None and side.has_turns:
        raise InputError(
            "array.feed has no polarisation, so what a turned element or a second port receives is not known; "
            "leave out the turns and ports, or the feed",
            key=turning_key(side),
        )
    if side.array.taps is not None:
        _check_filtered(side)


def _check_filtered(side: Statement) -> None:
    array = side.array
    if side.sample_rate_hz is None:
        raise InputError(
            'array.taps needs a sample_rate; give one at the top of the file, such as "16 kHz"', key=("sample_rate",)
        )
    stated = [key for key in _KEYS_OF_WEIGHTS if getattr(array, key) != getattr(Array, key)]
    for key in stated + ["weights"] * (array.weights is not None and array.filters is None):
        name = "the weights of array.file have" if key == "weights" else f"array.{key} has"
        raise InputError(
            f"{name} no meaning where filters set each weight at each frequency; give one or the other",
            key=("array", "file" if key == "weights" else key),
        )
    if array.filters is not None and np.ndim(array.filters) == 3 and len(array.filters) != len(side.pattern_labels):
        raise InputError(
            f"array.file has filters for {len(array.filters)} of {len(side.pattern_labels)} patterns; "
            "give one set, or one each",
            key=("array", "file"),
        )
    if side.has_subarrays and not side.shares_weights:
        raise InputError(
            "filters have no amplitude of their own to share; leave out array.subarray_shares",
            key=("array", "subarray_shares"),
        )


def check_filters(spec: Statement) -> None:
    """Of one pattern."""
    if not spec.has_filters:
        if spec.beam is not None and spec.beam.max_ripple_db is not None:
            raise InputError(
                "beam.max_ripple_db bounds the distortion of filters; give array.taps, or leave it out",
                key=("array", "taps"),
            )
        return
    if spec.band_hz is None:
        raise InputError("array.taps needs a band; give [lowest, highest] at the top of the file", key=("band",))
    if spec.beam is None:
        raise InputError("filters pass one direction without distortion; add a [beam]", key=("beam",))
    if spec.beam.max_gain_loss_db is not None:
        raise InputError(
            "filters hold the beam at gain 1, so beam.max_gain_loss_db has no meaning; use max_ripple_db",
            key=("beam", "max_gain_loss_db"),
        )
    half_hz, (low_hz, high_hz) = (spec.sample_rate_hz or 0) / 2, spec.band_hz
    if (fold_hz := (low_hz // half_hz + 1) * half_hz) < high_hz * (1 - 1e-12):
        raise InputError(
            f"the band folds onto itself at {fold_hz:g} Hz under this sample_rate; raise it to {2 * high_hz:g} or more",
            key=("sample_rate",),
        )
