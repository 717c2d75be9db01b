"""How unlike each other the channels are, from a short excerpt of a recording."""

from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._model.recording import Recording

_WINDOW_S = 0.5
_PROBES, _WINDOWS = 24, 4
_PROBED_CHANNELS = 8
_SHORTEST_WINDOW, _LONGEST_WINDOW = 128, 8192
_BAND_HZ = (25.0, 300.0)
_MAINS_HZ = (50.0, 60.0)
_MOST_CHANNELS = 1024
_OUTLIER = 2.5
_LEAST_CONTRAST = 2.2  # of the furthest channel to the nearest


@dataclass(frozen=True)
class Likeness:
    rms_uv: FloatArray
    """Of each channel, in the EMG band and without mains."""
    distance_uv: FloatArray
    """The RMS of the difference of two channels, in which a common mode cancels."""
    usable: BoolArray
    """False, and its distances NaN, for a channel that is flat, not finite or unlike all others."""

    @property
    def is_active(self) -> bool:
        """At rest each channel's own noise dominates, and all are about equally far apart."""
        if self.usable.sum() < 4:
            return False
        ranked = np.sort(self.distance_uv[np.ix_(self.usable, self.usable)], axis=1)
        return bool(np.median(ranked[:, -1]) > _LEAST_CONTRAST * np.median(ranked[:, 1]))


def likeness(recording: Recording) -> Likeness | None:
    """From the 2 s with the most activity. None if the recording is too short or too slow."""
    length = min(round(_WINDOW_S * recording.fs_hz), recording.samples, _LONGEST_WINDOW)
    if length < _SHORTEST_WINDOW or recording.channels > _MOST_CHANNELS:
        return None
    bins = _emg_bins(length, recording.fs_hz)
    if len(bins) < 8:
        return None
    taper = np.hanning(length)
    taper *= np.sqrt(2 / (length * (taper**2).sum()))

    def spectra(first: int, channels: slice) -> FloatArray:
        window = recording.emg_uv[channels, first : first + length].astype(np.float64)
        window[~np.isfinite(window).all(axis=1)] = 0
        window -= window.mean(axis=1, keepdims=True)
        return np.ascontiguousarray(np.fft.rfft(window * taper)[:, bins]).view(np.float64)

    probes = min(_PROBES, recording.samples // length)
    firsts = np.linspace(0, recording.samples - length, probes).astype(int).tolist()
    some = slice(None, None, -(-recording.channels // _PROBED_CHANNELS))
    firsts.sort(key=lambda first: -np.median((spectra(first, some) ** 2).sum(axis=1)))
    parts = [spectra(first, slice(None)) for first in firsts[:_WINDOWS]]
    excerpt = np.hstack(parts)
    products = excerpt @ excerpt.T / len(parts)
    if recording.montage != "monopolar":
        products = np.abs(products)  # differentials change sign at the innervation zone
    power = np.diag(products)
    distance = np.sqrt(np.maximum(power[:, None] + power - 2 * products, 0))
    alive = np.all([part.any(axis=1) for part in parts], axis=0)
    alive &= power > 1e-4 * np.median(power)
    usable = _without_outliers(distance, alive)
    return Likeness(np.sqrt(power), np.where(np.outer(usable, usable), distance, np.nan), usable)


def _emg_bins(length: int, fs_hz: float) -> IntArray:
    frequency = np.fft.rfftfreq(length, 1 / fs_hz)
    keep = (frequency >= _BAND_HZ[0]) & (frequency <= _BAND_HZ[1])
    for mains in _MAINS_HZ:
        off_harmonic = np.abs((frequency + mains / 2) % mains - mains / 2)
        keep &= off_harmonic > min(2.2 * fs_hz / length, 8.0)
    return np.flatnonzero(keep)


def _without_outliers(distance: FloatArray, alive: BoolArray) -> BoolArray:
    if alive.sum() < 4:
        return alive
    nearest = np.sort(distance[:, alive], axis=1)
    return alive & (nearest[:, 1] <= _OUTLIER * np.median(nearest[alive, 2]))
