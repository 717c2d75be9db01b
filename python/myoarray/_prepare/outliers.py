"""Channels that are unlike the others throughout: flat, or noisy.

Electrodes of an array see much the same muscle, so at each frequency the others predict nearly
all of a sound channel. What they cannot predict is that electrode's own noise. Its
power is 1 / P[i, i], where P is the inverse of the channels' cross-spectral matrix.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import BoolArray, FloatArray
from myoarray._prepare.spectra import Spectra

_MOST_BANDS = 8  # of 60 Hz, within which a delay between neighbours is nearly one phase
# Shares of a channel's power that is its own.
PREDICTED = 0.2  # less shows that it sees the same muscle as the others
_LONE = 0.85  # more shows that it has nothing in common with them
# Ratios of amplitude, to that of the usual channel.
_FLAT = 0.1  # the monopolar signals of one array differ far less
_FLAT_DIFFERENTIAL = 0.01  # a single differential all but vanishes over the innervation zone
_FLAT_IF_LONE = 0.3  # weak and unrelated to the others: the amplifier's own noise
_NOISY = 4.0  # of what the others cannot predict; sound contacts differ less
_HUGE = 20.0  # no muscle does this to one electrode, even if its neighbours pick it up
# For a resting array.
_QUIET_POWER = 0.5  # of the active channels', if the others cannot predict it either
_SIDE_BY_SIDE = 0.7  # of the quiet channels have a quiet successor; 4 in a row give 0.75
_LEAST_SHARE_SIDE_BY_SIDE = 0.15  # of all channels: one array of up to six
_LEAST_SHARE_SCATTERED = 0.4  # one array of two, less a few of its channels
_FEWEST_IN_AN_ARRAY = 4  # fewer give no velocity


def find_outliers(spectra: Spectra, monopolar: bool) -> dict[int, str]:
    """The rows of (channels, windows, bins) that are "flat" or "noisy"."""
    channels, windows, bins = spectra.shape
    # A prediction needs more observations than there are channels.
    bands = min(_MOST_BANDS, windows * bins // (2 * channels), bins)
    if channels < 3 or bands < 1:
        return {}
    power, own = np.zeros((2, channels))
    for band in np.array_split(spectra, bands, axis=2):
        values = band.reshape(channels, -1).astype(np.complex128)
        covariance = values @ values.conj().T
        power += covariance.diagonal().real
        # A fit to n others absorbs n of the observations' degrees of freedom.
        own += 1 / precision_of(covariance).diagonal().real / (1 - (channels - 1) / values.shape[1])
    share = own / (power + 1e-30)
    predicted = share < PREDICTED
    is_array = predicted.sum() >= max(3, channels / 4)
    judged = ~_resting(power, share) if is_array else np.ones(channels, bool)
    sound = predicted & judged if is_array else judged

    typical = np.median(power[sound])
    flat = (power < (_FLAT if monopolar else _FLAT_DIFFERENTIAL) ** 2 * typical) & judged
    usual_own = np.median(own[judged])
    # The faulty may be the majority.
    if monopolar and is_array and 2 * predicted.sum() <= judged.sum() + 1:
        usual_own = np.quantile(own[sound], 0.75)
    noisy = (own > _NOISY**2 * usual_own) & ~predicted
    if not monopolar:  # the one over the zone is weak, and at the end of an array unlike the others
        noisy &= power > typical / 2
    noisy |= power > _HUGE**2 * np.quantile(power[judged], 0.75, method="lower")
    if monopolar and is_array:
        lone = (share > _LONE) & judged
        flat |= lone & (power < _FLAT_IF_LONE**2 * typical)
        noisy |= lone
    return {int(c): "flat" if flat[c] else "noisy" for c in np.flatnonzero(flat | noisy)}


def _resting(power: FloatArray, share: FloatArray) -> BoolArray:
    """The channels of an array over a resting muscle, beside one that works.

    They are quiet as dead channels are, but many, and either half of all or cabled side by side.
    """
    active = np.quantile(power[share < PREDICTED], 0.75)
    quiet = (power < _FLAT**2 * active) | ((share > PREDICTED) & (power < _QUIET_POWER * active))
    count = quiet.sum()
    side_by_side = np.count_nonzero(quiet[1:] & quiet[:-1]) >= _SIDE_BY_SIDE * count
    least = _LEAST_SHARE_SIDE_BY_SIDE if side_by_side else _LEAST_SHARE_SCATTERED
    many = count >= least * len(quiet)
    return np.asarray(quiet & (many and count >= _FEWEST_IN_AN_ARRAY))


def precision_of(covariance: NDArray[Any]) -> NDArray[Any]:
    """The inverse, with a ridge for channels that are copies of others."""
    level = covariance.diagonal().real
    ridge = np.diag(1e-6 * level + 1e-9 * np.median(level) + 1e-30)
    return np.asarray(np.linalg.inv(covariance + ridge))
