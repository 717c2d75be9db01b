"""Spike-triggered averages."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoarray._model.arrays import Float32Array, IntArray

_PARTS = 16
_WINDOWS_AT_ONCE = 32


class TriggeredSums(NamedTuple):
    """Sums over disjoint parts of a train. Their scatter shows the noise of the average."""

    sums_uv: Float32Array
    """(parts, channels, window)."""
    counts: IntArray
    """The discharges in each part."""

    @property
    def average_uv(self) -> Float32Array:
        total: Float32Array = self.sums_uv.sum(axis=0)
        return total / np.float32(max(self.counts.sum(), 1))

    @property
    def leave_one_out_uv(self) -> Float32Array:
        """(parts, channels, window): the average without each part, for a jackknife."""
        rest = (self.counts.sum() - self.counts).astype(np.float32)
        averages: Float32Array = (self.sums_uv.sum(axis=0) - self.sums_uv) / rest[:, None, None]
        return averages


def triggered_sums(emg_uv: Float32Array, discharges: IntArray, half_width: int) -> TriggeredSums:
    """Sum the windows round the discharges; those that reach past an end are left out."""
    channels, samples = emg_uv.shape
    width = 2 * half_width + 1
    starts = discharges[(discharges >= half_width) & (discharges < samples - half_width)]
    starts = starts - half_width
    parts = min(_PARTS, len(starts))
    sums = np.zeros((parts, channels, width), dtype=np.float32)
    counts = np.zeros(parts, dtype=np.int64)
    if parts:
        windows = sliding_window_view(emg_uv, width, axis=1)
        for index, part in enumerate(np.array_split(starts, parts)):
            counts[index] = len(part)
            for first in range(0, len(part), _WINDOWS_AT_ONCE):
                sums[index] += windows[:, part[first : first + _WINDOWS_AT_ONCE]].sum(axis=1)
    return TriggeredSums(sums, counts)
