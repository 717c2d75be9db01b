"""Rules that tell a faulty channel, or a faulty moment, from a sound one."""

from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array

_BLOCK_S = 1 / 16
LARGEST_UV = 1e12  # beyond any amplifier; squares of more would overflow float32
_MOST_CLIPPED_SHARE = 0.005
_MOST_FLAT_SHARE = 0.25
_MOST_BANDS = 8


@dataclass(frozen=True, eq=False)
class RawFaults:
    """What the unfiltered samples show."""

    bad_channels: dict[int, str]
    briefly_clipped: tuple[int, ...]
    block: int
    """Samples in each block of ``unusable``."""
    unusable: BoolArray
    """Shape (channels, blocks): clipped, stuck or not finite."""
    finite: BoolArray
    """For each channel, whether all its samples are."""


def find_raw_faults(emg: Float32Array, fs_hz: float) -> RawFaults:
    channels, samples = emg.shape
    block = min(samples, max(16, round(_BLOCK_S * fs_hz)))
    starts = np.arange(samples // block) * block
    low, high = np.minimum.reduceat(emg, starts, axis=1), np.maximum.reduceat(emg, starts, axis=1)
    missing = ~((low > -LARGEST_UV) & (high < LARGEST_UV))
    constant = low == high
    # What strikes most channels at once, such as a lost packet, is a gap and no channel's fault.
    alive = ~missing.all(axis=1)
    gap = 2 * missing[alive].sum(axis=0) > alive.sum()
    stuck = constant & (2 * constant.sum(axis=0) <= channels)
    unusable = missing | stuck

    bad, briefly_clipped = {}, []
    for channel in range(channels):
        sound = ~missing[channel]
        if not sound.any() or (~sound & ~gap).any():
            bad[channel] = "non-finite"
        elif (constant[channel] | ~sound).all() or stuck[channel].mean() > _MOST_FLAT_SHARE:
            bad[channel] = "flat"
        else:
            clipped = _at_rails(emg[channel], low[channel, sound].min(), high[channel, sound].max())
            unusable[channel, np.minimum(clipped // block, len(starts) - 1)] = True
            if len(clipped) > _MOST_CLIPPED_SHARE * samples:
                bad[channel] = "clipped"
            elif len(clipped):
                briefly_clipped.append(channel)
    return RawFaults(bad, tuple(briefly_clipped), block, unusable, np.all(~missing, axis=1))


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


def find_outliers(
    blocks: Float32Array, fs_hz: float, band_hz: tuple[float, float], monopolar: bool
) -> dict[int, str]:
    """Channels that are "flat" or "noisy" beside the others.

    ``blocks`` is cleaned signal, (blocks, channels, samples). Electrodes of an array see much the
    same muscle, so at each frequency the others predict nearly all of a sound channel. What they
    cannot predict is that electrode's own noise.
    """
    count, channels, samples = blocks.shape
    first, last = (round(hz * samples / fs_hz) for hz in band_hz)
    # A prediction needs more observations than there are channels.
    bands = min(_MOST_BANDS, count * (last - first) // (2 * channels))
    if channels < 3 or bands < 1:
        return {}
    spectra = np.stack([np.fft.rfft(block)[:, first:last] for block in blocks], axis=2)
    power, own = np.zeros((2, channels))
    for band in np.array_split(spectra, bands, axis=1):
        values = band.reshape(channels, -1).astype(np.complex128)
        covariance = values @ values.conj().T
        level = covariance.diagonal().real
        ridge = np.diag(1e-6 * level + 1e-9 * np.median(level) + 1e-30)
        power += level
        own += (
            1
            / np.linalg.inv(covariance + ridge).diagonal().real
            / (1 - (channels - 1) / values.shape[1])
        )
    typical = np.median(power)
    share = own / (power + 1e-30)
    # A single differential all but vanishes over the innervation zone.
    flat = power < (0.1 if monopolar else 0.01) ** 2 * typical
    noisy = (own > 4**2 * np.median(own)) & (share > 0.2)
    noisy |= power > 20**2 * np.quantile(power, 0.75, method="lower")
    if monopolar and np.median(share) < 0.2:
        lone = share > 0.85
        flat |= lone & (power < 0.3**2 * typical)
        noisy |= lone
    return {int(c): "flat" if flat[c] else "noisy" for c in np.flatnonzero(flat | noisy)}
