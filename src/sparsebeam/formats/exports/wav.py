"""The filters as impulse responses, which convolvers and audio processors load."""

import io

import numpy as np

from sparsebeam.formats.exports.built import Built
from sparsebeam.model.basics.errors import InputError

_SAMPLE_BYTES = 4
# The header counts the bytes of a frame in 16 bits, and those of a second in 32.
_MOST_CHANNELS, _MOST_SAMPLES_PER_SECOND = (2**16 - 1) // _SAMPLE_BYTES, (2**32 - 1) // _SAMPLE_BYTES
_SAME_RATE = 1e-12


def wav_bytes(built: Built) -> bytes:
    """Of one side and one pattern: a channel for each row, of 32-bit floats that are not rescaled."""
    from scipy.io import wavfile

    filters, rate_hz = np.asarray(built.layout.filters)[:, : built.spec.array.taps], built.spec.sample_rate_hz or 0.0
    if abs(rate_hz - round(rate_hz)) > _SAME_RATE * rate_hz:
        raise InputError(f"WAV holds only a whole number of hertz, and sample_rate is {rate_hz:.12g}; export to csv")
    if len(filters) > _MOST_CHANNELS or len(filters) * rate_hz > _MOST_SAMPLES_PER_SECOND:
        raise InputError(f"WAV cannot hold {len(filters):,} channels at {rate_hz:,.0f} Hz; export to csv or matlab")
    wavfile.write(buffer := io.BytesIO(), round(rate_hz), np.ascontiguousarray(filters.T, np.float32))
    return buffer.getvalue()
