"""The amplitude and spectrum of each epoch."""

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray

MEASURES = ("rms_uv", "arv_uv", "mean_frequency_hz", "median_frequency_hz")


def epoch_measures(epochs: Float32Array, weights: Float32Array, fs_hz: float) -> FloatArray:
    """The `MEASURES`, shape (4, epochs), pooled over the channels by their squared weights.

    ``epochs`` is (channels, epochs, samples) and ``weights`` is (epochs, channels).
    """
    _, count, samples = epochs.shape
    window = np.hanning(samples).astype(np.float32)
    square, rectified = np.zeros((2, count))
    power = np.zeros((count, samples // 2 + 1))
    for channel, used in zip(epochs, weights.T**2, strict=True):
        square += used * np.einsum("en,en->e", channel, channel)
        rectified += used * np.abs(channel).sum(axis=1)
        spectrum = np.fft.rfft(channel * window)
        power += used[:, None] * (spectrum.real**2 + spectrum.imag**2)

    cumulative = power.cumsum(axis=1)
    total = cumulative[:, -1]
    middle = (cumulative >= total[:, None] / 2).argmax(axis=1)
    excess = cumulative[np.arange(count), middle] - total / 2
    values = np.square(weights).sum(axis=1) * samples
    step_hz = fs_hz / samples
    with np.errstate(invalid="ignore", divide="ignore"):
        mean_hz = step_hz * (power @ np.arange(power.shape[1])) / total
        median_hz = step_hz * (middle + 0.5 - excess / power[np.arange(count), middle])
        return np.array([np.sqrt(square / values), rectified / values, mean_hz, median_hz])
