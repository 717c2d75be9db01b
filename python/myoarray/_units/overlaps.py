"""Spike-triggered averages without the other units' potentials, which are most of their noise."""

from collections.abc import Iterator, Sequence

import numpy as np

from myoarray._model.arrays import IntArray
from myoarray._units.waveforms import TriggeredSums

_GROUPS = 8  # enough for a jackknife
_SAME_UNIT = 0.3  # trains that share this much at one lag are one unit, and no noise to each other


def without_others(
    every: Sequence[TriggeredSums], trains: Sequence[IntArray], samples: int
) -> Iterator[TriggeredSums]:
    """Each unit's sums, less each other unit's average wherever it discharged in the window."""
    width = every[0].sums_uv.shape[-1]
    size = 2 * width + 2  # so that the convolution does not wrap into the window
    averages = np.fft.rfft([sums.average_uv for sums in every], size).astype(np.complex64)
    averages = np.ascontiguousarray(averages.transpose(2, 0, 1))
    times = np.concatenate(trains)
    order = np.argsort(times, kind="stable")
    times, owners = times[order], np.repeat(np.arange(len(trains)), list(map(len, trains)))[order]
    for sums, train in zip(every, trains, strict=True):
        if not sums.counts.any():
            yield sums
            continue
        firsts = np.arange(0, len(sums.counts), -(-len(sums.counts) // _GROUPS))
        counts = np.add.reduceat(sums.counts, firsts)
        counted = train[(train >= width // 2) & (train < samples - width // 2)]
        low, high = np.searchsorted(times, [counted - width + 1, counted + width])
        trigger = np.repeat(np.arange(len(counted)), high - low)
        other = np.arange(len(trigger)) + (high - (high - low).cumsum())[trigger]
        group = np.repeat(np.arange(len(counts)), counts)[trigger]
        near = np.zeros((len(counts), len(trains), size), np.float32)
        np.add.at(near, (group, owners[other], times[other] - counted[trigger]), 1)
        coincide = near.sum(axis=0)
        coincide = coincide + np.roll(coincide, 1, axis=1) + np.roll(coincide, -1, axis=1)
        near[:, coincide.max(axis=1) > _SAME_UNIT * len(counted)] = 0  # the unit itself too
        spectra = np.fft.rfft(near).astype(np.complex64).transpose(2, 0, 1) @ averages
        others = np.fft.irfft(spectra.transpose(1, 2, 0), size)[..., :width]
        own = np.add.reduceat(sums.sums_uv, firsts) - others
        yield TriggeredSums(own.astype(np.float32), counts)
