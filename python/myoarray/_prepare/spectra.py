"""Short spectra of a cleaned signal, and which channels are alike in them.

Screening never uses the electrode map, which may be wrong, or hold two arrays.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import Float32Array, FloatArray, IntArray

Spectra: TypeAlias = NDArray[np.complex64]

_PARTNERS = 4  # as many as an electrode of a grid has beside it
_HIGH_BAND = (0.55, 0.8)  # of the pass band, 280 to 400 Hz: little EMG, not yet cut by the filter
_WITNESSES = 16  # channels, enough for a quartile
BAND_BINS = 16
"""32 Hz in half a second: the delay between neighbours turns the phase little across it."""


def window_spectra(
    x: Float32Array, length: int, fs_hz: float, band_hz: tuple[float, float]
) -> Spectra:
    """Shape (channels, windows, bins), of consecutive windows; the bins fill whole bands."""
    first, last = (round(hz * length / fs_hz) for hz in band_hz)
    bins = np.arange(first, first + (last - first) // BAND_BINS * BAND_BINS)
    windows = x.shape[1] // length
    spectra = np.empty((len(x), windows, len(bins)), np.complex64)
    for window in range(windows):
        whole = np.fft.rfft(x[:, window * length : (window + 1) * length], norm="forward")
        spectra[:, window] = whole[:, first : first + len(bins)]
    return spectra


def power_of(spectra: Spectra) -> FloatArray:
    """Summed over the last axis."""
    parts = spectra.view(np.float32)
    return np.asarray(np.einsum("...k,...k->...", parts, parts), np.float64)


def coherence(spectra: Spectra) -> FloatArray:
    """Shape (channels, channels): the share of their power that two channels have in common.

    Each window of a channel counts alike, so that a loud fault does not hide its neighbours.
    """
    channels, _, bins = spectra.shape
    even = spectra / np.sqrt(power_of(spectra)[..., None] + 1e-20).astype(np.float32)
    shared = np.zeros((channels, channels))
    for start in range(0, bins, BAND_BINS):
        band = even[:, :, start : start + BAND_BINS].reshape(channels, -1)
        shared += np.abs(band @ band.conj().T)
    level = np.sqrt(shared.diagonal()) + 1e-20
    return np.asarray((shared / level / level[:, None]) ** 2)


def partners_of(coherent: FloatArray) -> IntArray:
    """Shape (channels, up to 4): the channels that are most like each, the best first."""
    others = coherent - 2 * np.eye(len(coherent))
    return np.argsort(-others, axis=1, kind="stable")[:, : min(_PARTNERS, len(coherent) - 1)]


def whiteness(spectra: Spectra, partners: IntArray) -> FloatArray:
    """For each window, the density high in the band over the mean density, between partners.

    It is the lower quartile over the channels, so that one active array of two decides.
    """
    every = -(-len(spectra) // _WITNESSES)
    local = spectra[::every] - spectra[partners[::every, -1]]
    bins = local.shape[2]
    high = local[:, :, round(_HIGH_BAND[0] * bins) : round(_HIGH_BAND[1] * bins)]
    ratio = power_of(high) / max(1, high.shape[2]) / (power_of(local) / max(1, bins) + 1e-30)
    return np.asarray(np.quantile(ratio, 0.25, axis=0))
