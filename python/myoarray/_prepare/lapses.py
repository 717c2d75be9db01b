"""Channels that are bad for a while, as when part of a grid peels off.

An electrode that has come loose no longer agrees with any neighbour. Neither does one over a
resting muscle, so its power must be out of place too.
"""

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._prepare.mask import widened
from myoarray._prepare.spectra import BAND_BINS, Spectra, power_of

# Shares of a channel's power that its best partner does not explain; chance leaves 0.9.
_AGREES = 0.4  # clearly less than half
_ALONE = 0.6  # clearly more; a window between the two counts for nothing
# Ratios of power.
_NOISY = 4.0  # twice the amplitude that is unexplained while the channel agrees
_FLAT = 0.05  # of what the rest of its array leads one to expect: under a quarter in amplitude
_LINKED = 0.3  # the coherence that joins two channels into one array: far above chance
_MAINS_WINDOWS = 3  # nearly the length of one fit
_FEWEST_WINDOWS = 2  # in which a channel agrees, to know what is usual for it


def unexplained_power(spectra: Spectra, partners: IntArray) -> tuple[FloatArray, FloatArray]:
    """Each (channels, windows): all the power, and what the best partner leaves of it."""
    bands = spectra.reshape(*spectra.shape[:2], -1, BAND_BINS)
    power = power_of(bands)
    explained = np.empty(spectra.shape[:2])
    for row, others in enumerate(partners):
        cross = np.einsum("pwbk,wbk->pwb", bands[others], bands[row].conj()).astype(np.complex128)
        # The least-squares fit of a channel y by a partner x explains |<x, y>|^2 / <x, x>.
        explained[row] = (np.abs(cross) ** 2 / (power[others] + 1e-30)).sum(axis=2).max(axis=0)
    total = power.sum(axis=2)
    return total, np.maximum(total - explained, 0)


def find_lapses(
    power: FloatArray, own: FloatArray, coherent: FloatArray, is_array: bool
) -> tuple[BoolArray, BoolArray]:
    """Each (channels, windows): noisy, and flat. The powers are NaN where they are not known.

    Unless the channels are known to form an array, they may lie on different muscles and agree
    only at rest; then a lapse needs others that go on agreeing.
    """
    agrees, alone = own < _AGREES * power, own > _ALONE * power
    noisy, flat = np.zeros((2, *power.shape), bool)
    rows = np.flatnonzero(agrees.sum(axis=1) >= _FEWEST_WINDOWS)
    relative = np.full(power.shape, np.nan)
    noisy[rows] = alone[rows] & (own[rows] > _NOISY * _quantile(own[rows], agrees[rows], 0.9))
    relative[rows] = power[rows] / _quantile(power[rows], agrees[rows], 0.5)
    if not is_array:
        noisy &= 2 * agrees.sum(axis=0) > len(power)
    for array in _arrays(coherent[np.ix_(rows, rows)]):
        members = rows[array]
        witnesses = agrees[members].sum(axis=0)
        # The lower quartile: one part of a muscle may work harder than another.
        activity = _quantile(relative[members].T, agrees[members].T, 0.25)[:, 0]
        activity = np.where(witnesses >= max(2, len(members) // 4), np.minimum(activity, 1), 0)
        flat[members] = alone[members] & (relative[members] < _FLAT * activity)
    # For a second around the change, the fit of the mains leaves a trace that channels share.
    flat |= widened(flat, _MAINS_WINDOWS) & (relative < _FLAT)
    return noisy, flat


def _quantile(values: FloatArray, counts: BoolArray, share: float) -> FloatArray:
    """Shape (rows, 1), over the values that count; infinite if none does."""
    ranked = np.sort(np.where(counts, values, np.inf), axis=1)
    return np.take_along_axis(ranked, (share * counts.sum(axis=1)[:, None]).astype(int), axis=1)


def _arrays(coherent: FloatArray) -> list[BoolArray]:
    """Groups of channels that a chain of coherent pairs joins."""
    linked = coherent > _LINKED
    left = np.ones(len(linked), bool)
    arrays = []
    while left.any():
        members = np.arange(len(left)) == left.argmax()
        while (more := linked[members].any(axis=0) & ~members).any():
            members |= more
        arrays.append(members)
        left &= ~members
    return arrays
