"""How unlike each other the channels are, from a short excerpt of a recording."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._model.recording import Recording

_WINDOW_S = 0.5  # holds several discharges of every unit
_PROBES, _WINDOWS = 24, 4  # windows that are looked at, and the most active that are kept
_PROBED_CHANNELS = 8  # enough to tell activity from rest
_ARTEFACT_POWER = 4.0  # times that of the most active windows but a few
_SHORTEST_WINDOW, _LONGEST_WINDOW = 128, 8192  # samples
_BAND_HZ = (25.0, 300.0)  # above drift and movement, and below where noise prevails
_MAINS_HZ = (50.0, 60.0)
_LAGS_S = np.linspace(-0.015, 0.015, 61)  # a slow wave crosses 45 mm in this time
_MOST_CHANNELS = 1024  # the work grows as their square
_OUTLIER = 2.5  # a channel's distance from its nearest, over the usual one to the second nearest
_SAME_SHAPE, _GAIN_STEP = 0.9, 0.2  # channels that correlate so well differ less in log amplitude
_LEAST_CONTRAST = 2.2  # of the furthest channel to the nearest


@dataclass(frozen=True, eq=False)
class Likeness:
    spectra: NDArray[np.complex128]
    """Shape (channels, windows, frequencies): the EMG band without mains, in microvolts."""
    frequency_hz: FloatArray
    monopolar: bool

    def of(self, channels: IntArray) -> "Likeness":
        """Of some channels by themselves, in that order."""
        return Likeness(self.spectra[channels], self.frequency_hz, self.monopolar)

    @cached_property
    def _products(self) -> FloatArray:
        excerpt = np.ascontiguousarray(self.spectra).reshape(len(self.spectra), -1).view(float)
        products = excerpt @ excerpt.T / self.spectra.shape[1]
        # Differentials change sign at the innervation zone.
        return np.asarray(products if self.monopolar else np.abs(products))

    @property
    def rms_uv(self) -> FloatArray:
        return np.sqrt(self._products.diagonal())

    @cached_property
    def alive(self) -> BoolArray:
        """False for a channel that is flat or not finite."""
        alive = np.all(self.spectra.any(axis=2), axis=1)
        return np.asarray(alive & (self.rms_uv > 0.01 * np.median(self.rms_uv)))

    @cached_property
    def all_distances_uv(self) -> FloatArray:
        """The RMS of the difference of two channels, in which a common mode cancels."""
        power = self.rms_uv**2
        return np.asarray(np.sqrt(np.maximum(power[:, None] + power - 2 * self._products, 0)))

    @cached_property
    def usable(self) -> BoolArray:
        """False for a channel that is not alive, is unlike all others, or has a wrong gain."""
        if self.alive.sum() < 4:
            return self.alive
        nearest = np.sort(self.all_distances_uv[:, self.alive], axis=1)
        is_near = nearest[:, 1] <= _OUTLIER * np.median(nearest[self.alive, 2])
        return np.asarray(self.alive & is_near & ~self._wrong_gain())

    def _wrong_gain(self) -> BoolArray:
        """Such a channel seems far from its neighbours, and so out of place."""
        rms_uv = self.rms_uv + 1e-30
        correlation = self._products / np.outer(rms_uv, rms_uv)
        nearest = np.argsort(-correlation, axis=1)[:, 1:3]
        ratios = np.log(rms_uv[:, None] / rms_uv[nearest])
        is_off = (ratios > _GAIN_STEP).all(axis=1) | (ratios < -_GAIN_STEP).all(axis=1)
        same_shape = np.take_along_axis(correlation, nearest, axis=1).min(axis=1) > _SAME_SHAPE
        return np.asarray(is_off & same_shape & self.monopolar)

    @cached_property
    def distance_uv(self) -> FloatArray:
        """The distances, with NaN for the channels that are not usable."""
        return np.where(np.outer(self.usable, self.usable), self.all_distances_uv, np.nan)

    @cached_property
    def turns(self) -> NDArray[np.complex128]:
        """Shape (frequencies, lags): from a cross-spectrum to a cross-correlation."""
        return np.asarray(np.exp(2j * np.pi * np.outer(self.frequency_hz, _LAGS_S)))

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

    def spectra(first: int, channels: slice) -> NDArray[np.complex128]:
        window = recording.emg_uv[channels, first : first + length].astype(np.float64)
        window[~np.isfinite(window).all(axis=1)] = 0
        window -= window.mean(axis=1, keepdims=True)
        return np.fft.rfft(window * taper)[:, bins]

    probes = min(_PROBES, recording.samples // length)
    firsts = np.linspace(0, recording.samples - length, probes).astype(int)
    some = slice(None, None, -(-recording.channels // _PROBED_CHANNELS))
    power = np.array([np.median((np.abs(spectra(k, some)) ** 2).sum(axis=1)) for k in firsts])
    ranked = np.argsort(-power, kind="stable")
    ranked = ranked[power[ranked] <= _ARTEFACT_POWER * power[ranked[probes // 10]]]
    excerpt = np.stack([spectra(first, slice(None)) for first in firsts[ranked[:_WINDOWS]]], axis=1)
    return Likeness(excerpt, bins * recording.fs_hz / length, recording.montage == "monopolar")


def _emg_bins(length: int, fs_hz: float) -> IntArray:
    frequency = np.fft.rfftfreq(length, 1 / fs_hz)
    keep = (frequency >= _BAND_HZ[0]) & (frequency <= _BAND_HZ[1])
    for mains in _MAINS_HZ:
        off_harmonic = np.abs((frequency + mains / 2) % mains - mains / 2)
        keep &= off_harmonic > min(2.2 * fs_hz / length, 8.0)
    return np.flatnonzero(keep)
