"""Rules that tell a faulty channel, or a faulty moment, from a sound one."""

from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, FloatArray

_BLOCK_S = 1 / 16
LARGEST_UV = 1e12  # beyond any amplifier; squares of more would overflow float32
_MOST_CLIPPED_SHARE = 0.005
_MOST_FLAT_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class RawFaults:
    """What the unfiltered samples show."""

    bad_channels: dict[int, str]
    briefly_clipped: tuple[int, ...]
    block: int
    """Samples in each block of ``unusable``."""
    unusable: BoolArray
    """Shape (channels, blocks): clipped, constant or not finite."""
    finite: BoolArray
    """For each channel, whether all its samples are."""


def find_raw_faults(emg: Float32Array, fs_hz: float) -> RawFaults:
    channels, samples = emg.shape
    block = min(samples, max(16, round(_BLOCK_S * fs_hz)))
    starts = np.arange(samples // block) * block
    low, high = np.minimum.reduceat(emg, starts, axis=1), np.maximum.reduceat(emg, starts, axis=1)
    missing = ~((low > -LARGEST_UV) & (high < LARGEST_UV))
    constant = low == high
    unusable = missing | constant
    # What strikes most channels at once, such as a lost packet, is a gap and no channel's fault.
    alive = ~missing.all(axis=1)
    gap = 2 * missing[alive].sum(axis=0) > alive.sum()
    silence = 2 * constant.sum(axis=0) > channels

    bad, briefly_clipped = {}, []
    for channel in range(channels):
        sound = ~missing[channel]
        if not sound.any() or (~sound & ~gap).any():
            bad[channel] = "non-finite"
        elif unusable[channel].all() or (constant[channel] & ~silence).mean() > _MOST_FLAT_SHARE:
            bad[channel] = "flat"
        else:
            clipped = _at_rails(emg[channel], low[channel, sound].min(), high[channel, sound].max())
            unusable[channel, np.minimum(clipped // block, len(starts) - 1)] = True
            if len(clipped) > _MOST_CLIPPED_SHARE * samples:
                bad[channel] = "clipped"
            elif len(clipped):
                briefly_clipped.append(channel)
    return RawFaults(bad, tuple(briefly_clipped), block, unusable, ~missing.any(axis=1))


def _at_rails(
    x: Float32Array, low: float, high: float
) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """The samples that pile up at either extreme. A rail may be a little noisy."""
    span = high - low
    found = [np.empty(0, np.intp)]
    for rail, near in ((high, x > high - 0.025 * span), (low, x < low + 0.025 * span)):
        nearby = np.flatnonzero(near)
        at_rail = nearby[np.abs(x[nearby] - rail) <= 0.0025 * span]
        # A sine wave has a third of its nearby samples this close; a single peak has no neighbour.
        piles_up = 2 * len(at_rail) > len(nearby) and np.count_nonzero(np.diff(at_rail) == 1) >= 4
        if piles_up and abs(np.nanmean(x) - rail) > 0.2 * span:  # else the baseline of pulses
            found.append(at_rail)
    return np.concatenate(found)


def find_outliers(covariance: FloatArray, monopolar: bool) -> dict[int, str]:
    """Channels that are "flat" or "noisy" beside the others, from their band-passed covariance.

    Electrodes of an array see much the same muscle, so the others predict nearly all of a sound
    channel. What they cannot predict is that electrode's own noise.
    """
    power = np.diag(covariance)
    typical = np.median(power)
    if len(power) < 3 or not typical > 0:
        return {}
    own = 1 / np.diag(np.linalg.inv(covariance + np.diag(1e-6 * power + 1e-9 * typical)))
    share = own / np.maximum(power, 1e-9 * typical)
    # A single differential all but vanishes over the innervation zone.
    flat = power < (0.1 if monopolar else 0.01) ** 2 * typical
    # Where most of an array lies off the muscle, the few channels on it are strong, not noisy:
    # a noisy channel stands out from the channels that it is most related to.
    related = np.abs(covariance) / np.sqrt(np.maximum(power, 1e-9 * typical))
    np.fill_diagonal(related, -1)
    peers = np.median(own[np.argsort(-related, axis=1)[:, : min(3, len(power) - 1)]], axis=1)
    noisy = (own > 4**2 * np.median(own)) & (own > 3**2 * peers) & (share > 0.1)
    noisy |= power > 20**2 * np.quantile(power, 0.75, method="lower")
    if monopolar and np.median(share) < 0.2:
        lone = share > 0.9
        flat |= lone & (power < 0.3**2 * typical)
        noisy |= lone
    return {int(c): "flat" if flat[c] else "noisy" for c in np.flatnonzero(flat | noisy)}
